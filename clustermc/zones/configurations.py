"""The arrangements of ions over which a zone is averaged: one that is given, or thermal ones."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from clustermc.errors import InputError
from clustermc.integrators import proposal, sobol
from clustermc.integrators.interface import Integral
from clustermc.kernels import moments, transport
from clustermc.kernels.zones import walks
from clustermc.support.arguments import check, limits
from clustermc.support.numerics.arrays import Floats

_FEWEST, _PICKS_PER_BLOCK = 32, 16
_NEGLIGIBLE, _ABSENT = 200.0, -1e9  # In the logarithm of a weight.
_CONTACT = 1 - 1e-4  # Coordinates typed with four decimals may overlap by this much.


def _is_empty(value: Any) -> bool:
    return (isinstance(value, list | tuple) and not value) or getattr(value, "size", None) == 0


class Batch(NamedTuple):
    """Arrangements, of shape (count, ions, 3), that were picked from a larger number.

    Attributes:
        weights: a row for each average.
        features: a row of ones, and then rows of numbers that U follows.
        totals: for each average, the features' weighted sums over all that might have been picked.
    """

    ions: Floats
    weights: Floats
    features: Floats
    totals: Floats


class Configurations(Protocol):
    """A source of arrangements. The central ion comes first, at the origin."""

    @property
    def charges(self) -> Floats:
        """The charge of each ion, in units of a satellite's."""

    @property
    def step(self) -> int:
        """Batches hold a multiple of this number."""

    def batch(self, replicate: int, first: int, count: int, u: float) -> Batch:
        """Numbers `first` onwards of a replicate, given a uniform `u`."""


@dataclass(frozen=True, eq=False)
class Fixed:
    """One arrangement."""

    ions: Floats
    charges: Floats
    step: int = _FEWEST

    @classmethod
    def checked(cls, z: float, satellites: Any) -> "Fixed":
        """The arrangement that a caller's arguments describe."""
        given = np.zeros((0, 3))
        if not _is_empty(satellites):
            given = check.array("satellites", satellites, -limits.MAX_RADIUS, limits.MAX_RADIUS)
        if given.ndim != 2 or given.shape[1] != 3:
            raise InputError(
                f"satellites must be a list of positions [x, y, z], got shape {given.shape}"
            )
        if len(given) > limits.MAX_SATELLITES:
            raise InputError(
                f"at most {limits.MAX_SATELLITES} satellites are allowed, got {len(given)}"
            )
        ions = np.vstack([np.zeros(3), given])
        for i, j in zip(*np.triu_indices(len(ions), 1), strict=True):
            if (distance := np.linalg.norm(ions[i] - ions[j])) < _CONTACT:
                pair = f"satellites {i} and {j}" if i else f"the central ion and satellite {j}"
                raise InputError(f"{pair} overlap: they are {distance:.6g} apart, and touch at 1")
        return cls(
            ions, np.append(check.within("z", z, 1, limits.MAX_CHARGE), -np.ones(len(given)))
        )

    def batch(self, replicate: int, first: int, count: int, u: float) -> Batch:
        ones = np.ones((1, count))
        return Batch(np.tile(self.ions, (count, 1, 1)), ones, ones, ones[:, :1] * count)


class Thermal:
    """The distributions that define K at several temperatures, which share their arrangements.

    Each temperature has its own weighted Sobol' samples, and each sample counts at all of them, by
    the balance heuristic of multiple importance sampling (Veach and Guibas, SIGGRAPH 1995).

    Those samples cost far less than the walks do. So several are drawn for each one kept, and
    thinned by systematic resampling (Kitagawa, J. Comput. Graph. Stat. 5, 1 (1996)) in the order of
    a cheap proxy for U.
    """

    def __init__(
        self,
        integrals: Sequence[Integral],
        rng: np.random.Generator,
        replicates: int,
        spans: Sequence[tuple[float, float]] = ((0.0, 1.0),),
    ) -> None:
        """The averages run over spans of the largest radius over R, and in each over integrals."""
        cluster, widest = integrals[0].cluster, max(high for _, high in spans)
        self.charges = np.append(float(cluster.z), -np.ones(cluster.m))
        self._T = np.array([[each.T] for each in integrals])
        self._R, self._spans = np.array([[each.R] for each in integrals]), np.array(spans)
        self._mappings, self._offsets, ln_K = [], [], []
        for integral in integrals:
            fits = proposal.fit_regions(Integral(cluster, integral.T, widest * integral.R), rng)
            measures = [proposal.ln_measure(f.mapping) - f.mapping.ln_scale for f in fits]
            ln_K.append(np.logaddexp.reduce([f.ln_mean for f in fits] + np.array(measures)))
            self._mappings += [each.mapping for each in fits]
            self._offsets += [measure - ln_K[-1] for measure in measures]
        self._ln_K = np.array(ln_K)[:, None]  # From the pilots. Their errors bias nothing.
        size = len(self._mappings[0].centre)
        self._shifts = [sobol.random_shifts(replicates, size, rng) for _ in self._mappings]
        self._picks_per_block = _PICKS_PER_BLOCK * math.ceil(len(integrals) / len(spans))
        self.step = max(_FEWEST, self._picks_per_block)

    def _draw(self, replicate: int, first: int, count: int) -> tuple[Floats, Floats, Floats]:
        """Positions, energies and weights, with a mean weight of about 1 at each temperature."""
        start, blocks = first // self._picks_per_block, count // self._picks_per_block
        draws = [
            transport.draw(mapping, shifts[replicate], blocks, True, start)
            for mapping, shifts in zip(self._mappings, self._shifts, strict=True)
        ]
        ln_weights = [each.ln_weight + own for each, own in zip(draws, self._offsets, strict=True)]
        return (
            np.concatenate([each.positions for each in draws], axis=2),
            np.concatenate([each.energy for each in draws]),
            np.exp(ln_weights).ravel(),
        )

    def _shares(self, energy: Floats, outermost: Floats) -> tuple[Floats, Floats]:
        """Each sample's density in each average, and summed over T, both over its greatest."""
        place = outermost / self._R
        exponents = energy / self._T - self._ln_K
        exponents[place > self._spans.max()] = _ABSENT
        exponents -= exponents.max(axis=0)
        densities = np.exp(np.maximum(exponents, -_NEGLIGIBLE, out=exponents), out=exponents)
        within = [densities * ((place > low) & (place <= high)) for low, high in self._spans]
        return np.vstack(within), densities.sum(axis=0)

    def batch(self, replicate: int, first: int, count: int, u: float) -> Batch:
        positions, energy, weight = self._draw(replicate, first, count)
        outermost, features = np.zeros(len(weight)), np.zeros((walks.FEATURES, len(weight)))
        walks.describe(positions, outermost, features)
        features[0], (shares, summed) = 1, self._shares(energy, outermost)
        weight /= summed
        totals = np.zeros((len(shares), len(features)))
        moments.add_products(shares, features, weight, totals)
        order = np.argsort(features[2] - self.charges[0] * features[1])
        running = np.cumsum(weight[order])
        picks = order[np.searchsorted(running, (np.arange(count) + u) / count * running[-1])]
        ions = np.zeros((count, len(self.charges), 3))
        ions[:, 1:] = positions[:, :, picks].transpose(2, 0, 1)
        return Batch(ions, shares[:, picks] * (running[-1] / count), features[:, picks], totals)
