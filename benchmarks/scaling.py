"""High precision, threads, and time and memory against the number of samples."""

import statistics
import tracemalloc
import warnings

from benchmarks.timing import CASES, Case, fastest, timed
from clustermc import AssociationConstant, association_constant


def with_samples(case: Case, samples: int, threads: int | None = None) -> AssociationConstant:
    """A run that its sample budget stops."""
    with warnings.catch_warnings(action="ignore"):
        return association_constant(*case, 1e-12, threads=threads, max_samples=samples)


def _peak_bytes(samples: int) -> int:
    tracemalloc.start()
    with_samples(CASES[0], samples)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def run() -> None:
    """Print the figures."""
    with_samples(CASES[0], 2**16)
    for case, rtol in zip(CASES, (1e-7, 1e-5), strict=False):
        runs = [timed(association_constant, *case, rtol, seed=seed)[0] for seed in range(7)]
        spread = f"7 seeds: {min(runs):.2f} to {max(runs):.2f} s"
        print(f"{case}: to {rtol:g} in {statistics.median(runs):.2f} s ({spread})")
    pairs = [[timed(with_samples, CASES[0], 2**25, n)[0] for n in (1, 2)] for _ in range(9)]
    print(f"two threads against one: {statistics.median(one / two for one, two in pairs):.2f}x")
    few, many = (fastest(with_samples, CASES[0], samples) for samples in (2**22, 2**26))
    memory = _peak_bytes(2**26) / _peak_bytes(2**22)
    print(f"16x the samples: {many / few:.1f}x the time, {memory:.2f}x the peak of traced memory")
