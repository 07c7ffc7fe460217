"""Subcommands for the association constants of real salts."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

import clustermc
from clustermc.cli.flags import Seed
from clustermc.errors import ClusterMCError, InputError
from clustermc.support.terminal.commands import (
    Encoding,
    Largest,
    SheetName,
    TrustUnits,
    tell_of_file,
)
from clustermc.support.terminal.ions import Numbers, SpeciesFlagsForLists, numbers
from clustermc.support.terminal.output import OutputWithPlot, drawing


@dataclass(frozen=True)
class Effort:
    """How many species, and how precisely."""

    largest: Largest = 4
    atol: Annotated[float, Option(help="Target standard error of log10 K.")] = 0.005
    seed: Seed = 0


def _on_a_grid(conditions: dict[str, Any]) -> dict[str, Any]:
    """Every temperature at every pressure. Other lists go together, entry by entry."""
    import numpy as np

    if np.ndim(conditions.get("kelvin", 0)) and np.ndim(conditions.get("bar", 0)):
        kelvin, bar = np.meshgrid(conditions["kelvin"], conditions["bar"])
        return conditions | {"kelvin": kelvin.ravel(), "bar": bar.ravel()}
    return conditions


def _for_every_row(conditions: dict[str, Any]) -> dict[str, Any]:
    if any(getattr(value, "ndim", 0) for value in conditions.values()):
        raise InputError("beside a file, a flag for the solvent takes one value")
    return conditions


def _left_out(problems: list[str]) -> list[str]:
    return [f"{problem} (the row is left out)" for problem in problems]


def salt(
    flags: SpeciesFlagsForLists,
    effort: Effort,
    out: OutputWithPlot,
    source: Annotated[
        Path | None, Option("--input", help="A CSV, TSV or .xlsx file of states.")
    ] = None,
    encoding: Encoding = None,
    sheet: SheetName = None,
    trust_units: TrustUnits = False,
) -> None:
    """Give log10 K of a salt's ion pair, triple ions and quadrupole, in any solvent.

    The bond is 2 a unless a flag gives another.

    \b
    Examples:
      clustermc salt --salt LiNO3 --a-angstrom 2.65 --solvent DME
      clustermc salt --salt NaCl --a-angstrom 2.9 --celsius 400:800:9 --bar 1000,2000 --plot K.png
    """
    conditions, failures = _on_a_grid(flags.conditions()), []
    if source:
        from clustermc.support.sheets.quantities import SOLVENT
        from clustermc.support.sheets.reading import read_sheet
        from clustermc.support.sheets.records import Records, stacked

        records = Records(read_sheet(source, SOLVENT, encoding, sheet), SOLVENT[:4], trust_units)
        media = [each for _, each in records.with_solvents(_for_every_row(conditions))]
        tell_of_file(
            source.name, records.account, records.notes, failures := _left_out(records.problems)
        )
        if not media:
            raise InputError(f"{source.name} has no usable row")
        conditions = {"solvent": stacked(media)}
    found = clustermc.salt_constants(**flags.arguments(), **conditions, **vars(effort))
    out.give_results(found)
    out.draw(drawing("clustermc.constants.plots:plot_salt_constants", found))
    if failures:
        raise Exit(1)


def fit_association(
    flags: SpeciesFlagsForLists,
    effort: Effort,
    out: OutputWithPlot,
    file: Annotated[Path | None, Argument(help="Measured constants, as CSV, TSV or .xlsx.")] = None,
    log10_K: Annotated[
        Numbers, Option("--log10-K", help="In place of a file: of association.")
    ] = None,
    direction: Annotated[str | None, Option(help="Of K: association or dissociation.")] = None,
    scale: Annotated[str | None, Option(help="Of K: molar or molal.")] = None,
    encoding: Encoding = None,
    sheet: SheetName = None,
    trust_units: TrustUnits = False,
) -> None:
    """Fit the contact distance to measured pair constants, and predict those of larger species.

    The bond is Bjerrum's unless a flag gives another.

    \b
    Examples:
      clustermc fit-association --salt LiNO3 --solvent DME --log10-K 10.5 --scale molar
      clustermc fit-association measured.csv --plot fit.png
    """
    from clustermc.batch.measured import DIRECTIONS, QUANTITIES, MeasuredConstants
    from clustermc.support.arguments import check
    from clustermc.support.sheets.reading import read_sheet

    arguments, conditions, failures = flags.arguments() | vars(effort), flags.conditions(), []
    if flags.a_angstrom or flags.a_nm:
        raise InputError("the contact distance is what is fitted: leave it out")
    arguments.pop("a_angstrom", None)  # Two diameters give only their ratio.
    if (file is None) == (log10_K is None):
        raise InputError("give a file of measured constants, or else --log10-K")
    if file is None:
        if scale is None:
            raise InputError("--log10-K leaves its unit open: give --scale molar or molal")
        sign = (
            -1
            if check.choice("direction", direction or DIRECTIONS[0], DIRECTIONS) != DIRECTIONS[0]
            else 1
        )
        measured = {"log10_K": sign * numbers("--log10-K", log10_K), "scale": scale}
        fits = [clustermc.fit_association(**arguments, **conditions, **measured)]
    else:
        table = read_sheet(file, QUANTITIES, encoding, sheet)
        data = MeasuredConstants(table, _for_every_row(conditions), direction, scale, trust_units)
        fits, failures = [], _left_out(data.records.problems)
        for name, each in data.salts(flags.salt):
            try:
                fits.append(clustermc.fit_association(**arguments | each))
            except ClusterMCError as error:
                failures.append(f"{name or 'the salt'}: {error}")
        if not (fits or failures):
            failures.append(f"it has no measurements of {flags.salt or 'any salt'}")
        tell_of_file(file.name, data.records.account, data.records.notes, failures)
    if fits:
        out.give_results(fits)
        out.draw(
            *(drawing("clustermc.constants.plots:plot_association_fit", each) for each in fits)
        )
    if failures:
        raise Exit(1)
