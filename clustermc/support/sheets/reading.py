"""Find the table in a file: below any titles, with any delimiter, or on a sheet of a workbook."""

import functools
import itertools
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from os import PathLike
from pathlib import Path

from clustermc.errors import InputError
from clustermc.support.arguments import limits
from clustermc.support.sheets import text
from clustermc.support.sheets.headers import Meaning, Quantity, meaning
from clustermc.support.sheets.sheet import NUMBER, Row, Sheet

_ROWS_ABOVE_HEADER = 50
_Interpret = Callable[[str], Meaning | None]


def _meanings(header: list[str], interpret: _Interpret) -> dict[int, Meaning]:
    return {i: meant for i, name in enumerate(header) if (meant := interpret(name))}


def _is_comment(cells: list[str]) -> bool:
    return cells[0].lstrip().startswith("#")


def _has_number(cells: list[str]) -> bool:
    return any(NUMBER.fullmatch(cell.strip()) for cell in cells)


def _header_and_rows(rows: Iterable[Row], interpret: _Interpret) -> tuple[list[str], list[Row]]:
    """The first row, joined with the second if that holds units, and the other rows."""
    (_, header), *rest = rows
    header = [name.strip() for name in header]
    if rest and not _has_number(rest[0][1]):
        pairs = list(itertools.zip_longest(header, map(str.strip, rest[0][1]), fillvalue=""))
        joined = [
            f"{name} ({unit})" if name and unit.strip("-") else name or unit for name, unit in pairs
        ]
        changed = (
            interpret(new) for new, (old, _) in zip(joined, pairs, strict=True) if new != old
        )
        if any(meant and meant.unit and meant.unit.symbol for meant in changed):
            return joined, rest[1:]
    return header, rest


def _merit(rows: Iterable[Row], interpret: _Interpret) -> tuple[bool, int, bool]:
    """How good a header the first row is. A title may name columns too, but heads no data."""
    if not (first := list(itertools.islice(rows, 8))):
        return False, 0, False
    header, rest = _header_and_rows(first, interpret)
    known = {meant.key for meant in _meanings(header, interpret).values()}
    below = next((cells for _, cells in rest if not _is_comment(cells)), [])
    heads_data = len(known) > 1 and _has_number(below)
    return heads_data, len(known), bool(known) and not _is_comment(header)


def _sheet(rows: Iterator[Row], delimiter: str, interpret: _Interpret, above: list[Row]) -> Sheet:
    header, rest = _header_and_rows(itertools.islice(rows, limits.MAX_SHEET_ROWS + 3), interpret)
    if len(rest) > limits.MAX_SHEET_ROWS:
        raise InputError(f"it has more than the limit of {limits.MAX_SHEET_ROWS:,} rows")
    if not rest:
        raise InputError("it has a header but no rows")
    return Sheet(header, _meanings(header, interpret), rest, delimiter, above)


def _from_text(lines: list[str], interpret: _Interpret) -> Sheet | None:
    def rows(start: int, delimiter: str, stop: int | None = None) -> Iterator[Row]:
        return text.rows(lines[start:stop], delimiter, start + 1, strict=stop is None)

    def merit(start: int, delimiter: str) -> tuple[bool, bool, int, bool]:
        """Any other delimiter that heads data comes before spaces, which every title has."""
        heads_data, *rest = _merit(rows(start, delimiter, start + _ROWS_ABOVE_HEADER), interpret)
        return heads_data, delimiter != " " and bool(rest[0]), rest[0], bool(rest[1])

    places = itertools.product(range(min(len(lines), _ROWS_ABOVE_HEADER)), ",;\t| ")
    start, delimiter = max(places, key=lambda place: merit(*place), default=(0, ","))
    if not merit(start, delimiter)[2]:
        return None
    sheet = _sheet(rows(start, delimiter), delimiter, interpret, list(rows(0, delimiter, start)))
    # A column without a name shows as a header that ends in a delimiter.
    width = len(next(iter(lines[start:]), "").split(delimiter))
    widest = max(len(cells) for _, cells in sheet.rows)
    if lines[start].rstrip("\r\n ").endswith(delimiter):
        sheet.header.extend([""] * (min(width, widest) - len(sheet.header)))
    return sheet


def _from_workbook(raw: bytes, wanted: str | None, interpret: _Interpret) -> Sheet | None:
    from clustermc.support.sheets.workbook import read_workbook

    sheets = read_workbook(raw)
    if wanted is not None and wanted not in sheets:
        raise InputError(f"it has no sheet {wanted!r}, only {', '.join(map(repr, sheets))}")
    tables = {}
    for name, rows in sheets.items():
        merits = [_merit(rows[i : i + 8], interpret) for i in range(_ROWS_ABOVE_HEADER)]
        if wanted in (None, name) and max(merits)[1]:
            tables[name] = max(merits)[0], merits.index(max(merits))
    if not tables:
        return None
    name = max(tables, key=lambda name: tables[name][0])
    if sum(heads_data for heads_data, _ in tables.values()) > 1:
        warnings.warn(f"only the sheet {name!r} is read: --sheet chooses another", stacklevel=2)
    rows, start = sheets[name], tables[name][1]
    sheet = _sheet(iter(rows[start:]), ",", interpret, rows[:start])
    sheet.header.extend([""] * (max(len(cells) for _, cells in sheet.rows) - len(sheet.header)))
    return sheet


def below_header(rows: list[Row], above: Sheet, quantities: Sequence[Quantity]) -> Sheet:
    """A further table of the file that held `above`, from rows that begin with its header."""
    interpret = functools.partial(meaning, quantities=quantities)
    header, rest = _header_and_rows(rows, interpret)
    return Sheet(header, _meanings(header, interpret), rest, above.delimiter, [])


def read_sheet(
    path: str | PathLike[str],
    quantities: Sequence[Quantity],
    encoding: str | None = None,
    sheet: str | None = None,
) -> Sheet:
    """Read delimited text or a workbook, from the row that names most of these quantities."""
    interpret = functools.cache(functools.partial(meaning, quantities=quantities))
    try:
        with Path(path).open("rb") as stream:
            raw = stream.read(limits.MAX_SHEET_BYTES + 1)
        if len(raw) > limits.MAX_SHEET_BYTES:
            raise InputError(f"it exceeds the limit of {limits.MAX_SHEET_BYTES:,} bytes")
        if raw.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError("it is an old .xls or a locked workbook: save it as CSV or .xlsx")
        if raw.startswith(b"PK\x03\x04"):
            found = _from_workbook(raw, sheet, interpret)
        else:
            found = _from_text(text.decoded_lines(raw, encoding), interpret)
        if found is None:
            examples = ", ".join(quantity.key for quantity in quantities[:3])
            raise InputError(f"no header was found: it needs columns such as {examples}")
        return found
    except (OSError, InputError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {path}: {cause}") from None
