"""What is simulated: hard spheres of charge +z and -1 in a periodic cube."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import gammaln

from clustermc.cluster import sizes
from clustermc.errors import InputError
from clustermc.simulation import ewald
from clustermc.support.arguments import check, limits
from clustermc.support.numerics.arrays import Floats, Integers

_FACE_CENTRED = np.array([[0, 0, 0], [0, 0.5, 0.5], [0.5, 0, 0.5], [0.5, 0.5, 0]])
_MARGIN = 1 + 1e-5  # Keeps a lattice's neighbours apart in single precision.


@lru_cache(maxsize=8)
def _lattice(box: float, diameter: float, wanted: int) -> Floats:
    """Sites for spheres of this diameter, as shares of the box: over `wanted` if that many fit."""
    cells = min(int(box / (math.sqrt(2) * diameter * _MARGIN)), math.ceil(wanted ** (1 / 3)) + 1)
    basis, simple_cells = _FACE_CENTRED, int(box / (diameter * _MARGIN))
    if 4 * cells**3 < min(wanted, simple_cells**3):
        cells, basis = simple_cells, _FACE_CENTRED[:1]
    corners = np.indices((cells,) * 3).reshape(3, -1).T
    return (corners[:, None] + basis).reshape(-1, 3) / cells


@dataclass(frozen=True)
class PeriodicFluid:
    """The ions, the temperature, the side of the box, and the distance rule for clusters."""

    z: int
    T: float
    box: float
    bond_length: float = sizes.BOND_LENGTH
    size_ratio: float = 1.0

    @classmethod
    def checked(
        cls, *, z: Any, T: Any, box: Any, bond_length: Any, size_ratio: Any, remedy: str = ""
    ) -> "PeriodicFluid":
        """Check a caller's arguments. `remedy` says how to change a box that they did not give."""
        side = check.positive("box", box)
        if not limits.MIN_BOX <= side <= limits.MAX_BOX:
            fault = "small" if side < limits.MIN_BOX else "large"
            raise InputError(
                f"a box of side {side:.4g} is too {fault}: it "
                f"must be from {limits.MIN_BOX:g} to {limits.MAX_BOX:g}{remedy}"
            )
        longest_bond = max(side / 2, sizes.BOND_LENGTH)
        return cls(
            z=check.whole("z", z, 1, limits.MAX_SATELLITES),
            T=check.temperature(T),
            box=side,
            bond_length=check.within("bond_length", bond_length, 1, longest_bond),
            size_ratio=sizes.checked_size_ratio(size_ratio),
        )

    @property
    def diameters(self) -> tuple[float, float]:
        """The diameters of the cation and of the anion, in units of a."""
        return sizes.diameters(self.size_ratio)

    def ideal_ln_Q(self, units: Integers) -> Floats:
        """ln Q of this many formula units, were their ions an ideal gas."""
        ln_volumes = 3 * (self.z + 1) * units * math.log(self.box)
        return ln_volumes - gammaln(units + 1) - gammaln(self.z * units + 1)

    def box_energy(self, units: int) -> float:
        """What the periodic box adds to U/kT of this many units, by Debye-Hückel theory."""
        kappa = math.sqrt(4 * math.pi * units * (self.z + 1) / (self.T * self.box**3))
        return ewald.screened_box_energy(kappa * self.box)

    def check_room(self, units: int) -> None:
        """Raise InputError unless this many formula units fit in the box."""
        ions = units * (self.z + 1)
        if ions > limits.MAX_IONS:
            raise InputError(f"{ions:,} ions are more than the limit of {limits.MAX_IONS:,}")
        rho = ions / self.box**3
        if self.size_ratio == 1 and rho >= math.sqrt(2):
            raise InputError(f"rho = {rho:.4g} is past close packing, at sqrt(2)")
        self.scattered(units, np.random.default_rng(0))

    def scattered(self, units: int, rng: np.random.Generator) -> Floats:
        """Positions on random lattice sites, as shares of the box, shape (ions, 3).

        Each formula unit's cation comes before its z anions. If one lattice cannot hold all the
        ions, the smaller ones take those sites of a finer lattice that the larger leave free.
        """
        count = units * (self.z + 1)
        sites = rng.permutation(_lattice(self.box, max(self.diameters), count))
        if len(sites) >= count:
            return sites[:count]
        is_large = (np.arange(count) % (self.z + 1) == 0) == (self.size_ratio > 1)
        large, small = sites[: is_large.sum()], sites[:0]
        if self.size_ratio != 1:
            from scipy.spatial import KDTree

            fine = rng.permutation(_lattice(self.box, min(self.diameters), 4 * count))
            gaps = KDTree(large, boxsize=1).query(fine)[0] * self.box
            small = fine[gaps > _MARGIN][: count - len(large)]
        if len(large) < is_large.sum() or len(large) + len(small) < count:
            raise InputError(
                f"no cubic lattice packs {count} ions into a box of side {self.box:.4g} (rho = "
                f"{count / self.box**3:.4g}): lower the density, or take another number of ions"
            )
        positions = np.empty((count, 3))
        positions[is_large], positions[~is_large] = large, small
        return positions
