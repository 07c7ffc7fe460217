"""Groups of flags that several subcommands take, and the text forms of their values."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated, Any

from typer import BadParameter, Option

from clustermc.support.arguments import check
from clustermc.support.arguments.number_lists import number_list
from clustermc.support.terminal.ions import GivenSalt, Kelvins, LabFlags, WholeZ
from thermo.errors import InputError
from thermo.model import Model
from thermo.reference.fluid import ReferenceFluid
from thermo.salts.salt import checked_charges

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


def refuse_with_reference(**flags: Any) -> None:
    """Refuse those of the theory's flags that were given."""
    if given := [f"--{name.replace('_', '-')}" for name, value in flags.items() if value]:
        raise InputError(f"{', '.join(given)} goes with the theory, and not with --reference")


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
    pairs = (text.rpartition("=") for text in texts or [])
    return {
        check.whole(f"m in {flag}", _number(flag, m) if m else z, 1, z): value
        for m, _, value in pairs
    }


@dataclass(frozen=True)
class WholeChargeFlags(LabFlags):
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
    theory: Annotated[str, Option(help="DH, DHBj, DHBjCI or DHBjCIHC.")] = "DHBjCIHC"
    l_max: Annotated[int | None, Option(help="Highest multipole of the ensemble, to 16.")] = None
    a1: Annotated[float, Option(help="Distance of the satellites from the centre.")] = 1.0
    source: Annotated[list[str] | None, Option(help="[M=]table, fit, pade or pade[5/2].")] = None
    K_scale: Annotated[list[str] | None, Option("--K-scale", help="[M=]FACTOR on one K.")] = None
    reference: Reference = False
    equation: EquationFile = None

    def model(self, z: int, **theory_only: Any) -> Model | ReferenceFluid:
        """The source that the flags describe. `theory_only` are a command's own flags."""
        if self.reference or self.equation:
            shared = {each.name for each in fields(WholeChargeFlags)} | {"reference", "equation"}
            own = (each for each in fields(self) if each.name not in shared)
            changed = {each.name: getattr(self, each.name) != each.default for each in own}
            refuse_with_reference(**changed, **theory_only)
            return ReferenceFluid(z, self.equation)
        scales = _by_cluster("--K-scale", z, self.K_scale)
        return Model(
            z,
            hard_core_value(self.hard_core),
            _word_or(lambda text: number_list("--radii", [text]), self.radii),
            self.solvation,
            self.tables,
            theory=self.theory,
            l_max=self.l_max,
            a1=self.a1,
            cutoff=self.cutoff,
            source=_by_cluster("--source", z, self.source),
            K_scale={m: _number("--K-scale", factor) for m, factor in scales.items()},
        )


@dataclass(frozen=True)
class ModelFlagsForLists(ModelFlags):
    """The model's flags, where --kelvin may be a list."""

    kelvin: Kelvins = None  # type: ignore[assignment]
