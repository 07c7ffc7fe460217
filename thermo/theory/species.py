"""The species of a z:1 fluid. All that depends on the kind of cluster is decided here."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from clustermc.support.arguments import limits
from clustermc.support.display.printing import SPECIES_NAMES
from clustermc.support.numerics.arrays import Floats
from clustermc.tables import Curve
from thermo.theory.constants import Constant
from thermo.theory.multipoles import DimerMultipoles, EnsembleMultipoles, ModeMultipoles
from thermo.theory.solvation import Multipoles, SolvationFunction, Sphere, Zone

if TYPE_CHECKING:
    from thermo.settings import Settings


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


def _multipoles(curve: Curve, settings: "Settings") -> Multipoles | None:
    if not settings.l_max:
        return None
    if curve.m == 1:
        return DimerMultipoles(curve.z, settings.l_max)
    is_modes = settings.solvation == "modes"
    return ModeMultipoles(curve.m, curve.z) if is_modes else EnsembleMultipoles(curve)


def cluster(curve: Curve, settings: "Settings") -> Species:
    """The cluster that a table's curve describes."""
    m, a1, charge = curve.m, settings.a1, curve.z - curve.m
    constant = Constant.of(curve, settings.source.get(m, "table"), settings.K_scale.get(m, 1))
    (low, high), name = constant.T_range, SPECIES_NAMES[m + 1]
    if settings.solvation == "shape":
        assert curve.shape is not None
        zone, T_range = (
            Zone(curve.shape),
            (max(low, curve.known_range[0]), min(high, curve.known_range[1])),
        )
        return Species(name, 1, m, charge, zone, zone.volume, constant, T_range)
    radius, multipoles = settings.radii[m - 1], _multipoles(curve, settings)
    if isinstance(multipoles, EnsembleMultipoles):
        low, high = max(low, curve.known_range[0] / a1), min(high, curve.known_range[1] / a1)
    sphere = Sphere(charge, radius, multipoles, settings.l_max, a1)
    return Species(name, 1, m, charge, sphere, FixedVolume(radius**3), constant, (low, high))
