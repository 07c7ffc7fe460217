"""A cluster of one ion of charge +z and m satellites of charge -1."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from clustermc.cluster.ground_state import GroundState, ground_state
from clustermc.errors import InputError
from clustermc.support.arguments import check, limits
from clustermc.support.arguments.spelling import named
from clustermc.support.numerics.arrays import Floats


@dataclass(frozen=True)
class Cluster:
    """A bound cluster. Lengths are in units of the contact distance a.

    Its binding energy is E = sum_i 1/r_i - sum_{i<j} 1/(z r_ij), with Boltzmann factor exp(E/T),
    for r_i >= 1 and r_ij >= `satellite_diameter` (eq. 3.1 of the paper).

    Raises:
        InputError: the cluster is not bound, or its satellites do not fit at contact.
    """

    m: int
    z: float
    satellite_diameter: float = 1.0

    def __post_init__(self) -> None:
        m = check.whole("m", self.m, 1, limits.MAX_SATELLITES)
        z = check.within("z", self.z, 1, limits.MAX_CHARGE)
        diameter = check.finite("satellite_diameter", self.satellite_diameter)
        object.__setattr__(self, "m", m)
        object.__setattr__(self, "z", int(z) if z.is_integer() else z)
        object.__setattr__(self, "satellite_diameter", diameter)
        if diameter < 0:
            raise InputError(
                f"{named('satellite_diameter')} must not be negative, got {diameter:g}"
            )
        room = self.ground_state.closest_distance
        if diameter > room - 1e-12:
            raise InputError(
                f"{m} satellites of diameter {diameter:g} do not fit at contact: "
                f"{named('satellite_diameter')} must be below {room:.6f}"
            )
        if self.binding.min() <= 0:
            raise InputError(
                f"the cluster m = {m}, z = {z:g} is not bound: {m} satellites need "
                f"z > {self.ground_state.potentials.max() / 2:.4f}"
            )

    def __str__(self) -> str:
        return f"m = {self.m}, z = {self.z:g}"

    @property
    def ground_state(self) -> GroundState:
        """The Thomson arrangement of the satellites."""
        return ground_state(self.m)

    @cached_property
    def binding(self) -> Floats:
        """C_i = 1 - sum_j 1/(2 z r_ij): the force that holds satellite i at contact."""
        return 1 - self.ground_state.potentials / (2 * self.z)

    @property
    def ground_energy(self) -> float:
        """E_0, the binding energy of the ground state."""
        return self.m - self.ground_state.energy / self.z

    @property
    def prefactor_power(self) -> float:
        """The power of T in K/I: one for each radius and a half for each vibration."""
        return self.m + len(self.ground_state.stiffness) / 2

    @cached_property
    def ln_prefactor_constant(self) -> float:
        """The part of ln(K/I) that does not depend on T, by Laplace's method."""
        state = self.ground_state
        vibrations = len(state.stiffness) / 2 * math.log(self.z)
        return state.ln_angular_volume + vibrations - float(np.log(self.binding).sum())

    def ln_prefactor(self, T: float) -> float:
        """Return ln(K/I), the limit of ln K as T goes to 0 (eq. 3.3 of the paper)."""
        return (
            self.ln_prefactor_constant + self.prefactor_power * math.log(T) + self.ground_energy / T
        )

    def energy(self, positions: Floats) -> Floats:
        """Return E for positions of shape (..., m, 3); -inf where hard cores overlap."""
        first, second = np.triu_indices(self.m, 1)
        radii = np.linalg.norm(positions, axis=-1)
        gaps = np.linalg.norm(positions[..., first, :] - positions[..., second, :], axis=-1)
        allowed = (radii >= 1 - 1e-12).all(axis=-1) & (gaps >= self.satellite_diameter).all(axis=-1)
        energy = (1 / radii).sum(axis=-1) - (1 / gaps).sum(axis=-1) / self.z
        return np.where(allowed, energy, -np.inf)


class AnyCluster(Cluster):
    """A cluster that need not be bound, nor its satellites fit at contact. It has no prefactor."""

    def __post_init__(self) -> None:
        pass
