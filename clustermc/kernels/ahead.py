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


_PATIENCE = 120.0  # Seconds. After that this process compiles what is missing.
_ISOLATION = {"isolated": "-I", "ignore_environment": "-E", "no_user_site": "-s", "no_site": "-S"}

_asked: set[str] = set()


def needs_compiling(module: str) -> bool:
    """Whether the cache lacks the kernels of a module such as "fluid/chain".

    It is true only once in a process, which from then on has them in memory.
    """
    if module in _asked:
        return False
    _asked.add(module)
    path = Path(__file__).parent / module
    folder = cache.directory(path.parent)
    return folder is not None and not any(folder.glob(f"*/{path.name}.*.nbc"))


def _command(code: str) -> list[str] | None:
    """This interpreter, as isolated and with the same path; None if it is within a program."""
    name = Path(sys.executable or "").name.lower()
    if getattr(sys, "frozen", False) or not name.startswith("python"):
        return None
    flags = [flag for setting, flag in _ISOLATION.items() if getattr(sys.flags, setting)]
    path = [str(Path(__file__).parents[2]), *map(str, sys.path)]  # First, this very package.
    return [sys.executable, *flags, "-c", f"import sys; sys.path[:] = {path!a}; {code}"]


@contextlib.contextmanager
def compiling(code: str, is_wanted: bool) -> Iterator[Callable[[], None]]:
    """Start on some code that calls the kernels. Yields what waits for it, outside any budget."""
    folder, process = cache.directory(Path(__file__).parent), None
    if is_wanted and folder and (command := _command(code)):
        with contextlib.suppress(OSError, ValueError):
            process = subprocess.Popen(
                command,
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
            process.wait(_PATIENCE)
        except subprocess.TimeoutExpired:
            process.kill()
        finally:
            clock.resume()

    try:
        yield wait
    finally:
        process.kill()
        process.wait()
