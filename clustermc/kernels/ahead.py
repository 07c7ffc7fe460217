"""Compile kernels in a second process, while this one does work that does not need them.

Compiling holds Python's global lock, so a thread could not do this. The machine code comes back
through the cache on disk. Should anything go wrong, the kernels compile on first use as usual.
"""

import contextlib
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

from clustermc.kernels import cache

_SAMPLE = "import clustermc; clustermc.association_constant(3, 3, 0.05, 3, 0.01, 'rqmc', threads=1)"


@contextlib.contextmanager
def sampler_compiling(is_wanted: bool) -> Iterator[Callable[[], object]]:
    """Start on the sampler's kernels, unless they are cached. Yields what waits for them."""
    folder, process = cache.directory(Path(__file__).parent), None
    if is_wanted and folder and not any(folder.glob("*/transport.*.nbc")):
        root = str(Path(__file__).parents[2])
        with contextlib.suppress(OSError, ValueError):
            process = subprocess.Popen(
                [sys.executable, "-c", _SAMPLE],
                cwd=root,  # So that it imports this very package.
                env=os.environ | {"NUMBA_CACHE_DIR": str(folder.resolve().parent)},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
    if process is None:
        yield lambda: None
        return
    try:
        yield process.wait
    finally:
        process.kill()
        process.wait()
