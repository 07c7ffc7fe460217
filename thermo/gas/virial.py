"""What two species of the gas add to its free energy, beyond Debye and Hückel's term.

Two clusters stay apart only while no unlike ions of theirs are within the bond length b. So each
pair excludes a sphere of radius d, and beyond it has the screened potential w of its charges and
w' of its dipoles, in kT. With the mean <> over directions, the free energy gains rho B rho / 2:

    B = -integral [(r > d) <exp(-w - w')> - 1 + (r > b) (w - w^2 / 2)] d^3r.

The last term is what Debye and Hückel's has already: Mayer, J. Chem. Phys. 18, 1426 (1950). Two
free ions also feel their own potential, wherever they are not bound.
"""

import math
from typing import NamedTuple

import numpy as np

from clustermc.cluster.interactions import Interactions, Pair
from clustermc.support.numerics import panels
from clustermc.support.numerics.arrays import Floats, Mask, pair_places

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)
_STEP = 0.4  # In ln kappa, between the values of B that are integrated.
_LEAST_KAPPA = 1e-4  # Over the bond length. Below it B changes only as ln kappa, and rho B is tiny.
_DEEPEST = 150.0  # In kT. Only species that are all but absent attract more.
#: The cubic of Catmull and Rom through four even nodes, as coefficients of 1, t, t^2 and t^3.
_CUBIC = np.array([[0, 2, 0, 0], [-1, 0, 1, 0], [2, -5, 4, -1], [-1, 3, -3, 1]]) / 2


class Coefficients(NamedTuple):
    """B = `repulsion` - `attraction`, both positive, and their slopes in ln kappa."""

    repulsion: Floats
    attraction: Floats
    repulsion_slope: Floats
    attraction_slope: Floats


def shells(inner: Floats | float, outer: Floats | float) -> tuple[Floats, Floats]:
    """Radii along a new first axis, which crowd towards `inner`, and the volume of each."""
    x = ((_NODES + 1) / 2).reshape(-1, *[1] * np.ndim(outer / inner))
    width = np.log(outer / inner)
    r = inner * np.exp(width * x**2)
    return r, r * r * r * width * (4 * math.pi * x * _WEIGHTS.reshape(x.shape))


def bond_shells(ions: Interactions, bond_length: float) -> tuple[Floats, Floats, Floats]:
    """For each two kinds, the `shells` from their core out to a bond, and their energy there."""
    r, volumes = shells(np.minimum(ions.cores, bond_length / 1.0001), bond_length)
    energy = ions.couplings / r
    for i, j in ions.soft:
        beside = ions.short_range((i, j), np.maximum(r[:, i, j], ions.cores[i, j]))
        energy[:, i, j] = energy[:, j, i] = energy[:, i, j] + beside
    return r, volumes, energy


def square_bonds(ions: Interactions, bond_length: float) -> Floats:
    """The mean square distance of the two ions of a lone pair, for each two kinds."""
    r, volumes, energy = bond_shells(ions, bond_length)
    weights = volumes * np.exp(energy.min(axis=0) - energy)
    return (weights * r**2).sum(axis=0) / weights.sum(axis=0)


def softness(ions: Interactions, pair: Pair, bond_length: float) -> tuple[Floats, Floats]:
    """Distances at which two ions are not bound, and what their volumes gain over a hard core's."""
    least, contact = bond_length * (ions.couplings[pair] < 0), ions.contacts[pair]
    edges = ions.edges(pair, max(ions.reaches[pair], contact, least) * 1.5, 1e-4)
    r, weights = panels.gauss(np.unique(np.maximum(np.append(edges, contact), least)))
    gained = np.exp(-np.maximum(ions.short_range(pair, r), -_DEEPEST)) - (r > contact)
    return r, 4 * math.pi * r * r * weights * gained


