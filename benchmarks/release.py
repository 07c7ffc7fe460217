"""This checkout against commit 0d2bd9a, each in processes of its own."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from benchmarks.timing import timed

_COMMIT = "0d2bd9a"
_ROOT = Path(__file__).parents[1]
_JOBS = """
import json, statistics, time, timeit, warnings
import clustermc, thermo

def median(job, count):
    job()
    return statistics.median(timeit.repeat(job, number=1, repeat=count))

def cost_of_walk(z, T):
    "Time times the square of the error of ln Q, at the largest N."
    clustermc.partition_function(z, 0.3, 6, 2, 1)
    started = time.perf_counter()
    run = clustermc.partition_function(z, T, 8, 36, 1e-6, chains=32, max_seconds=30)
    return (time.perf_counter() - started) * run.ln_Q_error[-1] ** 2

warnings.simplefilter("ignore")
print(json.dumps({
    "z = 3 critical point": median(lambda: thermo.Model(3).critical_point(), 25),
    "ln Q, z = 3": cost_of_walk(3, 0.041),
    "ln Q, z = 4": cost_of_walk(4, 0.034),
}))
"""
# A part of the range of T, for which every cluster has its share of the whole job.
_SHAPES = "--T-min", "0.03", "--T-max", "0.05"


def _measure(checkout: Path) -> dict[str, float]:
    """Each job's cost: its time, or for a walk in N its time to an error of 1."""
    with tempfile.TemporaryDirectory() as scratch:
        environment = os.environ | {"NUMBA_CACHE_DIR": scratch}

        def python(*arguments: str) -> bytes:
            return subprocess.check_output(
                [sys.executable, *arguments], cwd=checkout, env=environment
            )

        def regen(*flags: str) -> float:
            return timed(python, "-m", "clustermc", "regen", "--output", f"{scratch}/t.h5", *flags)[
                0
            ]

        costs = {"regen, empty cache": regen(), "regen": regen("--force")}
        regen("--force", *_SHAPES)
        python("-m", "clustermc", "zone", "--m=1", "--z=1", "--T=0.05", "--atol=0.1")  # Compiles.
        costs["shapes"] = regen("--extend", "--shapes")
        return costs | json.loads(python("-c", _JOBS))


def run() -> None:
    """Print each job's costs and their ratio."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", _COMMIT], cwd=_ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        old, new = _measure(Path(folder)), _measure(_ROOT)
    for job, cost in new.items():
        print(f"{job:21} {old[job]:.3g} s there, {cost:.3g} s here: {old[job] / cost:.1f}x")
