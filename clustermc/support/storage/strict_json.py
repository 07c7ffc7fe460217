"""JSON that any parser reads: an infinite number becomes null, and NaN is an error."""

import dataclasses
import json
import math
from collections.abc import Iterator
from typing import Any

_ROWS_AT_ONCE = 4096


def _key(name: Any) -> Any:
    """A key such as (2, 4) becomes "2,4"."""
    return ",".join(map(str, name)) if isinstance(name, tuple) else name


def plain(value: Any) -> Any:
    """The value in terms of dictionaries, lists, strings and Python's own numbers."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, float):
        return None if math.isinf(value) else value
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    value = vars(value) if dataclasses.is_dataclass(value) else value
    if isinstance(value, dict):
        return {_key(name): plain(item) for name, item in value.items()}
    return value


def pieces(value: Any, indent: str = "\n") -> Iterator[str]:
    """The text in pieces, so that a long array is never held as text all at once."""
    inner = indent + "  "
    if isinstance(value, dict) and value:
        for index, (name, item) in enumerate(value.items()):
            yield f"{',' if index else '{'}{inner}{json.dumps(str(_key(name)))}: "
            yield from pieces(item, inner)
        yield indent + "}"
    elif getattr(value, "ndim", 0) and len(value) > _ROWS_AT_ONCE:
        for start in range(0, len(value), _ROWS_AT_ONCE):
            rows = json.dumps(plain(value[start : start + _ROWS_AT_ONCE]), allow_nan=False)
            yield f"{',' if start else '['}{inner}{rows[1:-1]}"
        yield indent + "]"
    else:
        yield json.dumps(plain(value), indent=2, allow_nan=False).replace("\n", indent)


def json_text(value: Any) -> str:
    """The whole text.

    >>> json_text(math.inf)
    'null'
    """
    return "".join(pieces(value))
