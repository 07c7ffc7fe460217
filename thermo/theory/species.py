"""The species of a z:1 fluid. All that depends on the kind of cluster is decided here."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from clustermc.support.arguments import limits
from clustermc.support.display.printing import SPECIES_NAMES
from clustermc.support.numerics.arrays import Floats
from clustermc.tables import Curve
from thermo.theory.constants import Constant
from thermo.theory.multipoles import DimerMultipoles, EnsembleMultipoles, ModeMultipoles
from thermo.theory.solvation import Multipoles, SolvationFunction, Sphere, Zone


@dataclass(frozen=True)
class FixedVolume:
    """An excluded volume that does not change with T, in units of one ion's."""

    value: float = 1.0

    def __call__(self, T: Floats) -> Floats:
        return np.full(len(T), self.value)


@dataclass(frozen=True)
class Species:
    """A free ion or a cluster. `volume` gives what it excludes at each T, in units of one ion's."""

    name: str
    cations: int
    anions: int
    charge: int
    solvation: SolvationFunction
    volume: Callable[[Floats], Floats] = FixedVolume()
    constant: Constant | None = None
    T_range: tuple[float, float] = limits.MIN_TEMPERATURE, limits.MAX_TEMPERATURE

    def ln_K(self, T: Floats) -> Floats:
        """ln K for its formation from free ions, with lengths in units of a."""
        return self.constant.ln_K(T) if self.constant else np.zeros_like(T)


def free_ions(z: int) -> list[Species]:
    """The cation and the anion."""
    return [Species("cation", 1, 0, z, Sphere(z)), Species("anion", 0, 1, -1, Sphere(-1))]


def _multipoles(curve: Curve, solvation: str, l_max: int) -> Multipoles | None:
    if not l_max:
        return None
    if curve.m == 1:
        return DimerMultipoles(curve.z, l_max)
    return ModeMultipoles(curve.m, curve.z) if solvation == "modes" else EnsembleMultipoles(curve)


def cluster(
    constant: Constant, solvation: str, radii: tuple[float, ...], l_max: int, a1: float
) -> Species:
    """The cluster that has this constant, under a scheme of solvation with its options."""
    curve, (low, high) = constant.curve, constant.T_range
    identity = (SPECIES_NAMES[curve.m + 1], 1, curve.m, curve.z - curve.m)
    (first, last) = curve.known_range
    if solvation == "shape":
        assert curve.shape is not None
        zone = Zone(curve.shape)
        return Species(*identity, zone, zone.volume, constant, (max(low, first), min(high, last)))
    radius, multipoles = radii[curve.m - 1], _multipoles(curve, solvation, l_max)
    if isinstance(multipoles, EnsembleMultipoles):
        low, high = max(low, first / a1), min(high, last / a1)
    sphere = Sphere(curve.z - curve.m, radius, multipoles, l_max, a1)
    return Species(*identity, sphere, FixedVolume(radius**3), constant, (low, high))
