"""The subcommands for ordinary salt solutions."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from clustermc.support.arguments.number_lists import number_list
from clustermc.support.storage import files
from clustermc.support.terminal.commands import Encoding, SheetName, TrustUnits, tell
from thermo.cli.flags import TableFile, hard_core_value
from thermo.cli.output import Output
from thermo.errors import InputError, ThermoError, check
from thermo.salts.fit import fit_contact_distance
from thermo.salts.salt import KELVIN
from thermo.salts.solution import salt_solution

_CHARGES = "Of cation and anion, such as +2,-1."
Concentrations = Annotated[
    list[str] | None, Option(help="Such as 0.1,0.2, or LOW:HIGH:COUNT, even in its logarithm.")
]


@dataclass(frozen=True)
class SolventFlags:
    """The solvent, by default water at 25 °C, and the model's options."""

    kelvin: Annotated[float | None, Option(help=f"The temperature.  [default: {KELVIN}]")] = None
    celsius: Annotated[float | None, Option(help="The same, in °C.")] = None
    dielectric: Annotated[float | None, Option(help="The solvent's.  [default: water's]")] = None
    density: Annotated[float | None, Option(help="Its density, kg/L.  [default: water's]")] = None
    hard_core: Annotated[
        str | None, Option(help="none, bcc, low-density, carnahan-starling or B/a^3.")
    ] = None
    solvation: Annotated[str | None, Option(help="ensemble (the default), modes or shape.")] = None
    cutoff: Annotated[str | None, Option(help="The shipped table.  [default: bjerrum]")] = None
    tables: TableFile = None

    def solvent(self) -> dict[str, float]:
        """The arguments that describe it, as far as they are given."""
        if None not in (self.kelvin, self.celsius):
            raise InputError("give --kelvin or --celsius, not both")
        if self.celsius is not None and not self.celsius > -273.15:
            raise InputError(f"--celsius must be above absolute zero, got {self.celsius:g} °C")
        kelvin = self.kelvin if self.celsius is None else round(self.celsius + 273.15, 9)
        values = {"kelvin": kelvin, "dielectric": self.dielectric, "density": self.density}
        return {name: value for name, value in values.items() if value is not None}

    def options(self) -> dict[str, Any]:
        """The arguments for `Model`."""
        named = {"solvation": self.solvation, "cutoff": self.cutoff, "tables": self.tables}
        return named | {"hard_core": hard_core_value(self.hard_core)}


def solution(
    charges: Annotated[str, Option(help=_CHARGES)],
    flags: SolventFlags,
    out: Output,
    a_angstrom: Annotated[float | None, Option(help="The contact distance of the ions.")] = None,
    a_nm: Annotated[float | None, Option(help="The same, in nm.")] = None,
    molality: Concentrations = None,
    molarity: Concentrations = None,
) -> None:
    """Activity, osmotic coefficient and species of a salt, by default in water at 25 °C.

    Example: clustermc-thermo solution --charges +2,-1 --a-angstrom 6.1 --molality 0.001:0.5:20
    """
    lists = {"molality": molality, "molarity": molarity}
    given: dict[str, Any] = {
        name: number_list(f"--{name}", texts, logarithmic=True, from_zero=True).squeeze()
        for name, texts in lists.items()
        if texts
    }
    found = salt_solution(
        charges, a_angstrom, a_nm=a_nm, **given | flags.solvent() | flags.options()
    )
    out.give_results(found, None)
    if out.plot:
        from thermo.salts import plots

        out.draw(partial(plots.plot_shares, found), partial(plots.plot_activity, found))


def fit(
    flags: SolventFlags,
    out: Output,
    file: Annotated[
        Path | None, Argument(help="Measurements, as CSV, TSV or .xlsx.  [default: the example]")
    ] = None,
    charges: Annotated[str | None, Option(help=f"{_CHARGES} For rows that give none.")] = None,
    z: Annotated[int | None, Option("--z", help="Or the larger charge over the smaller,")] = None,
    q0: Annotated[int | None, Option(help="and the smaller.  [default: 1]")] = None,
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
    from thermo.salts.measurements import QUANTITIES, Measurements

    if charges and (z, q0) != (None, None):
        raise InputError("give --charges, or --z and --q0, but not both")
    for name, value in ("z", z), ("q0", q0):
        check.whole(name, 1 if value is None else value, 1, 100)
    source = file or files.shipped("activity.csv")
    given = {
        name: value
        for name, value in {"charges": charges, "z": z, "q0": q0}.items()
        if value is not None
    }
    data = Measurements(
        read_sheet(source, QUANTITIES, encoding, sheet), given | flags.solvent(), trust_units
    )
    salts, fits = data.salts(), []
    wanted, held = (
        {name.casefold(): name for name in salt or ()},
        {each["name"].casefold() for each in salts},
    )
    if unknown := [name for folded, name in wanted.items() if folded not in held]:
        raise InputError(f"{source.name} has no usable rows for {', '.join(sorted(unknown))}")
    tell(f"{source.name}: {data.account}")
    for note in data.notes:
        tell(f"note: {source.name}, {note}")
    failures = [f"{problem} (the row is left out)" for problem in data.problems]
    for each in salts:
        try:
            if not salt or each["name"].casefold() in wanted:
                fits.append(
                    fit_contact_distance(**each, posterior=posterior, seed=seed, **flags.options())
                )
        except ThermoError as error:
            failures.append(f"{each['name'] or 'the salt'}: {error}")
    for failure in failures or ["it has no measurements"] * (not fits):
        tell(f"error: {source.name}, {failure}")
    if fits:
        out.give_results(fits, None)
    if fits and out.plot:
        from thermo.salts import plots

        out.draw(*(partial(plots.plot_fit, each) for each in fits))
    if failures or not fits:
        raise Exit(1)
