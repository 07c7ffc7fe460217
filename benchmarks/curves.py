"""Many states in one call, and small clusters, against the last release: time to equal error."""

import json

from benchmarks.checkouts import ROOT, last_release, with_empty_cache

_JOBS = """
import contextlib, io, json, pathlib, time, timeit, warnings
import numpy as np
import clustermc.cli, thermo
from clustermc import association_constant, cluster_constant
warnings.simplefilter("ignore")
costs = {}

def least(job, number=1, repeat=3):
    return min(timeit.repeat(job, number=number, repeat=repeat)) / number

usual = (2, 0.03), (3, 0.03), (4, 0.02), (5, 0.016), (6, 0.012)
past_the_drop = (2, 0.065), (3, 0.046), (4, 0.036)  # Of the optimal cutoff.
for m, low in usual + past_the_drop:
    T = np.geomspace(low, 2 * low, 1000)
    for rule in 4.4, "bjerrum", "optimal":
        association_constant(m, m, low, rule)
        seconds = least(lambda: association_constant(m, m, T, rule), repeat=1)
        costs[f"1000 T from {low}, m = {m}, cutoff {rule}"] = seconds

rows, file = 10_000, pathlib.Path(scratch, "cases.csv")
file.write_text("\\n".join(["m,z,T", *(f"3,3,{T}" for T in np.linspace(0.03, 0.06, rows))]))
def sheet():
    with contextlib.suppress(SystemExit), contextlib.redirect_stderr(io.StringIO()):
        clustermc.cli.main(["integrate", "--input", str(file), "--output", f"{file}.csv"])
costs["10,000 rows, m = 3"] = least(sheet, repeat=1)

for ions in (2, 2), (1, 3):
    cluster_constant(*ions, 3, 0.1)
for ions, z in ((2, 2), 1), ((2, 2), 2), ((1, 3), 3):
    for T in 0.3, 0.1, 0.06, 0.03:
        started = time.perf_counter()
        for seed in range(16):  # The points double, so one seed's time is luck.
            cluster_constant(*ions, z, T, atol=1e-3, seed=seed)
        costs[f"{ions} ions, z = {z}, T = {T}"] = (time.perf_counter() - started) / 16

cluster_constant(3, 3, 1, 0.3, atol=0.01), cluster_constant(3, 3, 1, 0.3)  # These compile.
T = np.geomspace(0.04, 0.08, 1000)
for n in 2, 4:
    costs[f"1000 T, {n} + {n} ions"] = least(lambda: cluster_constant(n, n, 1, T), repeat=1)

for ions, z in ((3, 3), 1), ((2, 4), 2):
    for T in 0.3, 0.1, 0.06:
        def to_error(seed):
            started = time.perf_counter()
            found = cluster_constant(*ions, z, T, atol=3e-3, seed=seed)
            return (time.perf_counter() - started) * (found.ln_K_error / 3e-3) ** 2
        costs[f"{ions} ions to 3e-3, T = {T}"] = np.mean([to_error(seed) for seed in range(6)])

rng = np.random.default_rng(0)
for z in 1, 2, 3, 4:
    fluid = thermo.ReferenceFluid(z)
    def read(T, rho):
        state = fluid.state(T, rho)
        return state.pressure, state.ln_activity
    many = np.exp(rng.uniform([0, -14], [3, -0.6], (10**5, 2))).T * [[fluid.T_range[0]], [1]]
    costs[f"one reference state, z = {z}"] = least(lambda: read(0.1, 0.09), 50)
    costs[f"100,000 of them, z = {z}"] = least(lambda: read(*many))
    costs[f"with every field, z = {z}"] = least(lambda: fluid.state(*many).energy_error)
print(json.dumps(costs))
"""


def run() -> None:
    """Print both times and their ratio."""
    with last_release() as release, with_empty_cache(release) as old, with_empty_cache(ROOT) as new:
        there, here = (json.loads(python(_JOBS)) for python in (old, new))
    for job, seconds in here.items():
        print(
            f"{job:36} {there[job]:.3g} s there, {seconds:.3g} s here: {there[job] / seconds:.1f}x"
        )
