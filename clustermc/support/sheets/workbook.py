"""Excel's .xlsx, through openpyxl."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Sequence
from typing import Any, BinaryIO

import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.cell.rich_text import CellRichText

from clustermc.errors import InputError
from clustermc.support.arguments import limits
from clustermc.support.sheets.sheet import NUMBER, Exact, Row
from clustermc.support.sheets.text import trimmed
from clustermc.support.storage.strict_json import plain

_LARGEST_EXPANSION = 10  # Of the unpacked size over the limit on a file.
# Text that loses nothing by becoming a number, unlike 007 or an identifier of twenty digits.
_NUMBER = re.compile(r"[+-]?(0|[1-9]\d{0,14})(\.\d+)?([eE][+-]?\d{1,2})?", re.ASCII)
_RAISED = str.maketrans("0123456789+-\u2212", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁻")


def _run(run: Any) -> str:
    """A stretch of formatted text. A superscript stays one, so that it joins no number."""
    if isinstance(run, str) or run.font.vertAlign != "superscript":
        return str(run)
    raised = run.text.translate(_RAISED)
    return f"^{raised}" if raised[:1].isascii() else raised


def _text(value: Any, formula: Any) -> str:
    if value is None:  # A formula that was never calculated must not pass for an empty cell.
        return str(formula)
    if isinstance(value, CellRichText):
        return "".join(map(_run, value))
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    return Exact(value) if is_number else str(value)


def _rows(values: Any, formulas: Any) -> list[Row]:
    """The cells that the streamed sheet of `formulas` has, with their calculated `values`."""
    formulas.reset_dimensions()  # A workbook may state its size wrongly.
    rows = {}
    for line, row in enumerate(formulas.values, 1):
        if row.count(None) < len(row):
            cells = [
                "" if formula is None else _text(values.cell(line, column).value, formula)
                for column, formula in enumerate(row, 1)
            ]
            rows[line] = trimmed(cells)
    for merged in values.merged_cells.ranges:  # Each row of numbers that it spans gets its value.
        left, top = merged.min_col, rows.get(merged.min_row, [])
        for cells in (rows.get(line, []) for line in range(merged.min_row, merged.max_row + 1)):
            if len(top) >= left and any(NUMBER.fullmatch(c.strip()) for c in cells):
                cells += [""] * (left - len(cells))
                cells[left - 1] = top[left - 1]
    return [row for row in rows.items() if row[1]]


def read_workbook(raw: bytes) -> dict[str, list[Row]]:
    """The rows of each visible sheet, by name. A formula gives its last calculated value."""
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            size = sum(member.file_size for member in archive.infolist())
        if size > _LARGEST_EXPANSION * limits.MAX_SHEET_BYTES:
            raise ValueError(f"it unpacks to {size:,} bytes")
        with warnings.catch_warnings(action="ignore"):  # Of styles that we do not read.
            values = openpyxl.load_workbook(io.BytesIO(raw), data_only=True, rich_text=True)
            formulas = openpyxl.load_workbook(io.BytesIO(raw), read_only=True)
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
