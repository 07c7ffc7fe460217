"""Read a CSV or TSV file as people and their spreadsheets save it."""

import codecs
import csv
import io
import itertools
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from clustermc import limits
from clustermc.batch.columns import meaning
from clustermc.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_ROWS_ABOVE_HEADER = 50
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_MAY_BE_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")


@dataclass(frozen=True)
class Sheet:
    """A header, the position of each column that we know, and rows with their line numbers."""

    header: list[str]
    positions: dict[str, int]
    rows: list[tuple[int, list[str]]]
    delimiter: str

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """The marks that some cell uses as a decimal point beyond doubt."""
        cells = (
            row[i].strip() for _, row in self.rows for i in self.positions.values() if i < len(row)
        )
        plain = "".join(
            c for c in cells if _NUMBER.fullmatch(c) and not _MAY_BE_THOUSANDS.fullmatch(c)
        )
        return set(plain) & set(".,") or {"," if self.delimiter == ";" else "."}

    def number(self, cell: str) -> float:
        """The value of a cell with a decimal point or comma."""
        text = cell.strip().replace("\u2212", "-")
        if not _NUMBER.fullmatch(text):
            raise InputError(f"{cell!r} is not a number")
        if _MAY_BE_THOUSANDS.fullmatch(text) and self._decimal_marks != {text[-4]}:
            raise InputError(
                f"{cell!r} is ambiguous: is {text[-4]!r} a decimal mark or a thousands separator? "
                "Add a zero or remove the mark"
            )
        return float(text.replace(",", "."))


def _decode(raw: bytes, encoding: str | None) -> str:
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError("it is a workbook or an archive: save it as CSV")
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
        return text
    raise InputError(f"it is not text in {encoding or 'UTF-8 or Windows-1252'}: give --encoding")


def _records(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """The rows that are not blank, each with the line on which it starts."""
    reader = csv.reader(
        io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    line = 1
    try:
        for row in reader:
            if any(cell.strip() for cell in row):
                yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"line {line}: a quotation mark is misplaced or a cell is too long ({error})"
        ) from None


def _find_header(text: str) -> tuple[str, str, int]:
    """The delimiter, the text from the header on, and the number of lines above it."""
    lines = list(itertools.islice(io.StringIO(text, newline=""), _ROWS_ABOVE_HEADER))

    def known(choice: tuple[int, str]) -> int:
        cells = lines[choice[0]].split(choice[1])
        return len({meaning(cell.strip().strip("\"'")) for cell in cells} - {None})

    choices = list(itertools.product(range(len(lines)), ",;\t|"))
    if not choices or not known(best := max(choices, key=known)):
        raise InputError("no header was found: it needs columns such as m, z and T")
    return best[1], text[sum(map(len, lines[: best[0]])) :], best[0]


def _parse(text: str) -> Sheet:
    delimiter, body, skipped = _find_header(text)
    records = itertools.islice(
        _records("\n" * skipped + body, delimiter), limits.MAX_BATCH_ROWS + 2
    )
    (_, header), *rows = records
    if len(rows) > limits.MAX_BATCH_ROWS:
        raise InputError(f"it has more than the limit of {limits.MAX_BATCH_ROWS:,} rows")
    if not rows:
        raise InputError("it has a header but no rows")
    header = [name.strip() for name in header]
    while not header[-1] and not any(
        cell.strip() for _, row in rows for cell in row[len(header) - 1 :]
    ):
        header.pop()
    positions: dict[str, int] = {}
    for position, name in enumerate(header):
        if argument := meaning(name):
            if argument not in positions:
                positions[argument] = position
            elif name != "R":  # Beside a cutoff column, R is the result of an earlier run.
                raise InputError(
                    f"the columns {header[positions[argument]]!r} and {name!r} both give {argument}"
                )
    return Sheet(header, positions, rows, delimiter)


def read_sheet(path: Path, encoding: str | None = None) -> Sheet:
    """Read a file in UTF-8, UTF-16, Windows-1252 or `encoding`, skipping lines above its header."""
    try:
        with path.open("rb") as stream:
            raw = stream.read(limits.MAX_BATCH_BYTES + 1)
        if len(raw) > limits.MAX_BATCH_BYTES:
            raise InputError(f"it exceeds the limit of {limits.MAX_BATCH_BYTES:,} bytes")
        return _parse(_decode(raw, encoding))
    except (OSError, InputError) as error:
        raise InputError(
            f"cannot read {path}: {getattr(error, 'strerror', None) or error}"
        ) from None
