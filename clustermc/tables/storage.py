"""The HDF5 file. It is read and built in memory, so HDF5 never locks anything."""

import io
from dataclasses import replace
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from clustermc.errors import TableError
from clustermc.support import files, limits, tree
from clustermc.support.tree import Tree
from clustermc.tables.collection import Tables

FORMAT = "clustermc association constants"
FORMAT_VERSION = 1
_UNITS = "lengths in a; T is D a k_B T / (z q_0^2); K in a^(3m); errors are one standard error"
_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_SECTIONS = ("clusters", "tetramer_fits")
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


def as_tree(tables: Tables) -> Tree:
    """All that the file holds, checksums included."""
    content = {"format": FORMAT, "format_version": FORMAT_VERSION, "units": _UNITS}
    whole = content | tree.from_record(tables)
    for part in [*(curve for section in _SECTIONS for curve in whole[section].values()), whole]:
        part["sha256"] = tree.checksum(part)
    return whole


def save_tables(tables: Tables, path: str | PathLike[str], force: bool = False) -> None:
    """Write the table beside `path` and rename it into place."""
    image = io.BytesIO()
    with h5py.File(image, "w", libver=("v108", "v108")) as file:
        _write_group(file, as_tree(tables))
    files.write(path, image.getvalue(), force)


def _file_image(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise OSError("it is not a file" if path.exists() else "there is no such file")
        if path.stat().st_size > limits.MAX_TABLE_BYTES:
            raise OSError(f"it exceeds the limit of {limits.MAX_TABLE_BYTES:,} bytes")
        image = path.read_bytes()
    except OSError as error:
        raise TableError(f"cannot read the table {path}: {error.strerror or error}") from error
    if not image.startswith(_SIGNATURE):
        raise TableError(f"{path} is not a clustermc table: it is not an HDF5 file")
    return image


def _check_header(header: Tree, path: Path) -> None:
    if str(header.get("format")) != FORMAT:
        raise TableError(f"{path} is an HDF5 file, but not a clustermc table")
    if int(header["format_version"]) > FORMAT_VERSION:
        raise TableError(
            f"{path} has format version {header['format_version']}, newer than the "
            f"{FORMAT_VERSION} that this release reads: upgrade clustermc"
        )


def _check_sums(whole: Tree, path: Path) -> None:
    parts = {f"{s}/{name}": curve for s in _SECTIONS for name, curve in whole[s].items()}
    for name, part in (parts | {"the file as a whole": whole}).items():
        content = {key: value for key, value in part.items() if key != "sha256"}
        if tree.checksum(content) != part["sha256"]:
            raise TableError(f"{path} is damaged or has been altered: wrong checksum for {name}")


def _read(path: Path, origin: str) -> Tables:
    image = _file_image(path)
    try:
        with h5py.File(io.BytesIO(image), "r") as file:
            _check_header(_attributes(file), path)
            whole = _read_group(file)
        _check_sums(whole, path)
        return replace(tree.to_record(Tables, whole), origin=origin)
    except TableError:
        raise
    except _SIGNS_OF_DAMAGE as error:
        raise TableError(f"{path} is truncated, damaged or incomplete: {error}") from error


@cache
def _shipped() -> Tables:
    package = Path(__file__).parents[1]
    # A wheel has the data inside the package, and a checkout beside it.
    folder = package / "data" if (package / "data").is_dir() else package.parent / "data"
    return _read(folder / "association_constants.h5", "the shipped table")


def load_tables(path: str | PathLike[str] | None = None) -> Tables:
    """Read a table file, or the one shipped with the package, and check its checksums.

    Raises:
        TableError: the file is missing, damaged, altered, no table, or in a newer format.

    >>> round(float(load_tables().ln_K(m=1, z=1, T=0.05)), 5)
    19.77798
    """
    return _shipped() if path is None else _read(Path(path), str(path))
