"""Records as trees of plain values, the common ground of HDF5, JSON and checksums.

A record's fields become a dictionary's entries; a field that is None is left out. So is one
marked "optional" while it has its default, which is how a later format adds a field.
"""

import dataclasses
import hashlib
from functools import cache
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

import numpy as np

Tree = dict[str, Any]
Record = TypeVar("Record")


@cache
def _stored_fields(kind: Any) -> dict[str, Any]:
    hints = get_type_hints(kind)
    return {
        f.name: hints[f.name] for f in dataclasses.fields(kind) if f.metadata.get("stored", True)
    }


def _optional_fields(kind: Any) -> dict[str, Any]:
    return {f.name: f.default for f in dataclasses.fields(kind) if f.metadata.get("optional")}


def from_record(record: Any) -> Any:
    """Turn nested dataclasses and dictionaries into a tree."""
    if dataclasses.is_dataclass(record):
        defaults = _optional_fields(record.__class__)
        record = {name: getattr(record, name) for name in _stored_fields(record.__class__)}
        record = {k: v for k, v in record.items() if k not in defaults or v != defaults[k]}
    if isinstance(record, dict):
        return {name: from_record(value) for name, value in record.items() if value is not None}
    return record


def _build(hint: Any, value: Any) -> Any:
    options = get_args(hint)
    if type(None) in options:
        return None if value is None else _build(options[0], value)
    if value is None:
        raise KeyError("a field is missing")
    if get_origin(hint) is dict:
        return {name: _build(options[1], item) for name, item in value.items()}
    if dataclasses.is_dataclass(hint):
        record: Any = hint
        fields, value = _stored_fields(record), _optional_fields(record) | value
        return record(**{name: _build(kind, value.get(name)) for name, kind in fields.items()})
    if hint in (bool, int, float, str):
        return hint(value)
    array = np.array(value)
    array.flags.writeable = False
    return array


def to_record(kind: type[Record], tree: Tree) -> Record:
    """Build a dataclass from a tree, as its annotations direct."""
    return _build(kind, tree)


def checksum(tree: Tree) -> str:
    """SHA-256 of the names, shapes and values. Numbers count as little-endian doubles."""
    digest = hashlib.sha256()
    for name, value in sorted(tree.items()):
        if isinstance(value, dict | str):
            shape, content = "", (checksum(value) if isinstance(value, dict) else value).encode()
        else:
            shape, content = str(np.shape(value)), np.asarray(value, dtype="<f8").tobytes()
        digest.update(f"{name}\0{shape}\0{len(content)}\0".encode() + content)
    return digest.hexdigest()
