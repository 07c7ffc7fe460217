"""This checkout against the last release, with the kernels cached."""

import json
from pathlib import Path

from benchmarks.checkouts import ROOT, last_release, with_empty_cache

_JOBS = """
import json, statistics, time, timeit, warnings
import thermo

def median(job, count):
    job()
    return statistics.median(timeit.repeat(job, number=1, repeat=count))

def cost_of_walk(z, T):
    "Time times the square of the error of ln Q, at the largest N."
    clustermc.partition_function(z, 0.3, 6, 2, 1)
    started = time.perf_counter()
    run = clustermc.partition_function(z, T, 8, 36, 1e-6, chains=32, max_seconds=15)
    return (time.perf_counter() - started) * run.ln_Q_error[-1] ** 2

def regen(**options):
    return clustermc.regenerate(scratch + "/t.h5", force=True, **options)

warnings.simplefilter("ignore")
print(json.dumps({
    "z = 3 critical point": median(lambda: thermo.Model(3).critical_point(), 100),
    "regen": median(regen, 1),
    "rqmc, m = 5": median(lambda: clustermc.association_constant(5, 5, 0.026, 4.4, 1e-4), 3),
    "connected, 5 + 5": median(lambda: clustermc.cluster_constant(5, 5, 1, 0.048), 3),
    "simulate": median(lambda: clustermc.simulate(2, 0.11, 0.08, 240), 3),
    "ln Q, z = 3": cost_of_walk(3, 0.041),
    "ln Q, z = 4": cost_of_walk(4, 0.034),
}))
"""


def _costs(checkout: Path) -> dict[str, float]:
    """Each job's time, or for a walk in N its time to an error of 1."""
    with with_empty_cache(checkout) as python:
        return json.loads(python(_JOBS))


def run() -> None:
    """Print each job's costs and their ratio."""
    with last_release() as release:
        old, new = _costs(release), _costs(ROOT)
    for job, cost in new.items():
        print(f"{job:21} {old[job]:.3g} s there, {cost:.3g} s here: {old[job] / cost:.2f}x")
