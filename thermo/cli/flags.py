"""Groups of flags that several subcommands take, and the text forms of their values."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from clustermc.support.arguments.number_lists import number_list
from clustermc.support.numerics.arrays import Floats
from thermo.errors import InputError, check
from thermo.model import Model
from thermo.real_units import RealUnits

TableFile = Annotated[Path | None, Option(help="A table from regen.  [default: the shipped one]")]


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
class ModelFlags:
    """The arguments of `Model` and of `RealUnits`."""

    z: Annotated[int, Option("--z", help="Charge of the cation; the anion's is -1.")]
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
    dielectric: Annotated[float | None, Option(help="Real units: dielectric constant.")] = None
    a_angstrom: Annotated[float | None, Option(help="Real units: contact distance.")] = None
    a_nm: Annotated[float | None, Option(help="The same, in nm.")] = None
    q0: Annotated[float | None, Option(help="Real units: the anion's charge is -q0 e.")] = None

    def model(self) -> Model:
        """The model that the flags describe."""
        scales = _by_cluster("--K-scale", self.z, self.K_scale)
        return Model(
            self.z,
            hard_core_value(self.hard_core),
            _word_or(lambda text: number_list("--radii", [text]), self.radii),
            self.solvation,
            self.tables,
            theory=self.theory,
            l_max=self.l_max,
            a1=self.a1,
            cutoff=self.cutoff,
            source=_by_cluster("--source", self.z, self.source),
            K_scale={m: _number("--K-scale", factor) for m, factor in scales.items()},
        )

    def units(self, required: bool = False) -> RealUnits | None:
        """The real units, if any of their flags is given."""
        if self.dielectric is not None:
            q0 = 1.0 if self.q0 is None else self.q0
            return RealUnits(self.z, self.dielectric, self.a_angstrom, self.a_nm, q0)
        if required or (self.a_angstrom, self.a_nm, self.q0) != (None, None, None):
            raise InputError("real units need --dielectric, and --a-angstrom or --a-nm")
        return None

    def temperatures(self, T: list[str] | None, kelvin: list[str] | None) -> Floats | None:
        """The reduced temperatures that --T or --kelvin gives."""
        if T and kelvin:
            raise InputError("give --T or --kelvin, not both")
        if kelvin and (units := self.units(required=True)):
            return units.reduced_T(number_list("--kelvin", kelvin))
        return number_list("--T", T) if T else None
