"""Write a file whole or not at all."""

import contextlib
import os
import tempfile
import uuid
from os import PathLike
from pathlib import Path

from clustermc.errors import OutputError


def _exists(path: Path) -> OutputError:
    return OutputError(f"{path} exists: use --force to replace it")


def _unwritable(path: Path, error: OSError) -> OutputError:
    return OutputError(f"cannot write {path}: {error.strerror or error}")


def check_writable(path: str | PathLike[str], force: bool) -> None:
    """Raise now the OutputError that `write` would raise after the work is done."""
    path = Path(path)
    try:
        if path.exists() and not path.is_file():
            raise OSError("it is a folder" if path.is_dir() else "it is not a regular file")
        if not path.parent.is_dir():
            raise OSError(f"there is no folder {path.parent}")
        tempfile.TemporaryFile(dir=path.resolve().parent).close()
    except OSError as error:
        raise _unwritable(path, error) from error
    if path.exists() and not force:
        raise _exists(path)


def write(path: str | PathLike[str], content: bytes, force: bool = False) -> None:
    """Write beside `path` and rename into place, replacing a file there only if `force`.

    A reader sees the old file or the new one, and of two writers one wins whole. No lock is taken.
    """
    check_writable(path, force)
    target = Path(path).resolve()
    scratch = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with scratch.open("xb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        if force:
            scratch.replace(target)
        else:
            _claim(scratch, target)
    except FileExistsError:
        raise _exists(Path(path)) from None
    except OSError as error:
        raise _unwritable(Path(path), error) from error
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()


def _claim(scratch: Path, target: Path) -> None:
    """Give `scratch` the name `target`, unless someone else has taken it meanwhile."""
    try:
        os.link(scratch, target)
    except OSError:  # The name is taken, or this file system has no hard links.
        if target.exists():
            raise FileExistsError from None
        scratch.replace(target)
