"""One writer at a time, for files that are read, added to and written again."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from clustermc.errors import OutputError

_PATIENCE = 600.0  # Seconds. A lock is held only while a file is merged.


@contextlib.contextmanager
def held(path: Path) -> Iterator[None]:
    """Hold the lock on `path`, which is a file beside it that exists only meanwhile.

    It needs no locks from the file system. Those are missing on many a cluster, or hold only
    within one machine.
    """
    from filelock import SoftFileLock, Timeout

    target = Path(os.path.realpath(path))
    marker = target.with_name(f".{target.name}.lock")
    lock = SoftFileLock(marker, timeout=_PATIENCE)
    try:
        lock.acquire()
    except Timeout:
        raise OutputError(
            f"{path} has been locked for {_PATIENCE:g} s: if no other run is writing it, delete "
            f"{marker} and run the same command again, which resumes"
        ) from None
    try:
        yield
    finally:
        lock.release()
