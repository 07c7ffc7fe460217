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
from clustermc.support.numerics import clock

#: Compiles the kernels of the low-temperature series.
SERIES = "import clustermc; clustermc.low_temperature_series(3, 3, 1, threads=1)"


def is_cached(module: str) -> bool:
    """Whether the cache has kernels of a module such as "fluid/chain", or there is no cache."""
    path = Path(__file__).parent / module
    folder = cache.directory(path.parent)
    return folder is None or any(folder.glob(f"*/{path.name}.*.nbc"))


@contextlib.contextmanager
def compiling(code: str, is_wanted: bool) -> Iterator[Callable[[], None]]:
    """Start on some code that calls the kernels. Yields what waits for it, outside any budget."""
    folder, process = cache.directory(Path(__file__).parent), None
    if is_wanted and folder:
        with contextlib.suppress(OSError, ValueError):
            process = subprocess.Popen(
                [sys.executable, "-c", code],
                cwd=Path(__file__).parents[2],  # So that it imports this very package.
                env=os.environ | {"NUMBA_CACHE_DIR": str(folder.resolve().parent)},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
    if process is None:
        yield lambda: None
        return

    def wait() -> None:
        clock.pause()
        try:
            process.wait()
        finally:
            clock.resume()

    try:
        yield wait
    finally:
        process.kill()
        process.wait()
