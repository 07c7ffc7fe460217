"""A salt in a solvent: its charges, the names of its species, and its scales."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

from clustermc.support.arguments import check
from clustermc.support.laboratory import water
from clustermc.support.laboratory.charges import charge_pair
from clustermc.support.laboratory.concentrations import Amounts, amounts
from clustermc.support.laboratory.ion_pair import IonPair
from clustermc.support.laboratory.units import Scales
from clustermc.support.numerics.arrays import Floats
from thermo.errors import InputError

# Water at 25 °C. The density is in kg/L.
KELVIN = 298.15
DIELECTRIC, DENSITY = water.dielectric(KELVIN), water.density(KELVIN)
_DENSER = 0.004  # So far from water's, a density is more than a rounded one.


def checked_charges(charges: Any) -> tuple[int, int]:
    """The cation's and the anion's charge, of which one must be a multiple of the other."""
    cation, anion = charge_pair(charges)
    small, large = sorted([cation, -anion])
    if large % small:
        raise InputError(
            f"a {cation}:{-anion} salt is beyond this theory, whose neutral cluster is one ion "
            "with several of the other sign: the larger charge must be a multiple of the "
            "smaller (the gas of clusters has no such limit)"
        )
    return cation, anion


@dataclass(frozen=True)
class Salt:
    """Ions of these charges, in units of e, in a solvent whose `density` is in kg/L."""

    charges: tuple[int, int]
    kelvin: float
    dielectric: float
    density: float
    #: What was assumed about the solvent, if that may be wrong.
    doubt: str = ""

    @classmethod
    def checked(cls, charges: Any, kelvin: Any, dielectric: Any, density: Any) -> "Salt":
        """Check a caller's arguments. What is None is water's at that temperature."""
        pair, kelvin, doubts = checked_charges(charges), check.positive("kelvin", kelvin), []
        dielectric = water.dielectric(kelvin) if dielectric is None else dielectric
        dielectric = check.within("dielectric", dielectric, 1, 1e6)
        if dielectric == DIELECTRIC and abs(kelvin - KELVIN) > 1:
            doubts.append(
                f"{DIELECTRIC} is water's dielectric constant at 25 °C, not at {kelvin:g} K"
            )
        if density is None:
            density = water.density(kelvin) if water.is_liquid(kelvin) else DENSITY
            if not water.is_like_it(kelvin, dielectric):
                doubts.append(
                    f"the solvent's density is not given, so molality and molarity are converted "
                    f"with water's, {density:g} kg/L"
                )
        density = check.within("the solvent's density in kg/L", density, 0.01, 30)
        if (
            water.is_like_it(kelvin, dielectric)
            and abs(density / water.density(kelvin) - 1) > _DENSER
        ):
            doubts.append(
                f"the density must be the pure solvent's, and water has {water.density(kelvin):g} "
                f"kg/L: {density:g} looks like the solution's"
            )
        if doubt := "; ".join(doubts):
            warnings.warn(doubt, stacklevel=3)
        return cls(pair, kelvin, dielectric, density, doubt)

    @property
    def q0(self) -> int:
        """The size of the smaller charge, which the satellites have."""
        return min(map(abs, self.charges))

    @property
    def z(self) -> int:
        """The larger charge over the smaller."""
        return max(map(abs, self.charges)) // self.q0

    @property
    def has_central_anion(self) -> bool:
        """Whether this is the theory's fluid with every sign reversed, as Na2SO4 is."""
        return -self.charges[1] > self.charges[0]

    @property
    def species(self) -> dict[str, int]:
        """Names and charges: the cation M, the anion X, and then the clusters.

        >>> Salt.checked("+1,-2", KELVIN, DIELECTRIC, DENSITY).species
        {'M^+': 1, 'X^2-': -2, 'MX^-': -1, 'M2X': 0}
        """
        ions = IonPair(self.charges)
        clusters = [(m, 1) if self.has_central_anion else (1, m) for m in range(1, self.z + 1)]
        return {ions.name(each): ions.charge(each) for each in [(1, 0), (0, 1), *clusters]}

    def amounts(self, molality: Any, molarity: Any, *volume: Any) -> Amounts:
        """Both scales of concentration, from whichever is given and what is known of the volume."""
        return amounts(molality, molarity, self.density, self.z + 1, *volume)

    def scales(self, a_angstrom: float) -> Scales:
        """The reduced units at this contact distance."""
        return Scales(self.z, self.dielectric, a_angstrom, self.q0)

    def reduced(self, a_angstrom: Any, molarity: Any) -> tuple[Floats, Floats]:
        """T and rho, for numbers or arrays."""
        unit = self.scales(1.0)
        rho = molarity * (self.z + 1) * unit.litres_per_mole * a_angstrom**3
        return a_angstrom * self.kelvin / unit.kelvin, rho

    def ionic_strength(self, molarity: Floats) -> Floats:
        """The ionic strength of the fully dissociated salt, in mol/L."""
        return molarity * self.z * (self.z + 1) * self.q0**2 / 2

    def debye_hueckel(self, a_angstrom: Any, molarity: Floats) -> Floats:
        """ln gamma by the one-parameter formula, with every ion free (eq. 4.4 of the paper)."""
        T, rho = self.reduced(1.0, molarity)
        kappa = (4 * math.pi * rho / T) ** 0.5
        return -kappa / (2 * T * (1 + kappa * a_angstrom))

    def __str__(self) -> str:
        is_water = water.is_like_it(self.kelvin, self.dielectric)
        return (
            f"charges {self.charges[0]:+}, {self.charges[1]:+} in "
            f"{f'water at {self.kelvin - 273.15:.4g} °C' if is_water else 'a solvent'} "
            f"({self.kelvin:g} K, dielectric constant {self.dielectric:g}, density "
            f"{self.density:g} kg/L)"
        )
