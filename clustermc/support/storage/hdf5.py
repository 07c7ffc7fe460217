"""Trees as plain HDF5 files. They are read and built in memory, so HDF5 never locks anything."""

import io
import warnings
from dataclasses import dataclass, replace
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar, Self

import h5py
import numpy as np

from clustermc.errors import TableError
from clustermc.support.arguments import limits
from clustermc.support.storage import files, tree
from clustermc.support.storage.tree import Record, Tree

_OTHER_SUFFIXES = ".csv", ".tsv", ".tab", ".txt", ".json", ".xlsx", ".xls", ".tex", ".png", ".pdf"
_SIGNATURE = b"\x89HDF\r\n\x1a\n"
# h5py and the records raise any of these on a file that is not as we wrote it.
_DAMAGE = OSError, LookupError, ValueError, TypeError, RuntimeError, AttributeError, OverflowError


def _write_group(group: Any, content: Tree) -> None:
    for name, value in content.items():
        if isinstance(value, dict):
            _write_group(group.create_group(name), value)
        elif isinstance(value, np.ndarray):
            group[name] = value
        elif isinstance(value, str):  # Of fixed length, and so under HDF5's own checksums.
            group.attrs[name] = np.bytes_(value)
        else:
            group.attrs[name] = int(value) if isinstance(value, bool) else value


def _attributes(group: Any) -> Tree:
    return {
        name: value.decode() if isinstance(value, bytes) else value
        for name, value in group.attrs.items()
    }


def _read_group(group: Any) -> Tree:
    content = _attributes(group)
    for name in group:
        if not isinstance(group.get(name, getlink=True), h5py.HardLink):
            raise ValueError(f"{name} is a link")
        item = group[name]
        if isinstance(item, h5py.Group):
            content[name] = _read_group(item)
        elif item.nbytes > limits.MAX_TABLE_BYTES or item.external or item.is_virtual:
            raise ValueError(f"{name} is not an ordinary dataset")
        else:
            content[name] = item[()]
    return content


def write(content: Tree, path: str | PathLike[str], force: bool) -> None:
    """Write the file beside `path` and rename it into place."""
    image = io.BytesIO()
    with h5py.File(image, "w", libver=("v108", "v108")) as file:
        _write_group(file, content)
    files.write(path, image.getvalue(), force)


@dataclass(frozen=True)
class Format:
    """A kind of file. Each member of its `sections` has a checksum, and so has the whole."""

    name: str
    noun: str
    newest_version: int
    units: str
    sections: tuple[str, ...]
    shipped: str  #: The name of the package's own file of this kind.
    shipped_origin: str = "the shipped table"  #: What messages call that file.

    def sealed(self, record: Any, version: int | None = None) -> Tree:
        """All that the file of a record holds, by default in the newest version of the format."""
        whole: Tree = {"format": self.name, "format_version": version or self.newest_version}
        whole |= {"units": self.units} | tree.from_record(record)
        for part in self._parts(whole).values():
            part["sha256"] = tree.checksum(part)
        return whole

    def _parts(self, whole: Tree) -> dict[str, Tree]:
        parts = {f"{s}/{name}": part for s in self.sections for name, part in whole[s].items()}
        return parts | {"the file as a whole": whole}

    def _image(self, path: Path) -> bytes:
        try:
            if not path.is_file():
                raise OSError("it is not a file" if path.exists() else "there is no such file")
            if path.stat().st_size > limits.MAX_TABLE_BYTES:
                raise OSError(f"it exceeds the limit of {limits.MAX_TABLE_BYTES:,} bytes")
            image = path.read_bytes()
        except OSError as error:
            cause = error.strerror or error
            raise TableError(f"cannot read the {self.noun} {path}: {cause}") from error
        if not image.startswith(_SIGNATURE):
            raise TableError(f"{path} is not a clustermc {self.noun}: it is not an HDF5 file")
        return image

    def _check_header(self, header: Tree, path: Path) -> None:
        if str(header.get("format")) != self.name:
            kind = str(header.get("format"))
            other = f": it holds {kind.partition(' ')[2]}" if kind.startswith("clustermc ") else ""
            raise TableError(f"{path} is an HDF5 file, but not a clustermc {self.noun}{other}")
        if int(header["format_version"]) > self.newest_version:
            raise TableError(
                f"{path} has format version {header['format_version']}, newer than the "
                f"{self.newest_version} that this release reads: upgrade clustermc"
            )

    def describes(self, path: Path) -> bool:
        """Whether a file says that it is of this kind."""
        try:
            with h5py.File(io.BytesIO(self._image(path)), "r") as file:
                return str(_attributes(file).get("format")) == self.name
        except _DAMAGE:
            return False

    def check_target(self, path: Path, force: bool, extend: bool) -> None:
        """Refuse now a file that could not be written later, and warn of a misleading name."""
        can_extend = not (force or extend) and self.describes(path)
        files.check_writable(path, force or extend, can_extend)
        if path.suffix.lower() in _OTHER_SUFFIXES:
            message = f"{path} will be an HDF5 file, though its name says otherwise: end it in .h5"
            warnings.warn(message, stacklevel=3)

    def read(self, path: Path, kind: type[Record]) -> Record:
        """The record in a file, or a TableError if that is not whole and as it was written."""
        image = self._image(path)
        try:
            with h5py.File(io.BytesIO(image), "r") as file:
                self._check_header(_attributes(file), path)
                whole = _read_group(file)
            for name, part in self._parts(whole).items():
                content = {key: value for key, value in part.items() if key != "sha256"}
                if tree.checksum(content) != part["sha256"]:
                    fault = f"wrong checksum for {name}"
                    raise TableError(f"{path} is damaged or has been altered: {fault}")
            return tree.to_record(kind, whole)
        except TableError:
            raise
        except _DAMAGE as error:
            raise TableError(f"{path} is truncated, damaged or incomplete: {error}") from error

    def load(self, path: str | PathLike[str] | None, kind: type[Record]) -> Record:
        """The record in a file, or for None in the shipped one, with its `origin`."""
        if path is None:
            return _shipped(self, kind, files.shipped(self.shipped))  # type: ignore[arg-type]
        return replace(self.read(Path(path), kind), origin=str(path))  # type: ignore[type-var]


@cache
def _shipped(form: Format, kind: Any, path: Path) -> Any:
    return replace(form.read(path, kind), origin=form.shipped_origin)


class Stored:
    """The base of the records that fill a file, and that are empty without arguments."""

    _format: ClassVar[Format]

    @classmethod
    def _to_extend(cls, path: Path, extend: bool = True) -> Self:
        """What a file holds that is to be added to; nothing if it is new, or to be replaced."""
        return cls._format.load(path, cls) if extend and path.exists() else cls()

    def save(self, path: str | PathLike[str], force: bool = False) -> None:
        """Write the file beside `path` and rename it into place."""
        write(self._format.sealed(self), path, force)
