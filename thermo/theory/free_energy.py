"""A fluid is its species and its free energy; the solvers know nothing else."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from clustermc.support.numerics.arrays import Floats
from thermo import table_range
from thermo.theory.contributions import Contribution, Ideal, Solvation, Terms
from thermo.theory.hard_cores import FreeVolume, HardCores
from thermo.theory.species import Species


@dataclass(frozen=True, eq=False)
class Fluid:
    """The cation, the anion and then the clusters, with the hard-core coefficient B/a^3."""

    species: Sequence[Species]
    hard_core: float
    hard_core_form: type[HardCores] = FreeVolume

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

    def cores(self, T: Floats) -> HardCores:
        """The hard-core term at these temperatures."""
        return self.hard_core_form(self.species, T, self.hard_core)

    def volumes(self, T: Floats) -> Floats:
        """B_s, shape (temperatures, species)."""
        return self.cores(T).volumes

    @cached_property
    def reactions(self) -> Floats:
        """A row for each cluster: itself less its free ions."""
        rows = np.eye(len(self.species))
        rows[:, :2] -= np.column_stack([self._each("cations"), self._each("anions")])
        return rows[2:]

    def densest(self, T: Floats) -> Floats:
        """The highest ion density that the hard cores allow."""
        return self.cores(T).densest()

    @cached_property
    def T_range(self) -> tuple[float, float]:
        """The temperatures at which every species is known."""
        lows, highs = zip(*(each.T_range for each in self.species), strict=True)
        return max(lows), min(highs)

    def mean_potential(self, potentials: Floats) -> Floats:
        """The salt's chemical potential per ion, from values for each species along axis 1."""
        return (potentials[:, 0] + self.z * potentials[:, 1]) / (self.z + 1)


class FreeEnergy:
    """A fluid's contributions at an array of temperatures."""

    def __init__(self, fluid: Fluid, T: Floats) -> None:
        table_range.require(fluid, T)
        self.fluid, self.T, self.cores = fluid, T, fluid.cores(T)
        self.ideal, self.solvation = Ideal(fluid.species, T), Solvation(fluid.species, T)
        self.contributions: list[Contribution] = [self.ideal, self.solvation]
        if fluid.hard_core:
            self.contributions.append(self.cores)

    def packing(self, ln_rho: Floats) -> Floats:
        """How near these states are to the pole of the hard cores, from 0 to 1."""
        return self.cores.packing(np.exp(ln_rho))

    def __call__(self, ln_rho: Floats) -> Terms:
        """The sum of the contributions, at ln rho of shape (states, species)."""
        rho = np.exp(ln_rho)
        first, *others = (contribution(rho, ln_rho) for contribution in self.contributions)
        return sum(others, first)
