"""The subcommands for ordinary salt solutions."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, BadParameter, Exit, Option

from clustermc.support.arguments import check
from clustermc.support.storage import files
from clustermc.support.terminal.commands import Encoding, SheetName, TrustUnits, given, tell
from clustermc.support.terminal.ions import IonFlags, SaltFlags, SizeFlags, WholeZ
from clustermc.support.terminal.output import OutputWithPlot, drawing
from clustermc.support.terminal.rows import as_far_as_possible
from thermo.cli.flags import (
    Concentrations,
    EquationFile,
    Reference,
    TableFile,
    given_amounts,
    hard_core_value,
    theory_name,
)
from thermo.errors import InputError, ThermoError
from thermo.salts.fit import fit_contact_distance
from thermo.salts.solution import salt_solution


@dataclass(frozen=True)
class SolutionFlags:
    """The solvent's density, and the model's options."""

    density: Annotated[float | None, Option(help="Its density, kg/L.  [default: water's]")] = None
    hard_core: Annotated[
        str | None, Option(help="none, bcc, low-density, carnahan-starling or B/a^3.")
    ] = None
    solvation: Annotated[str | None, Option(help="ensemble (the default), modes or shape.")] = None
    cutoff: Annotated[str | None, Option(help="The shipped table.  [default: bjerrum]")] = None
    tables: TableFile = None
    reference: Reference = False
    equation: EquationFile = None

    def options(self) -> dict[str, Any]:
        """The arguments that choose the theory's model, or the reference equation."""
        named: dict[str, Any] = {
            "solvation": self.solvation,
            "cutoff": self.cutoff,
            "tables": self.tables,
        }
        named |= {"theory": theory_name(None, self.reference, self.equation)}
        return named | {"hard_core": hard_core_value(self.hard_core), "equation": self.equation}


@dataclass(frozen=True)
class FitFlags(SaltFlags):
    """The charges and the solvent, for rows that give none."""

    z: WholeZ = None
    q0: Annotated[int | None, Option(help="The smaller charge.  [default: 1]")] = None


def solution(
    salt: IonFlags,
    flags: SolutionFlags,
    out: OutputWithPlot,
    molality: Concentrations = None,
    molarity: Concentrations = None,
) -> None:
    """Activity, osmotic coefficient and species of a salt, by default in water at 25 °C.

    Example: clustermc-thermo solution --charges +2,-1 --a-angstrom 6.1 --molality 0.001:0.5:20
    """
    if (salt.z, salt.charges) == (None, None):
        raise BadParameter("give --charges, or --z")
    cation, anion = salt.pair()
    amounts = given_amounts(molality=molality, molarity=molarity)
    options = salt.solvent(with_density=True) | given(
        density=flags.density, a_nm=salt.a_nm, size_ratio=salt.ratio
    )
    solve = partial(
        salt_solution, (cation, -anion), salt.contact_angstrom, **options | flags.options()
    )
    solved = as_far_as_possible(solve, **amounts)
    out.give_results(found := solved.answer)
    names = ["shares", "activity"] if found.species else ["activity"]
    out.draw(*(drawing(f"thermo.salts.plots:plot_{name}", found) for name in names))
    solved.finish()


def fit(
    ions: FitFlags,
    sizes: SizeFlags,
    flags: SolutionFlags,
    out: OutputWithPlot,
    file: Annotated[
        Path | None, Argument(help="Measurements, as CSV, TSV or .xlsx.  [default: the example]")
    ] = None,
    salt: Annotated[list[str] | None, Option(help="Fit only the salt of this name.")] = None,
    posterior: Annotated[bool, Option("--posterior", help="Add emcee's credible band.")] = False,
    seed: Annotated[int, Option(help="Seed of the posterior's random numbers.")] = 0,
    encoding: Encoding = None,
    sheet: SheetName = None,
    trust_units: TrustUnits = False,
) -> None:
    """Fit each salt's contact distance to its measured activity coefficients.

    A salt may have up to 2000 points.

    Example: clustermc-thermo fit activity.csv --plot fits.png
    """
    from clustermc.support.sheets.reading import read_sheet
    from thermo.salts.columns import QUANTITIES
    from thermo.salts.measurements import Measurements

    for name, value in given(z=ions.z, q0=ions.q0).items():
        check.whole(name, value, 1, 100)
    options = flags.options() | given(size_ratio=sizes.ratio)
    source = file or files.shipped("activity.csv")
    defaults = given(charges=ions.charges, z=ions.z, q0=ions.q0, density=flags.density)
    # Unless the solvent is named or has a pressure, a row may have another temperature.
    defaults = ions.solvent(bare_is_water=False, with_density=True) | defaults
    data = Measurements(read_sheet(source, QUANTITIES, encoding, sheet), defaults, trust_units)
    salts, fits, wanted = data.salts, [], {name.casefold(): name for name in salt or ()}
    held = {each["name"].casefold() for each in salts}
    if unknown := [name for folded, name in wanted.items() if folded not in held]:
        raise InputError(f"{source.name} has no usable rows for {', '.join(sorted(unknown))}")
    tell(f"{source.name}: {data.account}")
    if any("kelvin" in each and "dielectric" not in each for each in salts):
        tell("note: the solvent is water, with its dielectric constant at that temperature")
    for note in data.notes:
        tell(f"note: {source.name}, {note}")
    failures = [f"{problem} (the row is left out)" for problem in data.problems]
    for each in salts:
        try:
            if not salt or each["name"].casefold() in wanted:
                fits.append(fit_contact_distance(**each, posterior=posterior, seed=seed, **options))
        except ThermoError as error:
            failures.append(f"{each['name'] or 'the salt'}: {error}")
    if not (fits or failures):
        failures.append("it has no measurements")
    for failure in failures:
        tell(f"error: {source.name}, {failure}")
    if fits:
        out.give_results(fits)
        out.draw(*(drawing("thermo.salts.plots:plot_fit", each) for each in fits))
    if failures:
        raise Exit(1)
