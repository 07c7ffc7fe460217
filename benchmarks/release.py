"""This checkout against the last release, with the kernels cached: time to equal error."""

import json
import statistics
from collections.abc import Callable
from pathlib import Path

import clustermc
from benchmarks.checkouts import ROOT, last_release, with_empty_cache

_START = """
import json, time, timeit, warnings
import thermo
from clustermc import association_constant, cluster_constant
warnings.simplefilter("ignore")
"""
_REPEATED = """
def least(job, count):
    job()
    return min(timeit.repeat(job, number=1, repeat=count))

print(json.dumps({
    "z = 3 critical point": least(lambda: thermo.Model(3).critical_point(), 100),
    "regen": least(lambda: clustermc.regenerate(scratch + "/t.h5", force=True), 2),
    "m = 4, usual": least(lambda: association_constant(4, 4, 0.03, 4.43, 1e-5), 200),
    "m = 4, cold": least(lambda: association_constant(4, 4, 0.003, 40, 1e-5), 5),
}))
"""
_TO_ERROR = """
def to_error(function, *arguments, runs=1, **tolerance):
    "The time, were a sampler's error exactly the tolerance. A quadrature's is as it came."
    [target], costs = tolerance.values(), []
    for run in range(runs):
        started = time.perf_counter()
        found = function(*arguments, **tolerance, seed=runs * seed + run)
        error = getattr(found, "ln_K_error", None) or found.energy_error / abs(found.energy)
        power = 0 if getattr(found, "method", None) == "legendre" else 2
        costs.append((time.perf_counter() - started) * (error / target) ** power)
    return sum(costs) / runs

association_constant(5, 5, 0.026, 4.4, 1e-4), cluster_constant(2, 3, 2, 0.05)  # These compile.
association_constant(6, 6, 0.021, 4.4, 2e-4), clustermc.simulate(2, 0.11, 0.08, 240)
print(json.dumps({
    "m = 5": to_error(association_constant, 5, 5, 0.026, 4.4, runs=8, rtol=3e-5),
    "m = 6": to_error(association_constant, 6, 6, 0.021, 4.4, runs=12, rtol=1e-4),
    "simulate": to_error(clustermc.simulate, 2, 0.11, 0.08, 240, runs=3, rtol=1e-3),
    "connected, 3 + 3": to_error(cluster_constant, 3, 3, 1, 0.045, runs=2, atol=0.005),
    "connected, 10 + 10": to_error(cluster_constant, 10, 10, 1, 0.045, atol=0.02),
    "connected, 4 + 16": to_error(cluster_constant, 4, 16, 4, 0.031, atol=0.02),
}))
"""
#: Each cluster's time is scaled to an error that is exactly its tolerance.
_TABLE = """
import numpy as np
from clustermc.regen.connected import compositions
clocks = []
def tick(*_):
    clocks.append(time.perf_counter())
table = clustermc.regenerate_clusters(scratch + "/c.h5", 1, size_ratio=0.43, progress=tick)
tick()
curves = {(c.cluster.cations, c.cluster.anions): c for c in table.clusters.values()}
order = compositions(1, 20)
ratios = [curves[n, m].ln_K_error.max() / (0.02 if n == m else 0.05) for n, m in order]
costs = {"as it came": clocks[-1] - clocks[0], "equal error": np.diff(clocks) @ np.square(ratios)}
print(json.dumps({f"clusters, {name}": cost for name, cost in costs.items()}))
"""
#: What the defaults lead to. Each call has arguments of its own, so that none is answered twice.
_DEFAULTS = """
import itertools, logging, statistics
import numpy as np
logging.disable()
costs, step = {}, (1 + 1e-4 * k for k in itertools.count())
def median(job, count):
    job()
    return statistics.median(timeit.repeat(job, number=1, repeat=count))

def species():
    sizes = {"cation_angstrom": 3 * next(step), "anion_angstrom": 5.1}
    return thermo.speciate((1, -1), molarity=[1e-4, 1e-3, 1e-2], solvent="DME", **sizes).shares
costs["species of LiPF6"] = median(species, 3)
for charges, dielectric in ((1, -1), 7.2), ((2, -1), 20), ((3, -2), 78.38):
    molarity = np.geomspace(1e-8, 1, 100)
    job = lambda: thermo.speciate(charges, 5 * next(step), molarity, dielectric=dielectric)
    costs[f"shipped species, {charges}"] = median(job, 5)
for (m, T), rtol in itertools.product([(5, 0.025), (6, 0.02)], [1e-2, 3e-3]):
    job = lambda: association_constant(m, m, T * next(step), 4.5, rtol)
    costs[f"m = {m} to {rtol}"] = median(job, 30)
for name, charges, sizes, unit in (
    ("NaCl", (1, -1), (4.2, 3.6), (1, 1)),
    ("LaCl3", (3, -1), (8, 3.6), (1 / 6, 1 / 2)),
    ("NaCl + CaCl2", (1, 2, -1), (4.4, 7, 3.6), (1 / 2, 1 / 6, 5 / 6)),
):
    fluid = thermo.Electrolyte(charges, sizes)
    anew = lambda: thermo.Electrolyte(charges, (sizes[0] * next(step), *sizes[1:]))
    for strength in 0.01, 0.1, 1:
        for how, made in ("kept", lambda: fluid), ("new", anew):
            job = lambda: made().state(np.multiply(unit, strength * next(step))).ln_gamma
            costs[f"{name}, I = {strength}, fluid {how}"] = median(job, 50)
print(json.dumps(costs))
"""
#: The shapes' time is scaled to an rms error of 1e-3 in U + 0.05, for kappa from 0.1 to 5.
_SHAPES = """
import numpy as np
clustermc.mean_zone_screening(2, 2, 0.05, kappa=1, atol=0.01)  # These compile.
clustermc.regenerate(scratch + "/t.h5", z=4, force=True)
costs, errors = {}, []
for shapes in False, True:
    started = time.perf_counter()
    table = clustermc.regenerate(scratch + "/t.h5", z=4, shapes=shapes, force=True)
    costs["regen --z 4" + " --shapes" * shapes] = time.perf_counter() - started
for m, z in ((m, z) for z in range(1, 5) for m in range(1, z + 1)):
    shape = table.curve(m, z).shape
    for T in 0.02, 0.03, 0.04, 0.05:
        U, error = np.transpose([shape.screening(T, k) for k in np.geomspace(0.1, 5, 8)])
        errors += list(error / (np.abs(U) + 0.05))
plain, whole = costs.values()
print(json.dumps(costs | {
    "the shapes alone": whole - plain,
    "the shapes, equal error": (whole - plain) * np.mean(np.square(errors)) / 1e-6,
}))
"""
_WALK = """
clustermc.partition_function({z}, 0.3, 6, 2, 1)  # This compiles.
started = time.perf_counter()
run = clustermc.critical_run({z}, 10, {rtol}, {seed}, T={T}, max_units={units})
print(time.perf_counter() - started)
clustermc.Simulations().with_run(run).save(r"{file}", force=True)
"""
_WALKS = ({"z": 3, "T": 0.0405, "units": 100}, {"z": 4, "T": 0.033, "units": 90})
_SEEDS, _TC_RTOL = 3, 0.005


