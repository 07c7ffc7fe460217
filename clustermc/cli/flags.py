"""Flags and output that several subcommands share."""

import contextlib
from collections.abc import Iterator
from typing import Annotated

from typer import Exit, Option

from clustermc.cluster.sizes import checked_size_ratio, diameters
from clustermc.errors import AbsentClusterError, InputError
from clustermc.support.terminal.output import Output

M = Annotated[int, Option("--m", help="Number of satellites, 1 to 6.")]
Z = Annotated[float, Option("--z", help="Charge of the central ion, in satellite charges.")]
Temperature = Annotated[float, Option("--T", help="Reduced temperature, D a kT / (z q0^2).")]
Rule = Annotated[str, Option("--cutoff", help="optimal, bjerrum, a radius, or such as 0.196/T.")]
Diameter = Annotated[float, Option(help="Closest approach of two satellites, in units of a.")]
BondLength = Annotated[float, Option(help="Unlike ions this near are bonded, in units of a.")]
Seed = Annotated[int, Option(help="Seed of the random numbers.")]
Threads = Annotated[int | None, Option(help="Number of threads.  [default: every core]")]


def satellite_size(size_ratio: float | None, diameter: float | None) -> float:
    """The satellites' diameter: as it is given, or from the centre's diameter over theirs."""
    if size_ratio is None:
        return 1.0 if diameter is None else diameter
    if diameter not in (None, 1):
        raise InputError("the ions' sizes take the place of --satellite-diameter")
    return diameters(checked_size_ratio(size_ratio))[1]


@contextlib.contextmanager
def unless_absent(out: Output) -> Iterator[None]:
    """That a rule has no such cluster is an answer, and no failure."""
    try:
        yield
    except AbsentClusterError as absence:
        fields = {"exists": False, "note": str(absence)}
        out.give([absence], fields, [fields])
        raise Exit from None
