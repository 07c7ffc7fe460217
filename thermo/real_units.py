"""From reduced quantities to laboratory units."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import constants

from thermo import arguments
from thermo.arguments import Floats
from thermo.errors import InputError
from thermo.results import Columns, Result


class RealUnits:
    """The scales of a salt with charges +z q0 and -q0, at a dielectric constant held fixed.

    >>> round(float(RealUnits(z=1, dielectric=1, a_nm=0.28).kelvin(0.05)))
    2984
    """

    def __init__(
        self,
        z: int,
        dielectric: float,
        a_angstrom: float | None = None,
        a_nm: float | None = None,
        q0: float = 1.0,
    ) -> None:
        distances = {"a_angstrom": (a_angstrom, constants.angstrom), "a_nm": (a_nm, constants.nano)}
        metres = [
            arguments.number(name, a, 1e-6, 1e9) * unit
            for name, (a, unit) in distances.items()
            if a is not None
        ]
        if len(metres) != 1:
            raise InputError("real units need the contact distance once, as a_angstrom or as a_nm")
        self._z, self._a = arguments.count("z", z, 1, 100), metres[0]
        self._charge = arguments.number("q0", q0, 1e-6, 1e6) * constants.e
        permittivity = arguments.number("dielectric", dielectric, 1e-6, 1e9) * constants.epsilon_0
        self._joules = z * self._charge**2 / (4 * math.pi * permittivity * self._a)

    def kelvin(self, T: ArrayLike) -> Floats:
        """The temperature."""
        return np.multiply(T, self._joules / constants.k)

    def ion_molarity(self, rho: ArrayLike) -> Floats:
        """Moles of ions of either sign, free or bound, per litre."""
        return np.multiply(rho, constants.liter / (constants.N_A * self._a**3))

    def salt_molarity(self, rho: ArrayLike) -> Floats:
        """Moles of salt per litre; a formula unit is one cation and z anions."""
        return self.ion_molarity(rho) / (self._z + 1)

    def pascal(self, pressure: ArrayLike) -> Floats:
        """The pressure; in a solvent, the osmotic pressure."""
        return np.multiply(pressure, self._joules / self._a**3)

    def millivolt(self, galvani: ArrayLike, T: ArrayLike) -> Floats:
        """The Galvani potential."""
        return np.multiply(galvani, T) * self._joules / (self._charge * constants.milli)

    def convert(self, result: Result) -> Columns:
        """A result's temperature, densities, pressure and Galvani potential, named with units."""
        if result.settings.z != self._z:
            raise InputError(
                f"these units are for z = {self._z}, and the result for z = {result.settings.z}"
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
