"""Groups of flags that several subcommands take, and the text forms of their values."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import BadParameter, Option

from clustermc.support.arguments import check
from clustermc.support.arguments.number_lists import number_list
from clustermc.support.terminal.commands import given, warn_of_dropping
from clustermc.support.terminal.ions import GivenSalt, IonFlags, Kelvins, WholeZ
from thermo.errors import InputError
from thermo.salts.salt import checked_charges
from thermo.sources.choice import Solved, chosen_source, kind_of, refuse_foreign

Runs = Annotated[Path | None, Option(help="Stored simulations.  [default: the shipped ones]")]
TableFile = Annotated[Path | None, Option(help="A table from regen.  [default: the shipped one]")]
Clusters = Annotated[
    Path | None,
    Option("--clusters", "--table", help="From regen --clusters.  [default: the shipped table]"),
]
Reference = Annotated[
    bool, Option("--reference", help="Use the equation fitted to simulation, and not the theory.")
]
EquationFile = Annotated[
    Path | None, Option(help="A file from fit-reference, in place of the shipped equations.")
]


Concentrations = Annotated[
    list[str] | None, Option(help="Such as 0.1,0.2, or LOW:HIGH:COUNT, even in its logarithm.")
]


@dataclass(frozen=True)
class VolumeFlags:
    """What turns a salt's molality into a molarity, and its coefficients to the molal scale."""

    molar_volume: Annotated[float | None, Option(help="The salt's, in cm3/mol.")] = None
    solution_density: Annotated[
        list[str] | None, Option(help="In its place: kg/L at each concentration.")
    ] = None
    molar_mass: Annotated[float | None, Option(help="The salt's g/mol, for that density.")] = None

    def __post_init__(self) -> None:
        if self.molar_mass is not None and not self.solution_density:
            raise InputError("--molar-mass serves only with --solution-density")

    def constants(self) -> dict[str, Any]:
        """The arguments that hold at every concentration."""
        return given(molar_volume=self.molar_volume, molar_mass=self.molar_mass)

    def columns(self, **amounts: list[str] | None) -> dict[str, Any]:
        """The concentrations that are given, and the density at each."""
        columns = given_amounts(**amounts)
        if self.solution_density:
            densities = number_list("--solution-density", self.solution_density).squeeze()
            if any(each.shape != densities.shape for each in columns.values()):
                raise InputError("give one --solution-density for each concentration")
            columns["solution_density"] = densities
        return columns


def given_amounts(**flags: list[str] | None) -> dict[str, Any]:
    """The concentrations of those flags that are given."""
    return {
        name: number_list(f"--{name}", texts, logarithmic=True, from_zero=True).squeeze()
        for name, texts in given(**flags).items()
    }


def theory_name(theory: str | None, reference: bool, equation: Path | None) -> str | None:
    """The value of `theory` that the flags amount to."""
    if not (reference or equation):
        return theory
    if theory and theory.lower() != "reference":
        raise InputError(f"--theory {theory} does not go with --reference or --equation")
    return "reference"


def _word_or(read: Callable[[str], Any], text: str | None) -> Any:
    return text if text is None or text[:1].isalpha() else read(text)


def _number(flag: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{flag} needs a number, got {text!r}") from None


def hard_core_value(text: str | None) -> str | float | None:
    """A name, or the number B."""
    return _word_or(functools.partial(_number, "--hard-core"), text)


def _by_cluster(flag: str, z: int, texts: list[str] | None) -> dict[int, str]:
    """Values written as M=VALUE; a bare one belongs to the neutral cluster."""
    found: dict[int, str] = {}
    for text in texts or []:
        key, _, value = text.rpartition("=")
        m = check.whole(f"m in {flag}", _number(flag, key) if key else z, 1, z)
        if found.get(m, value) != value:
            warn_of_dropping(f"{flag} {m}={found[m]}", f"{flag} {text}")
        found[m] = value
    return found


@dataclass(frozen=True)
class WholeChargeFlags(IonFlags):
    """The laboratory's flags, for a source whose larger charge is a multiple of the smaller."""

    z: WholeZ = None

    def ions(self, larger_charge_first: bool = True) -> GivenSalt:
        if (self.z, self.charges) == (None, None):
            raise BadParameter("give --z or --charges")
        if self.charges:
            checked_charges(self.charges)
        return super().ions()

    def ions_for_any_T(self) -> GivenSalt:
        """The salt, for a command that takes no temperature but as that of water."""
        if self.dielectric is not None and (self.kelvin, self.celsius) != (None, None):
            raise InputError("here a temperature serves only to give water's --dielectric")
        return self.ions()


@dataclass(frozen=True)
class ModelFlags(WholeChargeFlags):
    """The arguments of `Model` or of `ReferenceFluid`, and the laboratory's flags."""

    hard_core: Annotated[
        str | None, Option(help="none, bcc (the default), low-density, carnahan-starling or B.")
    ] = None
    radii: Annotated[str | None, Option(help="angular, steric, harmonic or a_2,a_3,...")] = None
    solvation: Annotated[
        str | None, Option(help="modes (the default for z <= 3), ensemble or shape.")
    ] = None
    tables: TableFile = None
    cutoff: Annotated[
        str | None, Option(help="The shipped table: optimal, or bjerrum for any T.")
    ] = None
    theory: Annotated[
        str | None, Option(help="DH, DHBj, DHBjCI, DHBjCIHC (the default) or hnc.")
    ] = None
    l_max: Annotated[int | None, Option(help="Highest multipole of the ensemble, to 16.")] = None
    a1: Annotated[float, Option(help="Distance of the satellites from the centre.")] = 1.0
    source: Annotated[list[str] | None, Option(help="[M=]table, fit, pade or pade[5/2].")] = None
    K_scale: Annotated[list[str] | None, Option("--K-scale", help="[M=]FACTOR on one K.")] = None
    reference: Reference = False
    equation: EquationFile = None

    def chosen(self, salt: GivenSalt, **theory_only: Any) -> Solved:
        """The source that the flags describe. `theory_only` are a command's own flags."""
        name, z = theory_name(self.theory, self.reference, self.equation), salt.z
        refuse_foreign(kind_of(name), **{flag: v or None for flag, v in theory_only.items()})
        scales = _by_cluster("--K-scale", z, self.K_scale)
        return chosen_source(
            z,
            name,
            salt.size_ratio,
            hard_core=hard_core_value(self.hard_core),
            radii=_word_or(lambda text: number_list("--radii", [text]), self.radii),
            solvation=self.solvation,
            tables=self.tables,
            l_max=self.l_max,
            a1=None if self.a1 == 1 else self.a1,
            cutoff=self.cutoff,
            source=_by_cluster("--source", z, self.source) or None,
            K_scale={m: _number("--K-scale", factor) for m, factor in scales.items()} or None,
            equation=self.equation,
        )


@dataclass(frozen=True)
class ModelFlagsForLists(ModelFlags):
    """The model's flags, where --kelvin may be a list."""

    kelvin: Kelvins = None  # type: ignore[assignment]
