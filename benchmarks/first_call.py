"""A process that makes one tiny call with an empty kernel cache, here and in the last release."""

from pathlib import Path

from benchmarks.checkouts import ROOT, last_release, with_empty_cache
from benchmarks.timing import timed

_REPEATS = 2
CALLS = {
    "legendre": "association_constant(4, 4, 0.05, 3, 0.01)",
    "rqmc": "association_constant(5, 5, 0.05, 3, 0.01)",
    "weighted": "association_constant(3, 3, 0.05, 3, 0.02, 'weighted')",
    "mcmc": "association_constant(3, 3, 0.05, 3, 0.05, 'mcmc')",
    "zone_screening": "zone_screening(1, [[0, 0, 1.2]], 1, atol=0.01)",
    "cluster_constant": "cluster_constant(2, 3, 1, 0.05, atol=0.2)",
    "simulate": "simulate(2, 0.3, 0.05, 30, rtol=0.1)",
    "simulate_activity": "simulate_activity(2, 0.3, 0.05, 30, atol=0.1)",
    "partition_function": "partition_function(3, 0.3, 6, 2, atol=1)",
    "regenerate": "regenerate(scratch + '/t.h5')",
}


def _seconds(checkout: Path, call: str) -> float:
    with with_empty_cache(checkout) as python:
        return timed(python, f"clustermc.{call}")[0]


def run() -> None:
    """Take the two in turn, and print the least time of each and their ratio."""
    with last_release() as release:
        for name, call in CALLS.items():
            pairs = [(_seconds(release, call), _seconds(ROOT, call)) for _ in range(_REPEATS)]
            old, new = map(min, zip(*pairs, strict=True))
            print(f"{name:19} {old:4.1f} s there, {new:4.1f} s here: {old / new:.1f}x", flush=True)
