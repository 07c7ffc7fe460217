"""thermo after import, on a new model each time, against the times it should keep to."""

import statistics

import numpy as np

import thermo
from benchmarks.timing import timed

JOBS = {
    "z = 3 critical point": (lambda: thermo.Model(3).critical_point(), 0.05),
    "200-point coexistence": (
        lambda: thermo.Model(3).coexistence(np.linspace(0.022, 0.043, 200)),
        0.5,
    ),
}


def run() -> None:
    """Print the median of nine calls."""
    for name, (job, goal) in JOBS.items():
        seconds = statistics.median(timed(job)[0] for _ in range(9))
        print(f"{name:22} {1e3 * seconds:.0f} ms: {seconds / goal:.2f} of the goal")
