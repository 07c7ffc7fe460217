"""Connected clusters: time to an equal error against plain annealing, both on one thread.

The cost is the time that an error of 0.02 in ln K takes. The peer gets the best of several
schedules, judged in a trial run of each.
"""

import statistics
import time
import tracemalloc

import numpy as np

from benchmarks import plain_annealing
from benchmarks.timing import timed
from clustermc import cluster_constant
from clustermc.connected.annealing import Population
from clustermc.connected.description import ConnectedCluster

_CASES = (5, 5, 1, 0.048), (3, 9, 3, 0.04), (2, 8, 4, 0.032)
_ERROR = 0.02
_REPLICAS = 128
_SCHEDULES = (100, 3), (300, 3), (300, 10)  # Steps in 1/T, and sweeps at each.


def _plain(case: tuple, schedule: tuple[int, int], seconds: float) -> tuple[float, float]:
    """The peer's cost, and its ln K. It is charged for neither the time nor the noise of growth."""
    cations, anions, z, T = case
    rng, charges = np.random.default_rng(schedule), np.repeat([z, -1.0], [cations, anions])
    grown = Population(ConnectedCluster(cations, anions, z), 65536, rng)
    grown.grow()
    values, spent = [], 0.0
    while spent < seconds or len(values) < 8:
        start = grown.frames(rng.integers(65536, size=_REPLICAS))
        started = time.perf_counter()
        values.append(plain_annealing.anneal(start, charges, z, 2.0, 1 / T, *schedule, rng))
        spent += time.perf_counter() - started
    K = np.exp(np.array(values) - max(values))
    cost = spent / len(K) * K.var(ddof=1) / (K.mean() * _ERROR) ** 2
    return cost, grown.ln_K + max(values) + np.log(K.mean())


def _ours(case: tuple, seeds: int) -> tuple[float, float]:
    """Our cost, with planning, trial rounds and growth included; and ln K."""
    runs = [timed(cluster_constant, *case, atol=_ERROR, seed=s, threads=1) for s in range(seeds)]
    costs = [seconds * (run.ln_K_error / _ERROR) ** 2 for seconds, run in runs]
    return statistics.mean(costs), statistics.mean(run.ln_K for _, run in runs)


def _peak_bytes(atol: float) -> int:
    tracemalloc.start()
    cluster_constant(2, 3, 2, 0.05, atol=atol, threads=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def run() -> None:
    """Race, and show how the cost grows with the cluster and the memory with the precision."""
    _ours((1, 1, 1, 0.1), 1), _plain((1, 1, 1, 0.1), (2, 1), 0)  # Compilation is excluded.
    for case in _CASES:
        best = min(_SCHEDULES, key=lambda schedule: _plain(case, schedule, 4)[0])
        (theirs, their_K), (ours, our_K) = _plain(case, best, 20), _ours(case, 6)
        print(
            f"  {case}: plain {best} {theirs:.1f} s, ours {ours:.2f} s: {theirs / ours:.0f}x; "
            f"ln K = {their_K:.2f} and {our_K:.2f}"
        )
    for pairs in 2, 4, 8:
        print(
            f"  {2 * pairs} ions at z = 1, T = 0.048: {_ours((pairs, pairs, 1, 0.048), 1)[0]:.2g} s"
        )
    for case in (16, 16, 1, 0.045), (6, 24, 4, 0.031):
        seconds, found = timed(cluster_constant, *case, atol=0.05)
        print(f"  {case}: {seconds * (found.ln_K_error / _ERROR) ** 2:.0f} s on every core")
    print(f"  9 times the samples: {_peak_bytes(1e-3) / _peak_bytes(3e-3):.2f}x the peak of memory")
