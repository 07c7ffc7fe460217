"""U and the volume of a zone, from independent replicates that grow until they agree."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from clustermc.integrators import replicates, sobol
from clustermc.integrators.interface import Effort
from clustermc.kernels.zones import walks
from clustermc.support.numerics import clock
from clustermc.support.numerics.arrays import Floats, Integers
from clustermc.support.numerics.threads import parallel_map
from clustermc.zones.configurations import Configurations

_BLOCK_BITS = walks.WALKERS.bit_length() - 1
_MOST_BITS, _LEAST_SINGULAR = 32, 1e-11
# Both count configurations times values of kappa.
_LARGEST_BATCH = 4096
_BETWEEN_LOOKS = 512  # At the clock.


class _Sums(NamedTuple):
    """Of one batch, or with a first axis for the replicates.

    Attributes:
        picked: for each average, the weighted sums of the picks' features and then quantities.
        totals: those of the features of all that were drawn.
        normal: the normal equations of a regression of the quantities on the features.
    """

    picked: Floats
    totals: Floats
    normal: Floats
    configurations: Floats


def _ratios(sums: Floats, norms: Floats) -> Floats:
    """Each replicate's ratio, linearised about the pooled one, which is their mean."""
    mean = np.maximum(norms.mean(axis=0), 1e-300)
    pooled = sums.mean(axis=0) / mean
    return np.asarray(pooled + (sums - pooled * norms) / mean)


class ZoneSampling:
    """Running sums for each replicate. The quantities are U at each kappa, and then the volume."""

    def __init__(
        self, source: Configurations, kappa: Floats, effort: Effort, count: int = replicates.COUNT
    ) -> None:
        """Start `count` replicates."""
        self._replicates = count
        self._source, self._kappa, self._effort = source, kappa, effort
        rng = np.random.default_rng(effort.seed)
        self._directions, net = sobol.scrambled_net(np.arange(4), rng, _BLOCK_BITS)
        self._points = (net >> 29).astype(np.int32)
        self._shifts = sobol.random_shifts(self._replicates, 4, rng)
        self._shares = np.abs(source.charges) / np.abs(source.charges).sum()
        self._sums = _Sums(*np.zeros((len(_Sums._fields), 1)))
        self._count = 0
        #: The number of walks for each kappa.
        self.samples = 0
        self._started = clock.now()
        self._extend(source.step)

    @property
    def weights(self) -> Floats:
        """Of each average. Those of one temperature are in the ratio of their parts of K."""
        return np.asarray(self._sums.totals[..., 0].sum(axis=0))

    @property
    def replicates(self) -> Floats:
        """Estimates of the shape (replicates, averages, quantities).

        The part that a regression explains is averaged over all that were drawn, and only the rest
        over the picks.
        """
        picked, totals, normal, _ = self._sums
        features = [totals.shape[-1]]
        gram, products = np.split(normal.sum(axis=0), features, 1)
        slopes = np.linalg.lstsq(gram, products, _LEAST_SINGULAR)[0]
        own, values = np.split(picked, features, 2)
        rest = _ratios(values - own @ slopes, picked[..., :1])
        return _ratios(totals @ slopes, totals[..., :1]) + rest

    @property
    def errors(self) -> Floats:
        """The standard errors of the means of `replicates`."""
        return replicates.standard_errors(self.replicates)

    def _offsets(self, first: int, count: int) -> Integers:
        """Configuration c takes block c of the net."""
        bits = np.arange(first, first + count)[:, None, None] >> np.arange(_MOST_BITS) & 1
        directions = self._directions[:, _BLOCK_BITS : _BLOCK_BITS + _MOST_BITS]
        return np.asarray(np.bitwise_xor.reduce(bits * directions, axis=2))

    def _batch(self, replicate: int, first: int, offsets: Integers) -> tuple[Any, ...]:
        rng, count = np.random.default_rng(self._effort.stream(replicate, first)), len(offsets)
        ions, weights, features, totals = self._source.batch(
            replicate, first, count, 1 - rng.random()
        )
        shifts = np.column_stack(
            [offsets ^ self._shifts[replicate], rng.integers(2**63, size=count)]
        )
        out, points = np.zeros((count, len(self._kappa) + 1)), self._points
        # In a random order, so that those which a budget leaves time for are a fair sample.
        order = rng.permutation(count)
        ions, shifts = ions[order], shifts[order]
        done, at_once = 0, max(_BETWEEN_LOOKS // len(self._kappa), 1)
        while done < count and not (done and clock.now() > self._effort.deadline):
            part = slice(done, done := min(done + at_once, count))
            charges, kappa = self._source.charges, self._kappa
            walks.screen(ions[part], charges, self._shares, kappa, points, shifts[part], out[part])
        taken = order[:done]
        rows = np.vstack([features[:, taken], out[:done].T])
        left = np.vstack([weights[:, taken], rows[: len(features)]])
        picked, normal = np.split(np.einsum("ai,bi->ab", left, rows), [len(weights)])
        return picked, done / count * totals, normal, done

    def _extend(self, count: int) -> None:
        """Bring each replicate up to `count` configurations, or as far as the budget allows."""
        step = self._source.step
        largest = max(_LARGEST_BATCH // len(self._kappa) // step, 1) * step
        for first in range(self._count, count, largest):
            if first and clock.now() > self._effort.deadline:
                return
            batch = partial(
                self._batch, first=first, offsets=self._offsets(first, min(largest, count - first))
            )
            parts = parallel_map(batch, range(self._replicates), self._effort.threads)
            self._sums = _Sums(*map(np.add, self._sums, zip(*parts, strict=True)))
            self.samples = int(self._sums.configurations.sum()) * walks.WALKERS
            self._count = min(first + largest, count)

    def refine(self, error_ratio: Callable[["ZoneSampling"], float]) -> bool:
        """Work until the error over its target is 1. Returns False if a budget ends that."""
        step = self._source.step
        while (ratio := error_ratio(self)) > 1:
            wanted = min(max(ratio**2 - 1, 0.1), 0.6 * ratio**2) * self._count
            allowed = self._effort.affordable(self.samples, clock.now() - self._started)
            blocks = int(min(math.ceil(wanted / step), allowed * self._count / self.samples / step))
            if blocks < 1:
                return False
            self._extend(self._count + blocks * step)
        return True
