"""Excel's .xlsx, through openpyxl."""

import io
import re
import warnings
import zipfile
from bisect import bisect
from collections.abc import Iterable, Sequence
from typing import Any, BinaryIO

import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.utils import range_boundaries

from clustermc.errors import InputError
from clustermc.support.arguments import limits
from clustermc.support.sheets.sheet import NUMBER, Exact, Row
from clustermc.support.sheets.text import trimmed
from clustermc.support.storage.strict_json import plain

_LARGEST_EXPANSION = 10  # Of the unpacked size over the limit on a file.
# Text that loses nothing by becoming a number, unlike 007 or an identifier of twenty digits.
_NUMBER = re.compile(r"[+-]?(0|[1-9]\d{0,14})(\.\d+)?([eE][+-]?\d{1,2})?", re.ASCII)
_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""")


def _text(value: Any, formula: Any) -> str:
    if value is None:  # A formula that was never calculated must not pass for an empty cell.
        return "" if formula is None else str(formula)
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    return Exact(value) if is_number else str(value)


def _rows(values: Any, formulas: Any) -> list[Row]:
    for sheet in values, formulas:
        sheet.reset_dimensions()  # A workbook may state its size wrongly.
    pairs = enumerate(zip(values.values, formulas.values, strict=True), 1)
    rows = {
        line: cells
        for line, pair in pairs
        if pair[1].count(None) < len(pair[1]) and (cells := trimmed(list(map(_text, *pair))))
    }
    _fill_merged(values, rows)
    return list(rows.items())


def _fill_merged(sheet: Any, rows: dict[int, list[str]]) -> None:
    """Give a cell that is merged down a column to each row of numbers that it spans."""
    with sheet._get_source() as source:  # A read-only sheet does not list its merged cells.
        ranges = _MERGED.findall(source.read())
    lines = list(rows)
    for cells in ranges:
        left, top, _, bottom = range_boundaries(cells.decode())
        for value in rows.get(top, [])[left - 1 : left]:
            for line in lines[bisect(lines, top) : bisect(lines, bottom)]:
                if any(NUMBER.fullmatch(cell.strip()) for cell in rows[line]):
                    rows[line] += [""] * (left - len(rows[line]))
                    rows[line][left - 1] = value


def read_workbook(raw: bytes) -> dict[str, list[Row]]:
    """The rows of each visible sheet, by name. A formula gives its last calculated value."""
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            size = sum(member.file_size for member in archive.infolist())
        if size > _LARGEST_EXPANSION * limits.MAX_SHEET_BYTES:
            raise ValueError(f"it unpacks to {size:,} bytes")
        with warnings.catch_warnings(action="ignore"):  # Of styles that we do not read.
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=calculated)
                for calculated in (True, False)
            )
            visible = [sheet for sheet in values.worksheets if sheet.sheet_state == "visible"]
            return {sheet.title: _rows(sheet, formulas[sheet.title]) for sheet in visible}
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise.
        raise InputError(f"it is no readable .xlsx workbook ({error}): save it as CSV") from None


def write_workbook(stream: BinaryIO, rows: Iterable[Sequence[Any]]) -> None:
    """Write one sheet. Numbers become numbers, and no text becomes a formula."""
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("results")

    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            value = plain(value)
        elif _NUMBER.fullmatch(value) or not value:
            value = float(value) if value else None
        if not isinstance(value, str | float):
            return value
        # A float is given as text, since openpyxl would keep only 16 of its 17 digits.
        written = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", str(value)))
        written.data_type = "s" if isinstance(value, str) else "n"
        return written

    for row in rows:
        sheet.append([cell(value) for value in row])
    book.save(stream)
