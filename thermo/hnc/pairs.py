"""What the integral equation needs of some ions on a grid, and is the same at every state."""

from functools import cached_property, lru_cache

import numpy as np

from clustermc.cluster.interactions import Interactions
from clustermc.support.numerics.arrays import Floats, pair_places
from thermo.hnc.grid import Grid


class Pairs:
    """Arrays have the axes (pair i <= j, node). Coulomb's are for a Bjerrum length of 1.

    Attributes:
        kinds, square: i and j of each pair, and the place of each (i, j) among the pairs.
        u_short, u_long: the two parts of Coulomb's potential, in r and in k.
    """

    def __init__(
        self, grid: Grid, charges: Floats, diameters: Floats, cores: Interactions | None
    ) -> None:
        self.grid, self.charges, self.diameters, self.cores = grid, charges, diameters, cores
        self.kinds, self.square = pair_places(len(charges))
        i, j = self.kinds
        #: For each kind k: the place of (k, k), and those of (i, k) and (k, j) for each pair.
        self.links = [
            (slice(row[k], row[k] + 1), row[i], row[j]) for k, row in enumerate(self.square)
        ]
        self.means = (diameters[i] + diameters[j]) / 2
        self.contacts = cores.contacts[i, j] if cores else self.means
        self.products = (charges[i] * charges[j])[:, None]
        self.u_short = self.products * grid.short_range(grid.r.nodes)
        self.u_long = self.products * grid.long_range(grid.k.nodes)
        self.u_core = self.short_range(grid.r.nodes)
        #: Of hard spheres: each pair's attraction at contact.
        self.depths = -self.products[:, 0] / self.contacts

    def short_range(self, r: Floats) -> Floats:
        """Each pair's potential beside Coulomb's."""
        if not self.cores:
            return np.where(r < self.contacts[:, None], np.inf, 0.0)
        return np.array([self.cores.short_range(pair, r) for pair in self.cores.pairs])

    @cached_property
    def guess(self) -> Floats:
        """c + u_long in k, without charge and for each unit of the Bjerrum length.

        c is -u beyond contact, and within it -1 less u at contact.
        """
        r, contacts = self.grid.r.nodes, self.contacts[:, None]
        coulomb = (r < contacts) * self.products * (1 / r - 1 / contacts) - self.u_short
        return np.array([-1.0 * (r < contacts), coulomb]) @ self.grid.forward

    @cached_property
    def at_contact(self) -> tuple[Floats, Floats]:
        """What takes each pair's function in k to its contact, and u_short there."""
        coulomb = self.products[:, 0] * self.grid.short_range(self.contacts)
        return self.grid.backward_to(self.contacts).T.copy(), coulomb


@lru_cache(maxsize=32)
def _kept(grid: Grid, charges: bytes, diameters: bytes, cores: Interactions | None) -> Pairs:
    return Pairs(grid, np.frombuffer(charges), np.frombuffer(diameters), cores)


def pairs_of(grid: Grid, charges: Floats, diameters: Floats, cores: Interactions | None) -> Pairs:
    """The last few are kept."""
    return _kept(grid, charges.tobytes(), diameters.tobytes(), cores)
