"""The subcommand for any mixture of ions."""

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from typer import Argument, BadParameter, Exit, Option

from clustermc.support.arguments.number_lists import number_list
from clustermc.support.sheets.pairs import check_target, write_pairs
from clustermc.support.terminal.commands import Encoding, SheetName, TrustUnits, given, tell_of_file
from clustermc.support.terminal.ions import Numbers, SolventFlags
from clustermc.support.terminal.output import OutputWithPlot, Pairs, drawing
from thermo.errors import InputError, ThermoError
from thermo.hnc.electrolyte import Electrolyte
from thermo.hnc.fitted_salt import load_salts
from thermo.hnc.results import MixtureState


def _ion(text: str) -> tuple[str, float, float]:
    try:
        name, charge, diameter = (part.strip() for part in text.replace("\u2212", "-").split(":"))
        charge = charge[-1] + (charge[:-1] or "1") if charge.endswith(("+", "-")) else charge
        return name, float(charge), float(diameter)
    except ValueError:
        raise InputError(
            f"--ion takes NAME:CHARGE:DIAMETER, such as Na:+1:4.4, and not {text!r}"
        ) from None


@dataclass(frozen=True)
class MixtureFlags(SolventFlags):
    """The ions and their solvent, or fitted salts."""

    density: Annotated[float | None, Option(help="The solvent's, in kg/L.")] = None
    ion: Annotated[Numbers, Option(help="NAME:CHARGE:DIAMETER in Å, once for each kind.")] = None
    cores: Annotated[str | None, Option(help="hard (the default), or wca for soft ions.")] = None
    molar_volumes: Annotated[Numbers, Option(help="Of the ions in cm3/mol, for molalities.")] = None
    molar_masses: Annotated[Numbers, Option(help="In g/mol, for a solution's density.")] = None
    salts: Annotated[
        list[Path] | None, Option(help="In place of --ion: a file from fit --save.")
    ] = None
    salt: Annotated[Numbers, Option(help="Take only the salt of this name from it.")] = None

    def conditions(self) -> dict[str, Any]:
        return super().conditions() | given(density=self.density)

    def fluid(self, **solvent: Any) -> Electrolyte:
        """The mixture. A `solvent` takes the place of the one that the flags describe."""
        if bool(self.ion) == bool(self.salts) or (self.salt and self.ion):
            raise BadParameter("give --ion for each kind, or else --salts")
        lists = given(molar_volumes=self.molar_volumes, molar_masses=self.molar_masses)
        options: dict[str, Any] = {
            n: number_list(f"--{n.replace('_', '-')}", v) for n, v in lists.items()
        }
        options |= given(cores=self.cores) | (solvent or self.conditions())
        if self.ion:
            names, charges, diameters = zip(*map(_ion, self.ion), strict=True)
            return Electrolyte(charges, diameters, names=names, **options)
        if options:
            raise InputError("fitted salts have their own solvent, cores and volumes: give none")
        held = [each for path in self.salts or () for each in load_salts(path)]
        names = tuple(each.name for each in held)
        if unknown := [name for name in self.salt or () if name not in names]:
            raise InputError(f"no salt is called {unknown[0]!r}: there are {', '.join(names)}")
        wanted = self.salt or dict.fromkeys(names)
        return Electrolyte.of_salts([s for name in wanted for s in held if s.name == name])


def _typed(flag: str, texts: list[str]) -> Any:
    rows = [number_list(flag, [text]) for text in texts]
    if len({len(row) for row in rows}) > 1:
        raise InputError(f"each {flag} must have one value for each ion or salt")
    return rows[0] if len(rows) == 1 else np.array(rows)


