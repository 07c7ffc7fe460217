"""Results to a file or to stdout, in the format that the flags or the file's name ask for."""

import csv
import io
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from clustermc.errors import InputError
from clustermc.support.display.printing import printable
from clustermc.support.storage import files

FORMATS = {".csv": "csv", ".tsv": "tsv", ".tab": "tsv", ".json": "json", ".xlsx": "xlsx"}
_UNSUPPORTED = (".xls", ".xlsm", ".xlsb", ".ods", ".parquet", ".h5", ".gz", ".zip")
_PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def format_of(path: Path | None) -> str | None:
    """The format that a file's name stands for, if any."""
    suffix = path.suffix.lower() if path else ""
    if suffix in _UNSUPPORTED:
        raise InputError(f"cannot write {suffix} files: use .csv, .tsv, .json or .xlsx")
    return FORMATS.get(suffix)


def _inert(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if not isinstance(cell, str) or _PLAIN_NUMBER.fullmatch(cell):
        return cell
    is_formula = cell.lstrip().startswith(tuple("=+-@")) or cell.startswith(("\t", "\r"))
    return "'" + cell if is_formula else cell


def _delimited(rows: Iterable[Sequence[Any]], delimiter: str) -> Iterator[str]:
    for row in rows:
        line = io.StringIO()
        csv.writer(line, delimiter=delimiter).writerow(map(_inert, row))
        yield line.getvalue().removesuffix("\r\n") + "\n"


def write_text(pieces: Iterable[str], path: Path | None, force: bool) -> None:
    """Write UTF-8 piece by piece, to stdout if there is no path."""
    if path is None:
        pieces = map(printable, pieces) if sys.stdout.isatty() else pieces
        sys.stdout.flush()
        sys.stdout.buffer.writelines(piece.encode() for piece in pieces)
        sys.stdout.buffer.flush()
        return
    with files.writing(path, force) as stream:
        stream.writelines(piece.encode() for piece in pieces)


def write_rows(rows: Iterable[Sequence[Any]], form: str, path: Path | None, force: bool) -> None:
    """Write a header and rows as "csv", "tsv" or "xlsx", with decimal points."""
    if form == "xlsx" and path:
        from clustermc.support.sheets.workbook import write_workbook

        with files.writing(path, force) as stream:
            write_workbook(stream, rows)
        return
    lines: Iterable[str] = _delimited(rows, "\t" if form == "tsv" else ",")
    if path and isinstance(rows, list):
        # Without a byte-order mark, Excel takes UTF-8 for a code page.
        lines = list(lines)
        lines = lines if all(line.isascii() for line in lines) else ["\ufeff", *lines]
    write_text(lines, path, force)