class SecondVirial:
    """B of each pair of species at one T, as a function of kappa.

    A cluster's shape follows from the bond l of a lone pair. Its n ions spread about their centre
    by a mean square (n - 1) l^2 / 4, and each charge that it neutralises is a free dipole l.
    """

    def __init__(self, ions: Interactions, bond_length: float, counts: Floats) -> None:
        self._bond, self._bjerrum = bond_length, ions.bjerrum
        (i, j), self._square = pair_places(len(counts))
        q, charges = ions.charges, counts @ ions.charges
        plus, minus = counts * (q > 0), counts * (q < 0)
        cations, anions = plus.sum(axis=1), minus.sum(axis=1)

        def over_pairs(values: Floats) -> Floats:
            """The mean over each species' pairs of unlike ions."""
            return (plus @ values * minus).sum(axis=1) / np.maximum(cations * anions, 1)

        square_bond = over_pairs(square_bonds(ions, bond_length))
        spread = square_bond * (cations + anions - 1) / 4
        smaller = over_pairs(np.minimum.outer(np.abs(q), np.abs(q)))
        dipoles = square_bond * np.minimum(plus @ q, -minus @ q) * smaller
        # Each pair of unlike ions excludes a sphere of radius b. By Steiner's formula their union
        # reaches further by the centres' mean support: for k of them, 1 - 1/k of their spread.
        unlike = cations[i] * anions[j] + anions[i] * cations[j]
        reach = bond_length + np.sqrt(spread[i] + spread[j]) * (1 - 1 / np.maximum(unlike, 1))
        kind = counts.argmax(axis=1)  # Of a free ion. No two ions come nearer than they touch.
        contacts = ions.contacts[kind[i], kind[j]]
        self._reach = np.where(
            unlike, np.maximum(reach, contacts * (spread[i] + spread[j] == 0)), contacts
        )
        # A dipole attracts with its end, and so from half a bond beyond where that end may come.
        self._dipole_offset = np.maximum(
            bond_length + np.sqrt(np.maximum(square_bond[i], square_bond[j])) / 2 - reach, 0
        )
        self._charges = charges[i] * charges[j]
        self._charge_dipole = charges[i] ** 2 * dipoles[j] + dipoles[i] * charges[j] ** 2
        self._dipole_dipole = dipoles[i] * dipoles[j]
        self._is_screened = np.abs(charges[i]) + np.abs(charges[j]) > 1e-3

        self._volume = 4 * math.pi / 3 * self._reach**3
        #: B grows exponentially beyond about this, so it is asinh(B / scale) that is interpolated.
        self._scale = self._volume + (self._bjerrum * self._charges) ** 2 * bond_length
        self._nodes: dict[int, Floats] = {}
        #: By the place of each two free ions that are soft.
        self._soft = {
            int(np.flatnonzero((i == pair[0]) & (j == pair[1]))[0]): softness(
                ions, pair, bond_length
            )
            for pair in ions.soft
        }

    @property
    def reaches(self) -> Floats:
        """How near each two species come while they are still two."""
        return self._reach[self._square]

    def _potential(
        self, r: Floats, kappa: float, pairs: int | slice | Mask = slice(None)
    ) -> Floats:
        """w. The ion atmosphere begins at the bond length."""
        b, beyond = self._bond, np.maximum(r, self._bond)
        screened = np.exp(kappa * (b - beyond)) / (beyond * (1 + kappa * b))
        return np.maximum(
            self._bjerrum * self._charges[pairs] * (screened + 1 / r - 1 / beyond), -_DEEPEST
        )

    def _integrated(self, kappa: float) -> Floats:
        b, far = self._bond, np.maximum(self._reach, self._bond)
        r, volumes = shells(far, np.where(self._is_screened, far + 12 / kappa, 100 * far))
        w, x = self._potential(r, kappa), kappa * b
        r = r + self._dipole_offset
        field = self._bjerrum * (1 + kappa * r) * np.exp(x - kappa * r) / (1 + x + x * x / 3) / r**2
        # One dipole in a field has <exp(-w')> = sinh(s) / s, with s^2 = 3 <w'^2>.
        s = np.sqrt(
            field**2 * self._charge_dipole
            + 2 * self._bjerrum**2 * self._dipole_dipole / (r * r * r) ** 2
        )
        s = np.clip(s, 1e-100, _DEEPEST)
        turning = np.where(s < 1e-3, s * s / 6, np.sinh(s) / s - 1)
        gained = ((np.exp(-w) * turning + (np.expm1(-w) + w - w * w / 2)) * volumes).sum(axis=0)

        r, volumes = shells(self._reach[close := self._reach < b], b)  # Those are like free ions.
        gained[close] += (np.exp(-self._potential(r, kappa, close)) * volumes).sum(axis=0)
        for place, (r, volumes) in self._soft.items():
            gained[place] += np.exp(-self._potential(r, kappa, place)) @ volumes
        r, volumes = shells(b, far[charged := self._charges != 0])
        w = self._potential(r, kappa, charged)
        gained[charged] += ((w - w * w / 2) * volumes).sum(axis=0)
        return 4 * math.pi / 3 * far**3 - gained

    def _node(self, index: int) -> Floats:
        if index not in self._nodes:
            kappa = max(math.exp(index * _STEP), _LEAST_KAPPA) / self._bond
            self._nodes[index] = np.arcsinh(self._integrated(kappa) / self._scale)
        return self._nodes[index]

    def __call__(self, kappa: Floats, strength: Floats) -> Coefficients:
        """The matrices over the species times `strength`, with a first axis for the states."""
        place = np.log(np.maximum(kappa * self._bond, _LEAST_KAPPA / 4)) / _STEP
        left, t = np.floor(place).astype(int), (place % 1)[:, None]
        near = np.array([[self._node(index + k) for k in range(-1, 3)] for index in left.tolist()])
        powers = np.stack(
            [t ** np.arange(4), np.arange(4) * t ** np.array([0, 0, 1, 2]) / _STEP], 1
        )
        u, rise = (powers @ _CUBIC @ near).swapaxes(0, 1)
        scale, grown = self._scale / 2 * strength[:, None], np.exp(u)
        B = scale * np.sinh(u)  # This and the rest are halves.
        slope = (scale * grown - B) * rise * self._is_screened
        size = np.sqrt(B * B + (self._volume / 20 * strength[:, None]) ** 2)  # A smooth |B|.
        repulsion, attraction, slope = size + B, size - B, slope / size
        parts = repulsion, attraction, slope * repulsion, -slope * attraction
        return Coefficients(*(each.take(self._square, 1) for each in parts))
