"""Delimited text: its encoding, and its rows."""

import codecs
import csv
import io
import re
import warnings
from collections.abc import Iterable, Iterator

from clustermc.errors import InputError
from clustermc.support.sheets.sheet import Row

#: Between columns, but not within such as "m (mol/kg)", "ln gamma" or "0.518 ± 0.002".
_SPACES = re.compile(r"(?<![\s±])(?<!ln)(?<!log)[ \t]+(?![\s(\[±])")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def decoded_lines(raw: bytes, encoding: str | None) -> list[str]:
    """The lines of a file in UTF-8, UTF-16, Windows-1252 or `encoding`."""
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), encoding)
    if not encoding and raw[:200].count(0) > len(raw[:200]) / 4:
        encoding = "utf-16-le" if raw[1:200:2].count(0) > raw[0:200:2].count(0) else "utf-16-be"
    for attempt in [encoding] if encoding else ["utf-8", "cp1252"]:
        try:
            text = raw.decode(attempt).rstrip("\x1a\0")
        except LookupError:
            raise InputError(f"there is no encoding {attempt!r}") from None
        except UnicodeError:
            continue
        if attempt == "cp1252" and not encoding:
            message = "the input is not UTF-8, and is read as Windows-1252: else give --encoding"
            warnings.warn(message, UnicodeWarning, stacklevel=2)
        return list(io.StringIO(text, newline=""))
    raise InputError(f"it is not text in {encoding or 'UTF-8 or Windows-1252'}: give --encoding")


def trimmed(cells: list[str]) -> list[str]:
    """A row without its empty cells at the end, of which a spreadsheet may write 16,000."""
    while cells and not "".join(cells[len(cells) // 2 :]).strip():
        del cells[len(cells) // 2 :]
    while cells and not cells[-1].strip():
        cells.pop()
    return cells


def rows(lines: Iterable[str], delimiter: str, first_line: int, strict: bool) -> Iterator[Row]:
    """The rows that are not blank."""
    if delimiter == " ":
        lines, delimiter = (_SPACES.sub("\t", line.strip()) for line in lines), "\t"
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    line = first_line
    try:
        for cells in reader:
            if trimmed(cells):
                yield line, cells
            line = first_line + reader.line_num
    except csv.Error as error:
        if strict:
            raise InputError(
                f"line {line}: a quotation mark is misplaced or a cell is too long ({error})"
            ) from None
