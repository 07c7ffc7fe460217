"""Whole commands, with the kernels cached, against importing Numba and SciPy."""

import statistics
import subprocess
import sys

from benchmarks.timing import timed

COMMANDS = {
    "import numba, scipy": ["-c", "import numba, scipy"],
    "clustermc integrate": ["-m", "clustermc", "integrate", "--m=3", "--z=3", "--T=0.05"],
    "clustermc show": ["-m", "clustermc", "show"],
    "clustermc --help": ["-m", "clustermc", "--help"],
}


def _seconds(arguments: list[str]) -> float:
    return timed(subprocess.run, [sys.executable, *arguments], check=True, capture_output=True)[0]


def run() -> None:
    """Take the commands in turn, so that a slow spell hits all alike."""
    _, *rounds = ([_seconds(command) for command in COMMANDS.values()] for _ in range(10))
    medians = [statistics.median(column) for column in zip(*rounds, strict=True)]
    for name, seconds in zip(COMMANDS, medians, strict=True):
        print(f"{name:20} {seconds:.2f} s: {seconds / medians[0]:.2f}x")
