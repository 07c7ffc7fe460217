"""Compute a sheet's rows, and write them out beside the user's own columns."""

import csv
import io
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from clustermc.batch import cases
from clustermc.batch.reading import Sheet
from clustermc.errors import ClusterMCError, ConvergenceWarning, InputError

_RESULTS = ("ln_K", "ln_K_error", "I", "R", "converged")
_REAL_RESULTS = (
    "reduced_T",
    "bjerrum_angstrom",
    "log10_K",
    "log10_K_error",
    "log10_K_stepwise",
    "log10_K_stepwise_error",
)
_PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


@dataclass(frozen=True)
class Outcome:
    """A row's cells with its numbers in standard form, its results, and what went wrong."""

    cells: list[str]
    results: dict[str, Any]
    problem: str = ""


def _value(sheet: Sheet, argument: str, cell: str) -> Any:
    if argument == "method":
        return cell.lower()
    if argument == "cutoff" and ("/" in cell or cell[0].isalpha()):
        return cell.lower().replace(",", ".").replace("/t", "/T")
    number = sheet.number(cell)
    return int(number) if number.is_integer() and abs(number) < 1e15 else number


def _blamed(sheet: Sheet, message: str) -> str:
    """The header of the first column that an error's message names."""
    for word in re.findall(r"\w+", message.removeprefix("no optimal ")):
        if word in sheet.positions:
            return sheet.header[sheet.positions[word]]
    return sheet.header[min(sheet.positions.values())]


def _outcome(sheet: Sheet, line: int, row: list[str], defaults: dict[str, Any]) -> Outcome:
    width = len(sheet.header)
    cells, surplus = (row + [""] * width)[:width], row[width:]
    if any(cell.strip() for cell in surplus):
        extra = sheet.delimiter.join(surplus)
        cause = f"the row has more cells than the header (a decimal comma?): {extra!r}"
        return Outcome(cells, {}, f"line {line}, column {width + 1}: {cause}")
    arguments, column = dict(defaults), None
    try:
        for argument, position in sheet.positions.items():
            if cell := cells[position].strip():
                column = sheet.header[position]
                arguments[argument] = _value(sheet, argument, cell)
                cells[position], column = str(arguments[argument]), None
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", ConvergenceWarning)
            results = cases.fields(cases.compute(arguments))
    except ClusterMCError as error:
        return Outcome(
            cells, {}, f"line {line}, column {column or _blamed(sheet, str(error))}: {error}"
        )
    doubts = [str(each.message) for each in caught if each.category is ConvergenceWarning]
    results |= {"reduced_T": results["T"], "converged": not doubts}
    return Outcome(cells, results, f"line {line}: {doubts[0]}" if doubts else "")


def outcomes(sheet: Sheet, defaults: dict[str, Any]) -> Iterator[Outcome]:
    """Compute the rows in turn. `defaults` stand in for missing columns and empty cells."""
    given = sheet.positions.keys() | defaults.keys()
    if lack := cases.missing(set(given)):
        raise InputError(
            f"{lack}: add a column or a flag (the columns are {', '.join(map(repr, sheet.header))})"
        )
    return (_outcome(sheet, line, row, defaults) for line, row in sheet.rows)


def as_records(
    sheet: Sheet, done: list[Outcome], real_units: bool
) -> tuple[list[str], list[list[Any]]]:
    """The output's header and rows. A name that is taken gets a suffix; no row is left out."""
    added = [*_RESULTS, *(_REAL_RESULTS if real_units else ())]
    header = list(sheet.header)
    for name in [*added, "problem"]:
        while name in header:
            name += "_new"
        header.append(name)
    width = len(sheet.header)
    rest = [
        Outcome((row + [""] * width)[:width], {}, "not computed")
        for _, row in sheet.rows[len(done) :]
    ]
    return header, [
        [*each.cells, *map(each.results.get, added), each.problem] for each in done + rest
    ]


def _inert(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if not isinstance(cell, str) or _PLAIN_NUMBER.fullmatch(cell):
        return cell
    return (
        "'" + cell
        if cell.lstrip().startswith(tuple("=+-@")) or cell.startswith(("\t", "\r"))
        else cell
    )


def as_text(header: list[str], rows: list[list[Any]], delimiter: str = ",") -> str:
    """CSV, with decimal points."""
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(map(_inert, row) for row in [header, *rows])
    return text.getvalue()
