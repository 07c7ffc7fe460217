"""Flags and output that several subcommands share."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

from clustermc.errors import AbsentClusterError
from clustermc.support.storage.strict_json import json_text

M = Annotated[int, Option("--m", help="Number of satellites, 1 to 6.")]
Z = Annotated[float, Option("--z", help="Charge of the central ion, in satellite charges.")]
Temperature = Annotated[float, Option("--T", help="Reduced temperature, D a kT / (z q0^2).")]
Rule = Annotated[str, Option("--cutoff", help="optimal, bjerrum, a radius, or such as 0.196/T.")]
Diameter = Annotated[float, Option(help="Closest approach of two satellites, in units of a.")]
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
