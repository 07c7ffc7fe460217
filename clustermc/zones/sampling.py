"""U and the volume of a zone, from independent replicates that grow until they agree."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from clustermc.integrators import replicates, sobol
from clustermc.integrators.interface import Effort
from clustermc.kernels.zones import walks
from clustermc.support.numerics import clock
from clustermc.support.numerics.arrays import Floats
from clustermc.support.numerics.threads import parallel_map
from clustermc.zones.configurations import Configurations

_BLOCK_BITS = walks.WALKERS.bit_length() - 1
_FIRST = 32  # Configurations in each replicate.
# Both count configurations times values of kappa.
_LARGEST_BATCH = 2048
_BETWEEN_LOOKS = 512  # At the clock.


class ZoneSampling:
    """Running sums for each replicate. The quantities are U at each kappa, and then the volume."""

    def __init__(
        self, source: Configurations, kappa: Floats, effort: Effort, count: int = replicates.COUNT
    ) -> None:
        """Start `count` replicates."""
        self._replicates = count
        self._source, self._kappa, self._effort = source, kappa, effort
        rng = np.random.default_rng(effort.seed)
        self._nets = [
            sobol.scrambled_net(np.arange(4), rng, _BLOCK_BITS) for _ in range(self._replicates)
        ]
        self._shifts = sobol.random_shifts(self._replicates, 4, rng)
        # The outer ions get more walkers than their charge, since more of their sphere is exposed.
        shares = np.abs(source.charges) ** 0.75
        self._shares = shares / shares.sum()
        # Weighted sums of the quantities, the sum of those weights, and the whole source's weight.
        self._sums = np.zeros((self._replicates, len(kappa) + 3))
        self._count = 0
        #: The number of walks for each kappa.
        self.samples = 0
        self._started = clock.now()
        self._extend(_FIRST)

    @property
    def share(self) -> float:
        """The part of the source's whole weight that it hands out."""
        return float(self._sums[:, -2].sum() / self._sums[:, -1].sum())

    @property
    def replicates(self) -> Floats:
        """Each replicate's ratio estimate, linearised about the pooled one, which is their mean."""
        sums, norms = self._sums[:, :-2], self._sums[:, -2:-1]
        pooled = sums.sum(axis=0) / max(norms.sum(), 1e-300)
        return pooled + (sums - pooled * norms) / max(norms.mean(), 1e-300)

    @property
    def errors(self) -> Floats:
        """The standard errors of the means of `replicates`."""
        return np.array([replicates.standard_error(column) for column in self.replicates.T])

    def _batch(self, replicate: int, first: int, count: int) -> Floats:
        rng = np.random.default_rng(self._effort.stream(replicate, first))
        ions, weights, whole = self._source.batch(replicate, first, count, 1 - rng.random())
        directions, net = self._nets[replicate]
        # Configuration c takes block c of the replicate's net.
        bits = (
            np.arange(first, first + count)[:, None, None]
            >> np.arange((first + count).bit_length())
            & 1
        )
        offsets = np.bitwise_xor.reduce(
            bits * directions[:, _BLOCK_BITS:][:, : bits.shape[2]], axis=2
        )
        shifts = np.column_stack(
            [offsets ^ self._shifts[replicate], rng.integers(2**63, size=count)]
        )
        out, points = np.zeros((count, len(self._kappa) + 1)), (net >> 29).astype(np.int32)
        # In a random order, so that those which a budget leaves time for are a fair sample.
        order = rng.permutation(count)
        ions, weights, shifts = ions[order], weights[order], shifts[order]
        done, at_once = 0, max(_BETWEEN_LOOKS // len(self._kappa), 1)
        while done < count and not (done and clock.now() > self._effort.deadline):
            part = slice(done, done := min(done + at_once, count))
            charges, kappa = self._source.charges, self._kappa
            walks.screen(ions[part], charges, self._shares, kappa, points, shifts[part], out[part])
        sums = (weights[:, None] * out).sum(axis=0)
        return np.append(sums, [weights[:done].sum(), whole * done / count, done])

    def _extend(self, count: int) -> None:
        """Bring each replicate up to `count` configurations, or as far as the budget allows."""
        largest = max(_LARGEST_BATCH // len(self._kappa) // _FIRST, 1) * _FIRST
        for first in range(self._count, count, largest):
            if first and clock.now() > self._effort.deadline:
                return
            batch = partial(self._batch, first=first, count=min(largest, count - first))
            parts = np.array(parallel_map(batch, range(self._replicates), self._effort.threads))
            self._sums += parts[:, :-1]
            self.samples += int(parts[:, -1].sum()) * walks.WALKERS
            self._count = min(first + largest, count)

    def refine(self, error_ratio: Callable[["ZoneSampling"], float]) -> bool:
        """Work until the error over its target is 1. Returns False if a budget ends that."""
        while (ratio := error_ratio(self)) > 1:
            wanted = min(max(1.05 * ratio**2 - 1, 0.15), 7) * self._count
            allowed = self._effort.affordable(self.samples, clock.now() - self._started)
            blocks = int(
                min(math.ceil(wanted / _FIRST), allowed * self._count / self.samples / _FIRST)
            )
            if blocks < 1:
                return False
            self._extend(self._count + blocks * _FIRST)
        return True