def _sampling_costs(python: Callable[[str], bytes], seed: int, file: Path) -> dict[str, float]:
    """Each sampler's time. The errors of Tc all come from this checkout's analysis of the runs."""
    costs = json.loads(python(f"{_START}seed = {seed}{_TO_ERROR}"))
    for walk in _WALKS:
        seconds = float(python(_START + _WALK.format(**walk, rtol=_TC_RTOL, seed=seed, file=file)))
        [run] = clustermc.load_simulations(file).runs.values()
        point, name = run.unchecked_critical_point(), f"Tc, z = {walk['z']}"
        costs[f"{name}, converged"] = seconds
        costs[f"{name}, equal error"] = seconds * (point.T_error / point.T / _TC_RTOL) ** 2
    return costs


def run() -> None:
    """Print the least time of each repeated job, and the mean over seeds of each other one.

    The checkouts take turns, since a shared machine has slow spells.
    """
    repeated, sampled = ([], []), ([], [])
    with last_release() as release, with_empty_cache(release) as old, with_empty_cache(ROOT) as new:
        for seed in range(_SEEDS):
            for side, python in enumerate((old, new)):
                first, second = (json.loads(python(_START + s)) for s in (_REPEATED, _DEFAULTS))
                repeated[side].append(first | second)
                sampled[side].append(_sampling_costs(python, seed, release / "walk.h5"))
        tables = [
            [json.loads(python(_START + _TABLE)) | json.loads(python(_START + _SHAPES))]
            for python in (old, new)
        ]
    for sides, summary in (repeated, min), (sampled, statistics.mean), (tables, min):
        for job in sides[0][0]:
            there, here = (summary(costs[job] for costs in side) for side in sides)
            print(f"{job:34} {there:.3g} s there, {here:.3g} s here: {there / here:.2f}x")
