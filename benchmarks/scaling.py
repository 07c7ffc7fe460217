"""Threads, and time and memory against the number of samples."""

import tracemalloc
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from benchmarks.timing import CASES, Case, fastest, timed
from clustermc import AssociationConstant, ConvergenceWarning, association_constant


def with_samples(case: Case, samples: int, threads: int | None = None) -> AssociationConstant:
    """A run that its sample budget stops."""
    warnings.simplefilter("ignore", ConvergenceWarning)
    return association_constant(*case, 1e-12, "rqmc", threads=threads, max_samples=samples)


def _peak_bytes(samples: int) -> int:
    tracemalloc.start()
    with_samples(CASES[0], samples)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def _speed_ups() -> tuple[float, float]:
    """Of one run on two threads, and of two runs of half the size, which is all the cores allow."""
    one, two = (timed(with_samples, CASES[0], 2**25, threads)[0] for threads in (1, 2))
    with ThreadPoolExecutor(2) as pool:
        apart = timed(lambda: list(pool.map(with_samples, CASES[:1] * 2, [2**24] * 2, [1, 1])))[0]
    return one / two, one / apart


def run() -> None:
    """Print the figures."""
    with_samples(CASES[0], 2**16)
    ours, ceiling = np.median([_speed_ups() for _ in range(15)], axis=0)
    print(f"two threads against one: {ours:.2f}x; two unrelated runs side by side: {ceiling:.2f}x")
    few, many = (fastest(with_samples, CASES[0], samples) for samples in (2**22, 2**26))
    memory = _peak_bytes(2**26) / _peak_bytes(2**22)
    print(f"16x the samples: {many / few:.1f}x the time, {memory:.2f}x the peak of traced memory")
