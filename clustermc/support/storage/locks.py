"""One writer at a time, for files that are read, added to and written again."""

import contextlib
import os
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

from clustermc.errors import OutputError
from clustermc.support.terminal import signals

_QUIET, _PATIENCE = 1.0, 600.0  # Seconds. A lock is held only while a file is merged.


def _holder(marker: Path) -> str:
    try:
        process, host = marker.read_text(errors="replace").split()[:2]
    except (OSError, ValueError):  # It has just been released, or is not yet written.
        return "another process"
    return f"process {process} on {host}"


@contextlib.contextmanager
def held(path: Path) -> Iterator[None]:
    """Hold the lock on `path`. Ctrl-C and SIGTERM end the wait for it, but not the work under it.

    The lock is a file beside `path`, so it needs none from the file system. Those are missing on
    many a cluster, or hold only within one machine.
    """
    from filelock import SoftFileLock, Timeout

    target = Path(os.path.realpath(path))
    marker = target.with_name(f".{target.name}.lock")
    lock, start = SoftFileLock(marker), time.monotonic()
    try:
        with contextlib.suppress(Timeout):
            lock.acquire(timeout=_QUIET)
        if not lock.is_locked:
            message = f"waiting for {_holder(marker)}, which holds the lock {marker}"
            warnings.warn(message, stacklevel=3)
            lock.acquire(timeout=_PATIENCE)
        with signals.deferred():
            yield
    except Timeout:
        raise OutputError(
            f"{_holder(marker)} has locked {path} for {time.monotonic() - start:.0f} s: if it is "
            f"not running, delete {marker} and run the same command again, which resumes"
        ) from None
    finally:
        lock.release()
