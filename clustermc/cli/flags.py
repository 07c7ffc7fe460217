"""Flags and output that several subcommands share."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

from clustermc.errors import AbsentClusterError
from clustermc.support.display import figures
from clustermc.support.display.printing import column_lines
from clustermc.support.storage import files
from clustermc.support.storage.strict_json import json_text

M = Annotated[int, Option("--m", help="Number of satellites, 1 to 6.")]
Z = Annotated[float, Option("--z", help="Charge of the central ion, in satellite charges.")]
Temperature = Annotated[float, Option("--T", help="Reduced temperature, D a kT / (z q0^2).")]
Rule = Annotated[str, Option("--cutoff", help="optimal, bjerrum, a radius, or such as 0.196/T.")]
Diameter = Annotated[float, Option(help="Closest approach of two satellites, in units of a.")]
BondLength = Annotated[float, Option(help="Unlike ions this near are bonded, in units of a.")]
Seed = Annotated[int, Option(help="Seed of the random numbers.")]
Threads = Annotated[int | None, Option(help="Number of threads.  [default: every core]")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
Force = Annotated[bool, Option("--force", help="Replace an existing output file.")]
Plot = Annotated[Path | None, Option(help="Draw a figure into this .png, .pdf or .svg file.")]


def given(**values: Any) -> dict[str, Any]:
    """The flags that were not left out."""
    return {name: value for name, value in values.items() if value is not None}


@contextlib.contextmanager
def unless_absent(as_json: bool) -> Iterator[None]:
    """That a cluster does not exist is an answer, and no failure."""
    try:
        yield
    except AbsentClusterError as absence:
        print(json_text({"exists": False, "note": str(absence)}) if as_json else absence)
        raise Exit from None


def report(result: Any, fields: dict[str, Any], real: dict[str, Any], as_json: bool) -> None:
    """Print a result, or its fields as JSON, with its values in real units."""
    import numpy as np

    columns = dict(zip(real, np.broadcast_arrays(*real.values()), strict=True))
    lines = column_lines(columns, digits=6) if real else []
    print(json_text(fields | real) if as_json else "\n".join([repr(result), *lines]))


def check_outputs(plot: Path | None, xyz: Path | None, force: bool) -> None:
    """Refuse, before any work is done, a figure or frames that could not be written."""
    if plot:
        figures.check_target(plot, force)
    if xyz:
        files.check_writable(xyz, force)


def draw(plot: Path | None, force: bool, *drawings: tuple[str, Any]) -> None:
    """Write a panel for each function of `clustermc.plots`, named with its argument."""
    if plot:
        from clustermc import plots

        figure, axes = figures.panels(len(drawings))
        for (name, result), ax in zip(drawings, axes, strict=True):
            getattr(plots, name)(result, ax)
        figures.save(figure, plot, force)
