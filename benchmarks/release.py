"""This checkout against release 1.0 (commit 7bff7c1), each in processes of its own."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from benchmarks.timing import timed

_COMMIT = "7bff7c1"
_ROOT = Path(__file__).parents[1]
_JOBS = """
import json, statistics, timeit
import clustermc, thermo

def median(job, count):
    job(0)
    times = [timeit.timeit(lambda: job(i), number=1) for i in range(count)]
    return statistics.median(times), max(times)

def tetramer(seed):
    clustermc.association_constant(3, 3, 0.05, 3.92, 1e-7, seed=seed)

print(json.dumps({
    "K_3,3 to 1e-7": median(tetramer, 20),
    "z = 3 critical point": median(lambda _: thermo.Model(3).critical_point(), 25),
}))
"""


def _measure(checkout: Path) -> dict[str, tuple[float, float]]:
    """For each job, its median and its longest time."""
    with tempfile.TemporaryDirectory() as scratch:
        environment = os.environ | {"NUMBA_CACHE_DIR": scratch}

        def python(*arguments: str) -> bytes:
            return subprocess.check_output(
                [sys.executable, *arguments], cwd=checkout, env=environment
            )

        seconds, _ = timed(python, "-m", "clustermc", "regen", "--output", f"{scratch}/table.h5")
        return {"regen, empty cache": (seconds, seconds)} | json.loads(python("-c", _JOBS))


def run() -> None:
    """Print each job's times and their ratio."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", _COMMIT], cwd=_ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        old, new = _measure(Path(folder)), _measure(_ROOT)
    for job, (median, longest) in new.items():
        print(
            f"{job:21} {old[job][0]:.3g} s (at most {old[job][1]:.3g}) then, "
            f"{median:.3g} s (at most {longest:.3g}) now: {old[job][0] / median:.1f}x"
        )
