"""The distribution of N and U that a run implies at another temperature and at any activity."""

from dataclasses import dataclass

import numpy as np

from clustermc.kernels.fluid.columns import (
    CUBE,
    DOWN,
    ENERGY,
    SQUARE,
    TRIED_DOWN,
    TRIED_UP,
    UP,
    VISITS,
)
from clustermc.support.numerics.arrays import Floats


def ln_Q_steps(histogram: Floats, reference: Floats) -> Floats:
    """ln Q(N + 1) - ln Q(N), by detailed balance. It is not finite for a step that was not seen."""
    with np.errstate(divide="ignore", invalid="ignore"):
        up, down = (histogram[:, [UP, DOWN]] / histogram[:, [TRIED_UP, TRIED_DOWN]]).T
        return reference[:-1] + np.log(up[:-1] / down[1:])


@dataclass(frozen=True, eq=False)
class Distribution:
    """For each N: ln Q, and the first three cumulants of U/kT."""

    ln_Q: Floats
    mean: Floats
    variance: Floats
    third: Floats

    @classmethod
    def of(cls, histogram: Floats, reference: Floats) -> "Distribution":
        """From the sums of a walk in N."""
        mean, square, cube = histogram[:, [ENERGY, SQUARE, CUBE]].T / histogram[:, VISITS]
        ln_Q = np.append(0, np.cumsum(ln_Q_steps(histogram, reference)))
        return cls(
            ln_Q, mean, np.maximum(square - mean**2, 0), cube - 3 * mean * square + 2 * mean**3
        )

    def at(self, ratio: float) -> "Distribution":
        """At `ratio` times the temperature, by Taylor's series in 1/T."""
        step = 1 / ratio - 1
        ln_Q = self.ln_Q - step * (self.mean - step * (self.variance / 2 - step * self.third / 6))
        mean = self.mean - step * (self.variance - step * self.third / 2)
        variance = np.maximum(self.variance - step * self.third, 0)
        return Distribution(ln_Q, mean / ratio, variance / ratio**2, self.third / ratio**3)

    @property
    def units(self) -> Floats:
        """N itself."""
        return np.arange(len(self.ln_Q), dtype=float)

    def probabilities(self, ln_activity: float) -> Floats:
        """P(N), for the activity of a formula unit."""
        exponents = self.ln_Q + ln_activity * self.units
        weights = np.exp(exponents - exponents.max())
        return weights / weights.sum()

    def widest(self) -> float:
        """The ln activity at which N varies most, which is near that of coexistence."""
        steps = np.diff(self.ln_Q)
        candidates = -np.median(steps) + np.linspace(-1, 1, 401)

        def variance(ln_activity: float) -> float:
            P = self.probabilities(ln_activity)
            return float(P @ self.units**2 - (P @ self.units) ** 2)

        return float(max(candidates, key=variance))
