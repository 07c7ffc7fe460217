"""Trees as plain HDF5 files. They are read and built in memory, so HDF5 never locks anything."""

import io
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from clustermc.errors import TableError
from clustermc.support.arguments import limits
from clustermc.support.storage import files, tree
from clustermc.support.storage.tree import Record, Tree

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
# h5py and the records raise any of these on a file that is not as we wrote it.
_SIGNS_OF_DAMAGE = (
    OSError,
    LookupError,
    ValueError,
    TypeError,
    RuntimeError,
    AttributeError,
    OverflowError,
)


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

    def sealed(self, record: Any, version: int) -> Tree:
        """All that the file of a record holds."""
        whole: Tree = {"format": self.name, "format_version": version, "units": self.units}
        whole |= tree.from_record(record)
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
        except _SIGNS_OF_DAMAGE:
            return False

    def read(self, path: Path, kind: type[Record]) -> Record:
        """The record in a file, or a TableError if that is not whole and as it was written."""
        image = self._image(path)
        try:
            with h5py.File(io.BytesIO(image), "r") as file:
                self._check_header(_attributes(file), path)
                whole = _read_group(file)
            for name, part in self._parts(whole).items():
                if (
                    tree.checksum({k: v for k, v in part.items() if k != "sha256"})
                    != part["sha256"]
                ):
                    raise TableError(
                        f"{path} is damaged or has been altered: wrong checksum for {name}"
                    )
            return tree.to_record(kind, whole)
        except TableError:
            raise
        except _SIGNS_OF_DAMAGE as error:
            raise TableError(f"{path} is truncated, damaged or incomplete: {error}") from error
