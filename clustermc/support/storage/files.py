"""Write a file whole or not at all."""

import contextlib
import os
import stat
import uuid
from collections.abc import Iterable, Iterator
from os import PathLike
from pathlib import Path
from typing import BinaryIO

from clustermc.errors import OutputError

#: The files that the running command reads; None outside a command.
_inputs: list[Path] | None = None


@contextlib.contextmanager
def protecting(inputs: Iterable[Path]) -> Iterator[None]:
    """Refuse to write over these files, or over a shipped one that is read meanwhile."""
    global _inputs
    before, _inputs = _inputs, list(inputs)
    try:
        yield
    finally:
        _inputs = before


def is_same(path: Path, other: Path) -> bool:
    """Whether two paths lead to one file, which need not exist yet."""
    try:
        return path.samefile(other)
    except OSError:
        return os.path.realpath(path) == os.path.realpath(other)


def try_folder(folder: Path) -> None:
    """Raise an OSError unless a file can be made here. On Windows `tempfile` would keep trying."""
    probe = folder / f".{uuid.uuid4().hex}.part"
    probe.open("xb").close()
    probe.unlink()


def _exists(path: Path, can_extend: bool = False) -> OutputError:
    first = "--extend to add to it, or " if can_extend else ""
    return OutputError(f"{path} exists: use {first}--force to replace it")


def _unwritable(path: Path, error: OSError) -> OutputError:
    return OutputError(f"cannot write {path}: {error.strerror or error}")


def check_writable(path: str | PathLike[str], force: bool, can_extend: bool = False) -> None:
    """Raise now the OutputError that `write` would raise after the work is done."""
    path = Path(path)
    if any(is_same(path, each) for each in _inputs or ()):
        raise OutputError(f"this command reads {path}, so it may not write it: name another file")
    try:
        if path.exists() and not path.is_file():
            raise OSError("it is a folder" if path.is_dir() else "it is not a regular file")
        if not path.parent.is_dir():
            raise OSError(f"there is no folder {path.parent}")
        try_folder(path.resolve().parent)
    except RuntimeError:  # How Python before 3.13 reports this.
        raise _unwritable(path, OSError("its symbolic links form a loop")) from None
    except OSError as error:
        raise _unwritable(path, error) from error
    if path.exists() and not force:
        raise _exists(path, can_extend)


@contextlib.contextmanager
def writing(path: str | PathLike[str], force: bool = False) -> Iterator[BinaryIO]:
    """Yield a stream beside `path`, and rename it into place, replacing a file only if `force`.

    A reader sees the old file or the new one, and of two writers one wins whole. No lock is taken.
    A symbolic link is followed, and a replaced file's permissions are kept.
    """
    check_writable(path, force)
    target = Path(path).resolve()
    scratch = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with scratch.open("xb") as stream:
            _copy_permissions(target, scratch)
            yield stream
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


def write(path: str | PathLike[str], content: bytes, force: bool = False) -> None:
    """Write these bytes as `writing` does."""
    with writing(path, force) as stream:
        stream.write(content)


def _copy_permissions(old: Path, new: Path) -> None:
    """Keep the mode and the owner, as far as the file system and our rights allow."""
    with contextlib.suppress(OSError, AttributeError):  # Windows has no chown.
        status = old.stat()
        new.chmod(stat.S_IMODE(status.st_mode))
        os.chown(new, -1, status.st_gid)
        os.chown(new, status.st_uid, -1)


def _claim(scratch: Path, target: Path) -> None:
    """Give `scratch` the name `target`, unless someone else has taken it meanwhile."""
    try:
        os.link(scratch, target)
    except OSError:  # The name is taken, or this file system has no hard links.
        if target.exists():
            raise FileExistsError from None
        scratch.replace(target)


def shipped(name: str) -> Path:
    """One of the package's data files. A wheel has them inside it, and a checkout beside it."""
    package = Path(__file__).parents[2]
    path = (package if (package / "data").is_dir() else package.parent) / "data" / name
    if _inputs is not None and path not in _inputs:
        _inputs.append(path)
    return path
