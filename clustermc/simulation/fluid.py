"""What is simulated: equal hard spheres of charge +z and -1 in a periodic cube."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from clustermc.errors import InputError
from clustermc.support.arguments import limits
from clustermc.support.arguments.checks import check
from clustermc.support.numerics.arrays import Floats

#: Anions this near to a cation may count as bound to it, unless the caller gives another distance.
BOND_LENGTH = 2.0
_FACE_CENTRED = np.array([[0, 0, 0], [0, 0.5, 0.5], [0.5, 0, 0.5], [0.5, 0.5, 0]])
_MARGIN = 1 + 1e-5  # Keeps the lattice's neighbours apart in single precision.


@dataclass(frozen=True)
class Fluid:
    """The state, with the side of the box and the distance rule for clusters."""

    z: int
    T: float
    box: float
    bond_length: float

    @classmethod
    def checked(cls, z: Any, T: Any, box: Any, bond_length: Any, remedy: str = "") -> "Fluid":
        """From a caller's arguments. `remedy` says how to change a box that they did not give."""
        side = check.positive("box", box)
        if not limits.MIN_BOX <= side <= limits.MAX_BOX:
            fault = "small" if side < limits.MIN_BOX else "large"
            raise InputError(
                f"a box of side {side:.4g} is too {fault}: it "
                f"must be from {limits.MIN_BOX:g} to {limits.MAX_BOX:g}{remedy}"
            )
        bond = check.within("bond_length", bond_length, 1, max(side / 2, BOND_LENGTH))
        return cls(check.whole("z", z, 1, limits.MAX_SATELLITES), check.temperature(T), side, bond)

    def check_room(self, units: int) -> None:
        """Raise InputError unless this many formula units fit in the box."""
        ions = units * (self.z + 1)
        if ions > limits.MAX_IONS:
            raise InputError(f"{ions:,} ions are more than the limit of {limits.MAX_IONS:,}")
        rho = ions / self.box**3
        if rho >= math.sqrt(2):
            raise InputError(f"rho = {rho:.4g} is past close packing, at sqrt(2)")
        if ions > 4 * self._most_cells**3 and ions > int(self.box / _MARGIN) ** 3:
            raise InputError(
                f"no cubic lattice packs {ions} ions into a box of side {self.box:.4g} (rho = "
                f"{rho:.4g}): lower the density, or take another number of ions"
            )

    @property
    def _most_cells(self) -> int:
        return int(self.box / (math.sqrt(2) * _MARGIN))

    def scattered(self, units: int, rng: np.random.Generator) -> Floats:
        """Positions on random sites of a cubic lattice, as shares of the box, shape (ions, 3)."""
        ions = units * (self.z + 1)
        cells, basis = min(self._most_cells, math.ceil(ions ** (1 / 3)) + 1), _FACE_CENTRED
        if 4 * cells**3 < ions:
            cells, basis = int(self.box / _MARGIN), _FACE_CENTRED[:1]
        corners = np.array(list(itertools.product(range(cells), repeat=3)))
        return rng.permutation((corners[:, None] + basis).reshape(-1, 3))[:ions] / cells
