"""An integral over the unit cube, by Sobol' points through a map that adapts along each axis.

The map is that of VEGAS: Lepage, J. Comput. Phys. 27, 192 (1978). It is fitted in pilot rounds,
which are then set aside, so the estimate has no bias.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from clustermc.integrators.replicates import standard_errors
from clustermc.support.numerics import clock
from clustermc.support.numerics.arrays import Floats

#: From points of shape (dimensions, count): ln of the integrand, and a value to average with it.
Integrand = Callable[[Floats], tuple[Floats, Floats]]

_BITS, _BITS_IN_BIN = 30, 25
_BINS, _PILOT_POINTS, _MOST_ROUNDS = 2 ** (_BITS - _BITS_IN_BIN), 2048, 10
_SHIFTS, _MOST_POINTS = 16, 2**19
#: The weight that is spread evenly along an axis, and the points with which each shift begins.
_USUAL, _WARY = (0.05, 256), (0.3, 1024)
_POINTS_AT_ONCE = 8192
_EVEN = np.linspace(0, 1, _BINS + 1)
_SMOOTHING = 4 * np.eye(_BINS) + np.eye(_BINS, k=1) + np.eye(_BINS, k=-1)
_SMOOTHING[[0, -1], [0, -1]] += 1
#: From the weight in each bin to the smoothed weight below each edge.
_RUNNING = _SMOOTHING @ np.tri(_BINS + 1, _BINS, -1).T


@cache
def _net(dimensions: int, count: int) -> Any:
    from scipy.stats import qmc

    points = qmc.Sobol(dimensions, bits=_BITS, rng=0).random(count)
    return np.ascontiguousarray(points.T * 2**_BITS).astype(np.int32)


class AdaptiveMap:
    """Bins of equal probability along each axis, and shifted nets that are sent through them."""

    def __init__(
        self, integrand: Integrand, dimensions: int, rng: np.random.Generator, is_wary: bool = False
    ) -> None:
        """A wary map keeps more points for a second peak, which its pilot rounds may miss."""
        self._integrand, self._rng = integrand, rng
        self._even_share, self._first_points = _WARY if is_wary else _USUAL
        self._edges = np.tile(_EVEN, (dimensions, 1))
        self.ln_scale, efficiency = -math.inf, 0.0
        for _ in range(_MOST_ROUNDS):
            before, efficiency = efficiency, self._adapt()
            if efficiency > 0.1 and efficiency < 1.2 * before:
                break
        self._shifts = rng.integers(2**_BITS, size=(dimensions, _SHIFTS, 1), dtype=np.int32)
        #: For each shift: the sum of the weights, and that of the weights times the value.
        self._sums, self.points = np.zeros((2, _SHIFTS)), 0

    def _sample(self, words: Any) -> tuple[Floats, Floats, Floats]:
        """ln weight, value and bins, at points that are given as whole numbers."""
        bins, within = words >> _BITS_IN_BIN, words & (2**_BITS_IN_BIN - 1)
        flat = bins + _BINS * np.arange(len(bins))[:, None]
        widths, points = np.diff(self._edges).take(flat), (within + 0.5) * 2.0**-_BITS_IN_BIN
        points *= widths
        points += self._edges[:, :-1].take(flat)
        ln_f, value = self._integrand(points)
        return ln_f + np.log(widths.prod(axis=0) * _BINS ** len(bins)), value, bins

    def _adapt(self) -> float:
        """Move the edges towards equal weight in each bin. Returns the efficiency so far."""
        shift = self._rng.integers(2**_BITS, size=(len(self._edges), 1), dtype=np.int32)
        ln_weights, _, bins = self._sample(_net(len(shift), _PILOT_POINTS) ^ shift)
        self.ln_scale = float(ln_weights.max())
        if self.ln_scale == -math.inf:
            return 0.0
        weights = np.exp(ln_weights - self.ln_scale)
        efficiency = float(weights.mean() ** 2 / np.mean(weights**2))
        tempered = weights if efficiency > 0.02 else weights**0.3  # A few points must not rule.
        masses = np.sqrt([np.bincount(each, tempered**2, _BINS) for each in bins]) @ _RUNNING
        masses += self._even_share * masses[:, -1:] * _EVEN
        for edges, total in zip(self._edges, masses, strict=True):
            edges[:] = np.interp(total[-1] * _EVEN, total, edges)
        return efficiency

    @property
    def can_refine(self) -> bool:
        """Whether more points are allowed."""
        return self.points < _MOST_POINTS

    def refine(self) -> None:
        """Double the points of each shift."""
        more = max(self.points, self._first_points)
        net, size = _net(len(self._edges), self.points + more), _POINTS_AT_ONCE // _SHIFTS
        for start in range(self.points, self.points + more, size):
            words = net[:, None, start : start + size] ^ self._shifts
            ln_weights, value, _ = self._sample(words.reshape(len(net), -1))
            weights = np.exp(ln_weights - max(self.ln_scale, -1e300))
            self._sums += np.reshape([weights, weights * value], (2, _SHIFTS, -1)).sum(axis=2)
        self.points += more

    def means(self, ln_unit: float) -> Floats:
        """Each shift's integral, and that times the value, over exp(`ln_unit`)."""
        return self._sums / self.points * math.exp(self.ln_scale - ln_unit)


def integral(parts: list[AdaptiveMap], atol: float, deadline: float = math.inf) -> Floats:
    """ln of the sum of some integrals and the mean value, and in a second row their errors."""
    ln_unit = max(part.ln_scale for part in parts)
    for part in parts:
        part.refine()
    while True:
        means = np.array([part.means(ln_unit) for part in parts])
        weights, weighted = means.sum(axis=0)
        total, value = weights.mean(), weighted.sum() / weights.sum()
        errors = standard_errors(np.column_stack([weights, weighted - value * weights])) / total
        worst = parts[int(np.argmax(means[:, 0].var(axis=1) / [part.points for part in parts]))]
        if errors[0] <= atol or not worst.can_refine or clock.now() > deadline:
            return np.array([[ln_unit + math.log(total), value], errors])
        worst.refine()