def _whole_file(
    flags: MixtureFlags, file: Path, unit: str | None, balance: str | None, *how: Any
) -> tuple[MixtureState | None, dict[str, Any], bool]:
    """The states of the rows that can be solved, their other cells, and whether any cannot."""
    from clustermc.support.sheets.records import stacked
    from thermo.hnc.compositions import Compositions, unit_named

    fluid = flags.fluid()
    if not (default := unit_named(unit or ("mol/kg" if flags.salts else "mol/L"))):
        raise InputError(f"--unit must be such as mol/L, mM or mol/kg, got {unit!r}")
    charges: dict[str, float | None] = dict.fromkeys(fluid.components)
    charges |= {name: charge for name, charge, _ in map(_ion, flags.ion or ())}
    data = Compositions(file, charges, balance, default, *how)
    records, own = data.records, flags.conditions()
    if flags.salts:
        own = {"kelvin": fluid.solvent.kelvin, "dielectric": fluid.solvent.dielectric}
    rows = []
    for row, where in records.with_solvents(own):
        try:
            if flags.salts and not np.allclose([where.kelvin, where.dielectric], [*own.values()]):
                raise InputError(f"the salts were fitted in {fluid.solvent}")
            rows.append((row.line, where, data.arguments(row)))
        except InputError as error:
            records.problems.append(f"line {row.line}: {error}")

    def solved(rows: list[Any]) -> MixtureState:
        columns = {name: [row[2][name] for row in rows] for name in rows[0][2]}
        each = fluid if flags.salts else flags.fluid(solvent=stacked([row[1] for row in rows]))
        return each.state(**columns, balance=balance)

    def usable(rows: list[Any]) -> list[Any]:
        try:
            with warnings.catch_warnings(action="ignore"):
                solved(rows)
        except ThermoError as error:
            if rows[1:]:
                return usable(rows[: len(rows) // 2]) + usable(rows[len(rows) // 2 :])
            records.problems.append(f"line {rows[0][0]}: {error}")
            return []
        return rows

    rows = rows and usable(rows)
    failures = [f"{problem} (the row is left out)" for problem in records.problems]
    failures += [] if rows or failures else ["it has no compositions"]
    tell_of_file(file.name, records.account, records.notes, failures)
    return solved(rows) if rows else None, data.copied([row[0] for row in rows]), bool(failures)


def mixture(
    flags: MixtureFlags,
    out: OutputWithPlot,
    file: Annotated[
        Path | None, Argument(help="Compositions, with a column for each ion or salt.")
    ] = None,
    molarity: Annotated[Numbers, Option(help="Such as 0.1,0.1: one for each ion or salt.")] = None,
    molality: Annotated[Numbers, Option(help="The same, for results on the molal scale.")] = None,
    solution_density: Annotated[Numbers, Option(help="In kg/L, for each composition.")] = None,
    balance: Annotated[str | None, Option(help="Set this ion so as to leave no charge.")] = None,
    pairs: Pairs = None,
    unit: Annotated[
        str | None, Option(help="Of columns with none.  [default: mol/L, or mol/kg for salts]")
    ] = None,
    encoding: Encoding = None,
    sheet: SheetName = None,
    trust_units: TrustUnits = False,
) -> None:
    """Give each ion's activity, the pressure and the screening of any mixture.

    Repeat --molarity for several compositions, or give a file.

    \b
    Examples:
      clustermc-thermo mixture --ion Na:+1:4.4 --ion Cl:-1:3.6 --molarity 0.1,0.1 --pairs g.csv
      clustermc-thermo mixture --ion Ca:+2:7 --ion Cl:-1:3.6 --molarity 0.05,0 --balance Cl
    """
    check_target(pairs, out.force)
    typed = given(molarity=molarity, molality=molality)
    if len(typed) + bool(file) != 1 or (file and solution_density) or (unit and not file):
        raise BadParameter(
            "give --molarity or --molality, perhaps with --solution-density; or else a file, "
            "perhaps with --unit"
        )
    copied, has_failed = dict[str, Any](), False
    if file:
        state, copied, has_failed = _whole_file(
            flags, file, unit, balance, trust_units, encoding, sheet
        )
    else:
        columns = {name: _typed(f"--{name}", texts) for name, texts in typed.items()}
        if solution_density:
            columns["solution_density"] = number_list(
                "--solution-density", solution_density
            ).squeeze()
        state = flags.fluid().state(**columns, balance=balance)
    if state:
        out.give_results(state, lambda columns: copied)
        if pairs:
            write_pairs(state.pair_columns(), pairs, out.force)
        names = ["pairs", "activities"] if np.size(state.energy) > 1 else ["pairs"]
        out.draw(*(drawing(f"thermo.hnc.plots:plot_{name}", state) for name in names))
    if has_failed:
        raise Exit(1)
