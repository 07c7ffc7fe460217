"""Where a subcommand's results go, and in what form."""

import csv
import io
import json
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from typer import Option

from thermo.errors import InputError
from thermo.real_units import RealUnits
from thermo.results import Result, format_columns

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Rows = list[dict[str, Any]]


def _strict(value: Any) -> Any:
    """Plain JSON values, with null for an infinite number."""
    match value:
        case np.ndarray() | np.generic():
            return _strict(value.tolist())
        case dict():
            return dict(zip(value, map(_strict, value.values()), strict=True))
        case list() | tuple():
            return list(map(_strict, value))
    return None if value in (math.inf, -math.inf) else value


def _csv(rows: Rows) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, rows[0], lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().rstrip()


def _rows(result: Result, real: dict[str, Any]) -> Rows:
    columns = result.columns() | real
    settings = " ".join(str(result.settings).replace("\n", "; ").split())
    values = zip(*(np.ravel(column).tolist() for column in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) | {"settings": settings} for row in values]


@dataclass(frozen=True)
class Output:
    """The flags that choose it. They are checked before any work is done."""

    as_json: Annotated[bool, Option("--json", help="Give JSON.")] = False
    as_csv: Annotated[bool, Option("--csv", help="Give CSV.")] = False
    output: Annotated[Path | None, Option(help="Write to this .csv, .json or text file.")] = None
    plot: Annotated[Path | None, Option(help="Draw a figure into this .png, .pdf or .svg.")] = None
    force: Annotated[bool, Option("--force", help="Replace existing files.")] = False

    def __post_init__(self) -> None:
        if self.as_json and self.as_csv:
            raise InputError("give --json or --csv, not both")
        if self.plot and self.plot.suffix.lower() not in (".png", ".pdf", ".svg"):
            raise InputError(f"--plot needs a .png, .pdf or .svg file, got {self.plot}")
        for path in filter(None, (self.output, self.plot)):
            if not path.parent.is_dir():
                raise InputError(f"cannot write {path}: there is no folder {path.parent}")
            if path.exists() and not self.force:
                raise InputError(f"{path} exists: use --force to replace it")

    def give(
        self, text: Callable[[], str], fields: Callable[[], Any], rows: Callable[[], Rows]
    ) -> None:
        """Print or write whichever of the three forms is wanted."""
        suffix = self.output.suffix.lower() if self.output else ""
        if self.as_json or (suffix == ".json" and not self.as_csv):
            content = json.dumps(_strict(fields()), indent=2, allow_nan=False)
        else:
            content = _csv(rows()) if self.as_csv or suffix == ".csv" else text()
        if self.output:
            _replace(self.output, f"{content}\n".encode())
        else:
            print(content)

    def give_results(self, results: Result | Sequence[Result], units: RealUnits | None) -> None:
        """Give results, each followed by its values in real units."""
        listed = [results] if isinstance(results, Result) else results
        pairs = [(result, units.convert(result) if units else {}) for result in listed]

        def text() -> str:
            reports = [
                r.report() + (f"\n\n{format_columns(real)}" if real else "") for r, real in pairs
            ]
            return "\n\n".join(reports)

        def fields() -> Any:
            each = [result.as_dict() | real for result, real in pairs]
            return each[0] if isinstance(results, Result) else each

        self.give(text, fields, lambda: [row for pair in pairs for row in _rows(*pair)])

    def draw(self, *drawings: Callable[["Axes"], object]) -> None:
        """Write the figure, with a panel for each drawing."""
        from thermo import plots

        assert self.plot is not None
        figure, axes = plots.panels(len(drawings))
        for drawing, ax in zip(drawings, axes, strict=True):
            drawing(ax)
        image = io.BytesIO()
        figure.savefig(image, format=self.plot.suffix.lower()[1:], dpi=200)
        _replace(self.plot, image.getvalue())


def _replace(path: Path, content: bytes) -> None:
    """An old file survives a write that fails."""
    scratch = path.with_name(f".{path.name}.part")
    try:
        scratch.write_bytes(content)
        scratch.replace(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error
    finally:
        if scratch.exists():
            scratch.unlink()
