"""The subcommands for ordinary salt solutions."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, BadParameter, Exit, Option

from clustermc.support.arguments import check
from clustermc.support.arguments.spelling import named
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
    VolumeFlags,
    hard_core_value,
    theory_name,
)
from thermo.errors import InputError, ThermoError
from thermo.hnc.fit import fit_salt
from thermo.hnc.fitted_salt import save_salts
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
    theory: Annotated[str | None, Option(help="hnc for the integral equation.")] = None

    def options(self) -> dict[str, Any]:
        """The arguments that choose the theory's model, or the reference equation."""
        named: dict[str, Any] = {
            "solvation": self.solvation,
            "cutoff": self.cutoff,
            "tables": self.tables,
        }
        named |= {"theory": theory_name(self.theory, self.reference, self.equation)}
        return named | {"hard_core": hard_core_value(self.hard_core), "equation": self.equation}


@dataclass(frozen=True)
class FitFlags(SaltFlags):
    """The charges and the solvent, for rows that give none."""

    z: WholeZ = None
    q0: Annotated[int | None, Option(help="The smaller charge.  [default: 1]")] = None


def solution(
    salt: IonFlags,
    flags: SolutionFlags,
    volume: VolumeFlags,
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
    amounts = volume.columns(molality=molality, molarity=molarity)
    options = salt.solvent(with_density=True) | given(
        density=flags.density, a_nm=salt.a_nm, size_ratio=salt.ratio
    )
    solve = partial(
        salt_solution,
        (cation, -anion),
        salt.contact_angstrom,
        **options | flags.options() | volume.constants(),
    )
    solved = as_far_as_possible(solve, **amounts)
    out.give_results(found := solved.answer)
    names = ["shares", "activity"] if found.species else ["activity"]
    out.draw(*(drawing(f"thermo.salts.plots:plot_{name}", found) for name in names))
    solved.finish()


@dataclass(frozen=True)
class SaltFitFlags(SizeFlags):
    """The ions' sizes, and what only the fit by the integral equation takes."""

    anion_angstrom: Annotated[
        float | None, Option(help="Its diameter: with the cation's, or alone with --theory hnc.")
    ] = None
    parameters: Annotated[
        int | None, Option(help="hnc: 1 for the diameter, 2 for its slope too.  [default: 3]")
    ] = None
    molar_volume: Annotated[float | None, Option(help="hnc: the salt's, in cm3/mol.")] = None
    save: Annotated[Path | None, Option(help="hnc: write the salts to this JSON file.")] = None

    def __post_init__(self) -> None:
        """Which of them go together depends on the theory, and so `fitter` checks them."""

    def fitter(self, options: dict[str, Any], posterior: bool, seed: int) -> Callable[..., Any]:
        """The function that fits one salt of a file."""
        own: dict[str, Any] = given(parameters=self.parameters, molar_volume=self.molar_volume)
        if not _is_hnc(options):
            if flags := list(own | given(save=self.save)):
                raise InputError(f"{named(flags[0])} goes with --theory hnc")
            SizeFlags.__post_init__(self)
            options = options | given(size_ratio=self.ratio)
            return partial(fit_contact_distance, posterior=posterior, seed=seed, **options)
        sizes = {"size_ratio": self.size_ratio, "cation_angstrom": self.cation_angstrom}
        if flags := list(given(**options | sizes | {"theory": None}, posterior=posterior or None)):
            raise InputError(f"{named(flags[0])} does not go with --theory hnc")
        own |= given(anion_angstrom=self.anion_angstrom)
        return lambda name, **data: fit_salt(name, **data, **own)


def _is_hnc(options: dict[str, Any]) -> bool:
    return str(options["theory"]).lower() == "hnc"


def fit(
    ions: FitFlags,
    sizes: SaltFitFlags,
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

    With --theory hnc, fit up to three parameters, to osmotic coefficients too. A salt may have up
    to 2000 points.

    \b
    Examples:
      clustermc-thermo fit activity.csv --plot fits.png
      clustermc-thermo fit --theory hnc --salt NaCl --parameters 2 --save salts.json
    """
    from clustermc.support.sheets.reading import read_sheet
    from thermo.salts.columns import QUANTITIES, WITH_EXTRAS
    from thermo.salts.measurements import Measurements

    for name, value in given(z=ions.z, q0=ions.q0).items():
        check.whole(name, value, 1, 100)
    is_hnc, fitter = _is_hnc(flags.options()), sizes.fitter(flags.options(), posterior, seed)
    out.check(sizes.save)
    source = file or files.shipped("activity.csv")
    defaults = given(charges=ions.charges, z=ions.z, q0=ions.q0, density=flags.density)
    # Unless the solvent is named or has a pressure, a row may have another temperature.
    defaults = ions.solvent(bare_is_water=False, with_density=True) | defaults
    table = read_sheet(source, WITH_EXTRAS if is_hnc else QUANTITIES, encoding, sheet)
    data = Measurements(table, defaults, trust_units, is_hnc)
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
                fits.append(fitter(**each))
        except ThermoError as error:
            failures.append(f"{each['name'] or 'the salt'}: {error}")
    if not (fits or failures):
        failures.append("it has no measurements")
    for failure in failures:
        tell(f"error: {source.name}, {failure}")
    if fits:
        out.give_results(fits)
        if sizes.save:
            save_salts([each.salt for each in fits], sizes.save, out.force)
        plot = f"thermo.{'hnc' if is_hnc else 'salts'}.plots:plot_fit"
        out.draw(*(drawing(plot, each) for each in fits))
    if failures:
        raise Exit(1)
