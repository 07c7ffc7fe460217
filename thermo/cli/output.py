"""Where a subcommand's results go, and in what form."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from clustermc.support.display import figures
from clustermc.support.display.printing import column_lines, rows_of
from clustermc.support.sheets import writing
from clustermc.support.storage import files, strict_json
from thermo.errors import InputError
from thermo.real_units import RealUnits
from thermo.results import Columns, Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: A result, and its values in real units if those were asked for.
Converted = tuple[Result, Columns]


def _lines(results: list[Converted]) -> Iterator[str]:
    for index, (result, real) in enumerate(results):
        yield from [""] * bool(index)
        yield from result.lines()
        yield from itertools.chain([""], column_lines(real)) if real else ()


def _rows(results: list[Converted]) -> Iterator[Sequence[Any]]:
    for index, (result, real) in enumerate(results):
        columns = result.columns() | real
        settings = result.conditions
        if index == 0:
            yield [*columns, "settings"]
        yield from ((*row, settings) for row in rows_of(columns))


@dataclass(frozen=True)
class Output:
    """The flags that choose it. They are checked before any work is done."""

    as_json: Annotated[bool, Option("--json", help="Give JSON.")] = False
    as_csv: Annotated[bool, Option("--csv", help="Give CSV.")] = False
    output: Annotated[
        Path | None, Option(help="Write to this .csv, .tsv, .json, .xlsx or text file.")
    ] = None
    plot: Annotated[Path | None, Option(help="Draw a figure into this .png, .pdf or .svg.")] = None
    force: Annotated[bool, Option("--force", help="Replace existing files.")] = False

    def __post_init__(self) -> None:
        if self.as_json and self.as_csv:
            raise InputError("give --json or --csv, not both")
        if self.plot:
            figures.check_target(self.plot, self.force)
        if self.output:
            writing.format_of(self.output)
            files.check_writable(self.output, self.force)

    def give(self, lines: Iterable[str], fields: Any, rows: Iterable[Sequence[Any]]) -> None:
        """Print or write whichever of the three forms is wanted, a piece at a time."""
        form = "json" if self.as_json else "csv" if self.as_csv else writing.format_of(self.output)
        if form == "json":
            pieces = itertools.chain(strict_json.pieces(fields), "\n")
            writing.write_text(pieces, self.output, self.force)
        elif form:
            writing.write_rows(rows, form, self.output, self.force)
        else:
            writing.write_text((f"{line}\n" for line in lines), self.output, self.force)

    def give_results(self, results: Result | Sequence[Result], units: RealUnits | None) -> None:
        """Give results, each followed by its values in real units."""
        listed = [results] if isinstance(results, Result) else results
        converted = [(result, units.convert(result) if units else {}) for result in listed]
        fields = [result.fields() | real for result, real in converted]
        is_single = isinstance(results, Result)
        self.give(_lines(converted), fields[0] if is_single else fields, _rows(converted))

    def draw(self, *drawings: Callable[["Axes"], object]) -> None:
        """Write the figure, with a panel for each drawing."""
        assert self.plot is not None
        figure, axes = figures.panels(len(drawings))
        for drawing, ax in zip(drawings, axes, strict=True):
            drawing(ax)
        figures.save(figure, self.plot, self.force)
