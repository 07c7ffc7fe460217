"""Between reduced quantities and laboratory units."""

from numpy.typing import ArrayLike

from clustermc.support.laboratory.units import ELEMENTARY_CHARGE, Scales
from clustermc.support.numerics.arrays import Floats
from thermo.errors import InputError, check
from thermo.results import Columns, Result


class RealUnits:
    """The scales of a salt with charges +z q0 and -q0, at a dielectric constant held fixed.

    Examples:
        >>> round(float(RealUnits(z=1, dielectric=1, a_nm=0.28).kelvin(0.05)))
        2984
    """

    def __init__(
        self,
        z: float,
        dielectric: float,
        a_angstrom: float | None = None,
        a_nm: float | None = None,
        q0: float = 1.0,
    ) -> None:
        self._z = check.within("z", z, 0.01, 100)
        self._scales = Scales.checked(check, self._z, dielectric, a_angstrom, a_nm, q0)

    def __repr__(self) -> str:
        fields = ", ".join(f"{name}={value:g}" for name, value in vars(self._scales).items())
        return f"RealUnits({fields})"

    def kelvin(self, T: ArrayLike) -> Floats:
        """The temperature."""
        return check.array("T", T) * self._scales.kelvin

    def ion_molarity(self, rho: ArrayLike) -> Floats:
        """Moles of ions of either sign, free or bound, per litre."""
        return check.array("rho", rho) / self._scales.litres_per_mole

    def salt_molarity(self, rho: ArrayLike) -> Floats:
        """Moles of salt per litre; its formula has the fewest ions that are neutral."""
        return self.ion_molarity(rho) / self._scales.ions_per_formula

    def pascal(self, pressure: ArrayLike) -> Floats:
        """The pressure; in a solvent, the osmotic pressure."""
        return check.array("pressure", pressure) * self._scales.pascal

    def millivolt(self, galvani: ArrayLike, T: ArrayLike) -> Floats:
        """The Galvani potential."""
        volts = self._scales.joules / (self._scales.q0 * ELEMENTARY_CHARGE)
        return 1e3 * check.array("galvani", galvani) * check.array("T", T) * volts

    def reduced_T(self, kelvin: ArrayLike) -> Floats:
        """The inverse of `kelvin`."""
        return check.array("kelvin", kelvin, 0) / self._scales.kelvin

    def reduced_rho(self, salt_molarity: ArrayLike) -> Floats:
        """The inverse of `salt_molarity`."""
        return check.array("salt_molarity", salt_molarity, 0) / self.salt_molarity(1)

    def reduced_pressure(self, pascal: ArrayLike) -> Floats:
        """The inverse of `pascal`."""
        return check.array("pascal", pascal) / self._scales.pascal

    def convert(self, result: Result) -> Columns:
        """A result's temperature, densities, pressure and Galvani potential, named with units."""
        if abs(result.settings.z / self._z - 1) > 1e-4:
            raise InputError(
                f"these units are for z = {self._z:g}, and the result for z = {result.settings.z}"
            )
        reduced = result.columns()
        real = {"T_kelvin": self.kelvin(reduced["T"])}
        for name in "rho", "rho_vapor", "rho_liquid":
            if name in reduced:
                real[f"{name}_ions_mol_per_L"] = self.ion_molarity(reduced[name])
                real[f"{name}_salt_mol_per_L"] = self.salt_molarity(reduced[name])
        if "pressure" in reduced:
            real["pressure_Pa"] = self.pascal(reduced["pressure"])
        if "galvani" in reduced:
            real["galvani_mV"] = self.millivolt(reduced["galvani"], reduced["T"])
        return real
