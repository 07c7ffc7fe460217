"""The flags that describe a salt's ions, in reduced or in laboratory terms."""

from dataclasses import dataclass
from typing import Annotated, Any

from typer import Option

from clustermc.errors import InputError
from clustermc.support.arguments.checks import check
from clustermc.support.laboratory import water
from clustermc.support.laboratory.charges import charge_pair
from clustermc.support.laboratory.units import Scales
from clustermc.support.terminal.commands import tell


@dataclass(frozen=True)
class GivenSalt:
    """Charges and sizes, with the laboratory's scales and temperature if those were given."""

    z: Any
    size_ratio: float | None
    scales: Scales | None
    kelvin: float | None

    @property
    def sizes(self) -> dict[str, Any]:
        """The argument `size_ratio`, unless it was left out."""
        return {} if self.size_ratio is None else {"size_ratio": self.size_ratio}

    def T(self, given: Any) -> Any:
        """The reduced temperature, from --T or else from --kelvin."""
        if (given is None) == (self.kelvin is None):
            raise InputError("give one of --T and --kelvin")
        return self.kelvin / self.scales.kelvin if self.kelvin and self.scales else given

    def rho(self, given: Any, salt_molarity: Any) -> Any:
        """The reduced density, from --rho or else from --salt-molarity."""
        if salt_molarity is None:
            return given
        if given is not None or self.scales is None:
            raise InputError("give --rho, or else --salt-molarity with the other real units")
        molarity = check.array("salt_molarity", salt_molarity, 1e-300)[()]
        return molarity * self.scales.ions_per_formula * self.scales.litres_per_mole

    def real(self, T: Any, rho: Any = None) -> dict[str, Any]:
        """The scales, and a temperature and density in their terms; nothing without scales."""
        if (scales := self.scales) is None:
            return {}
        found = {name: getattr(scales, name) for name in ("dielectric", "a_angstrom", "q0")}
        found["T_kelvin"] = T * scales.kelvin
        if rho is not None:
            found["salt_mol_per_L"] = rho / (scales.ions_per_formula * scales.litres_per_mole)
        return found


@dataclass(frozen=True)
class IonFlags:
    """The two charges and sizes. Any of the real units asks for all of them."""

    z: Annotated[float | None, Option("--z", help="The cation's charge over the anion's.")] = None
    size_ratio: Annotated[
        float | None, Option(help="The cation's diameter over the anion's.  [default: 1]")
    ] = None
    charges: Annotated[str | None, Option(help="In place of --z and --q0: such as +2,-1.")] = None
    kelvin: Annotated[float | None, Option(help="Real units: the temperature.")] = None
    dielectric: Annotated[
        float | None,
        Option(help="Real units: dielectric constant.  [default: water's at --kelvin]"),
    ] = None
    a_angstrom: Annotated[float | None, Option(help="Real units: contact distance.")] = None
    a_nm: Annotated[float | None, Option(help="The same, in nm.")] = None
    cation_angstrom: Annotated[float | None, Option(help="Or the cation's diameter,")] = None
    anion_angstrom: Annotated[float | None, Option(help="and the anion's.")] = None
    q0: Annotated[float | None, Option(help="Real units: charges are +z q0 and -q0.")] = None

    def _charges(self) -> tuple[float, float]:
        """z and q0."""
        if self.charges is None:
            if self.z is None:
                raise InputError("give --z or --charges")
            return check.positive("z", self.z), 1 if self.q0 is None else self.q0
        if (self.z, self.q0) != (None, None):
            raise InputError("give --charges, or --z and --q0, but not both")
        cation, anion = charge_pair(check, self.charges)
        return cation / -anion, -anion

    def _sizes(self) -> tuple[float | None, float | None]:
        """The size ratio, and the contact distance in angstrom."""
        if (self.cation_angstrom, self.anion_angstrom) == (None, None):
            return self.size_ratio, self.a_angstrom
        if None in (self.cation_angstrom, self.anion_angstrom):
            raise InputError("give both --cation-angstrom and --anion-angstrom")
        if (self.size_ratio, self.a_angstrom, self.a_nm) != (None, None, None):
            raise InputError("two diameters take the place of --size-ratio and --a-angstrom")
        cation = check.positive("cation_angstrom", self.cation_angstrom)
        anion = check.positive("anion_angstrom", self.anion_angstrom)
        return cation / anion, (cation + anion) / 2

    def ions(self, larger_charge_first: bool = False) -> GivenSalt:
        """What the flags describe. If asked, signs are reversed so that z is whole and not 1/2."""
        (z, q0), (ratio, a_angstrom) = self._charges(), self._sizes()
        if larger_charge_first and self.charges and z < 1 and q0 % round(z * q0) == 0:
            tell("note: every sign is reversed, so the results' cation is this salt's anion")
            z, q0, ratio = round(1 / z), round(z * q0), ratio and 1 / ratio
        z = int(z) if float(z).is_integer() else z
        if (self.kelvin, self.dielectric, a_angstrom, self.a_nm, self.q0) == (None,) * 5:
            return GivenSalt(z, ratio, None, None)
        kelvin = None if self.kelvin is None else check.positive("kelvin", self.kelvin)
        dielectric = self.dielectric
        if dielectric is None:
            if kelvin is None:
                raise InputError("real units need --kelvin or --dielectric, and the ions' size")
            if not water.is_liquid(kelvin):
                raise InputError(water.refusal(kelvin))
            dielectric = water.dielectric(kelvin)
            tell(f"note: the solvent is water, with the dielectric constant {dielectric:g}")
        scales = Scales.checked(check, z, dielectric, a_angstrom, self.a_nm, q0)
        return GivenSalt(z, ratio, scales, kelvin)
