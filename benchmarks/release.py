"""This checkout against the last release, with the kernels cached: time to equal error."""

import json
import statistics
from pathlib import Path

import clustermc
from benchmarks.checkouts import ROOT, last_release, with_empty_cache

_JOBS = """
import json, statistics, time, timeit, warnings
import thermo
from clustermc import association_constant, cluster_constant

def median(job, count):
    job()
    return statistics.median(timeit.repeat(job, number=1, repeat=count))

def to_error(function, arguments, seeds, **tolerance):
    "The mean time, were a sampler's error exactly the tolerance. A quadrature's is as it came."
    costs, [target] = [], tolerance.values()
    for seed in range(seeds):
        started = time.perf_counter()
        found = function(*arguments, **tolerance, seed=seed)
        power = 0 if getattr(found, "method", None) == "legendre" else 2
        costs.append((time.perf_counter() - started) * (found.ln_K_error / target) ** power)
    return statistics.mean(costs)

def regen(**options):
    return clustermc.regenerate(scratch + "/t.h5", force=True, **options)

warnings.simplefilter("ignore")
association_constant(5, 5, 0.026, 4.4, 1e-4), cluster_constant(1, 2, 2, 0.05)  # These compile.
association_constant(6, 6, 0.021, 4.4, 2e-4)
print(json.dumps({
    "z = 3 critical point": median(lambda: thermo.Model(3).critical_point(), 100),
    "regen": median(regen, 1),
    "m = 4, usual": median(lambda: association_constant(4, 4, 0.03, 4.43, 1e-5), 15),
    "m = 4, cold": median(lambda: association_constant(4, 4, 0.003, 40, 1e-5), 5),
    "m = 5": to_error(association_constant, (5, 5, 0.026, 4.4), 5, rtol=3e-5),
    "m = 6": to_error(association_constant, (6, 6, 0.021, 4.4), 5, rtol=1e-4),
    "connected, 10 + 10": to_error(cluster_constant, (10, 10, 1, 0.045), 3, atol=0.02),
    "connected, 4 + 16": to_error(cluster_constant, (4, 16, 4, 0.031), 3, atol=0.02),
    "simulate": median(lambda: clustermc.simulate(2, 0.11, 0.08, 240), 9),
}))
"""
_WALK = """
import time, warnings
warnings.simplefilter("ignore")
clustermc.partition_function({z}, 0.3, 6, 2, 1)  # This compiles.
started = time.perf_counter()
run = clustermc.critical_run({z}, 10, {rtol}, {seed}, T={T}, max_units={units})
print(time.perf_counter() - started)
clustermc.Simulations().with_run(run).save({file!r}, force=True)
"""
_WALKS = ({"z": 3, "T": 0.0405, "units": 100}, {"z": 4, "T": 0.033, "units": 90})
_WALK_SEEDS, _TC_RTOL = 5, 0.005


def _costs(checkout: Path, file: Path) -> dict[str, float]:
    """Each job's time. The errors of Tc all come from this checkout's analysis of the runs."""
    with with_empty_cache(checkout) as python:
        costs = json.loads(python(_JOBS))
        for walk in _WALKS:
            waits, scaled = [], []
            for seed in range(_WALK_SEEDS):
                code = _WALK.format(**walk, rtol=_TC_RTOL, seed=seed, file=str(file))
                waits.append(float(python(code)))
                [run] = clustermc.load_simulations(file).runs.values()
                point = run.unchecked_critical_point()
                scaled.append(waits[-1] * (point.T_error / point.T / _TC_RTOL) ** 2)
            costs[f"Tc, z = {walk['z']}, converged"] = statistics.mean(waits)
            costs[f"Tc, z = {walk['z']}, equal error"] = statistics.mean(scaled)
    return costs


def run() -> None:
    """Print each job's costs and their ratio."""
    with last_release() as release:
        old, new = (_costs(checkout, release / "walk.h5") for checkout in (release, ROOT))
    for job, cost in new.items():
        print(f"{job:22} {old[job]:.3g} s there, {cost:.3g} s here: {old[job] / cost:.2f}x")
