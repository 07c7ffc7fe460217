"""A fluid is its species and its free energy; the solvers know nothing else."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from clustermc.errors import USE_BJERRUM
from clustermc.support.arguments import limits
from clustermc.support.numerics.arrays import Floats
from clustermc.tables.curve import SHIPPED_Z
from thermo.errors import OutsideTableError
from thermo.theory.contributions import Contribution, FreeVolume, Ideal, Solvation, Terms
from thermo.theory.species import Species


@dataclass(frozen=True, eq=False)
class Fluid:
    """The cation, the anion and then the clusters, with the hard-core coefficient B/a^3."""

    species: Sequence[Species]
    hard_core: float

    def _each(self, name: str) -> Floats:
        return np.array([getattr(each, name) for each in self.species], dtype=float)

    @property
    def z(self) -> int:
        """The cation's charge."""
        return self.species[0].charge

    @cached_property
    def charges(self) -> Floats:
        """Each species' charge."""
        return self._each("charge")

    @cached_property
    def sizes(self) -> Floats:
        """Each species' number of ions."""
        return self._each("cations") + self._each("anions")

    def volumes(self, T: Floats) -> Floats:
        """B_s, shape (temperatures, species)."""
        return self.hard_core * np.column_stack([each.volume(T) for each in self.species])

    @cached_property
    def reactions(self) -> Floats:
        """A row for each cluster: itself less its free ions."""
        rows = np.eye(len(self.species))
        rows[:, :2] -= np.column_stack([self._each("cations"), self._each("anions")])
        return rows[2:]

    def densest(self, T: Floats) -> Floats:
        """The ion density at which the best packing, of one species and anions, fills space."""
        volumes = self.volumes(T)
        salt = np.delete(volumes + self.charges * volumes[:, 1:2], 1, axis=1)
        with np.errstate(divide="ignore"):
            return (self.z + 1) / salt.min(axis=1)

    @cached_property
    def T_range(self) -> tuple[float, float]:
        """The temperatures at which every species is known."""
        lows, highs = zip(*(each.T_range for each in self.species), strict=True)
        return max(lows), min(highs)

    def mean_potential(self, potentials: Floats) -> Floats:
        """The salt's chemical potential per ion, from values for each species along axis 1."""
        return (potentials[:, 0] + self.z * potentials[:, 1]) / (self.z + 1)

    def require(self, T: Floats) -> None:
        """Raise OutsideTableError unless every species is known at these temperatures."""
        low, high = self.T_range
        outside = T[(low * (1 - 1e-12) > T) | (high * (1 + 1e-12) < T)]
        if outside.size:
            raise OutsideTableError(
                f"T = {outside[0]:.6g} is outside the range {low:.6g} to {high:.6g} in which the "
                f"constants for z = {self.z} are known: "
                + (
                    "run `clustermc regen` with a lower --T-min"
                    if outside[0] < low
                    else self.remedy
                )
            )

    @property
    def remedy(self) -> str:
        """What to do for a temperature above the range."""
        constants = [each.constant for each in self.species if each.constant]
        if any(constant.form for constant in constants):
            return "take them from the table, and not from a closed form"
        if not constants or self.T_range[1] >= limits.MAX_TEMPERATURE:
            return "choose a lower T"
        remedy = "run regen with a higher --T-max"
        if constants[0].curve.cutoff != "optimal":
            return remedy
        command = (
            "" if self.z <= SHIPPED_Z else f"clustermc regen --z {self.z} --output bjerrum.h5 "
        )
        return f"{remedy} as far as the optimal cutoff exists, or {USE_BJERRUM.format(command)}"


class FreeEnergy:
    """A fluid's contributions at an array of temperatures."""

    def __init__(self, fluid: Fluid, T: Floats) -> None:
        fluid.require(T)
        self.fluid, self.T, self.volumes = fluid, T, fluid.volumes(T)
        self.ideal, self.solvation = Ideal(fluid.species, T), Solvation(fluid.species, T)
        self.contributions: list[Contribution] = [self.ideal, self.solvation]
        if fluid.hard_core:
            self.contributions.append(FreeVolume(self.volumes))

    def packing(self, ln_rho: Floats) -> Floats:
        """The share of space that the cores exclude."""
        return (np.exp(ln_rho) * self.volumes).sum(axis=-1)

    def __call__(self, ln_rho: Floats) -> Terms:
        """The sum of the contributions, at ln rho of shape (states, species)."""
        rho = np.exp(ln_rho)
        first, *others = (contribution(rho, ln_rho) for contribution in self.contributions)
        return sum(others, first)
