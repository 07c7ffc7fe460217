"""The distribution of N and U that a run implies at another temperature and at any activity."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq
from scipy.special import logsumexp

from clustermc.errors import NotConvergedError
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

#: A run is carried to temperatures within this share of its own.
REACH = 0.06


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
        """The distribution that the sums of a walk in N give."""
        mean, square, cube = histogram[:, [ENERGY, SQUARE, CUBE]].T / histogram[:, VISITS]
        ln_Q = np.append(0, np.cumsum(ln_Q_steps(histogram, reference)))
        return cls(
            ln_Q, mean, np.maximum(square - mean**2, 0), cube - 3 * mean * square + 2 * mean**3
        )

    def at(self, ratio: float) -> "Distribution":
        """The distribution at `ratio` times the temperature, by Taylor's series in 1/T."""
        step = 1 / ratio - 1
        ln_Q = self.ln_Q - step * (self.mean - step * (self.variance / 2 - step * self.third / 6))
        mean = self.mean - step * (self.variance - step * self.third / 2)
        variance = np.maximum(self.variance - step * self.third, 0)
        return Distribution(ln_Q, mean / ratio, variance / ratio**2, self.third / ratio**3)

    @property
    def units(self) -> Floats:
        """The numbers of formula units, from 0."""
        return np.arange(len(self.ln_Q), dtype=float)

    def probabilities(self, ln_activity: float) -> Floats:
        """P(N), for the activity of a formula unit."""
        exponents = self.ln_Q + ln_activity * self.units
        weights = np.exp(exponents - exponents.max())
        return weights / weights.sum()

    def tilted(self, ln_factor: float) -> "Distribution":
        """The distribution in which each formula unit weighs exp(`ln_factor`) times more."""
        return replace(self, ln_Q=self.ln_Q + ln_factor * self.units)

    def ln_grand_sum(self, ln_activity: float) -> float:
        """ln of the grand partition function, which is p V / kT."""
        occupied = logsumexp(self.tilted(ln_activity).ln_Q[1:])
        return float(np.logaddexp(0, occupied))

    def mean_units(self, ln_activity: float) -> float:
        """The mean N at this activity."""
        return float(self.probabilities(ln_activity) @ self.units)

    def ln_activity_for(self, units: float) -> float:
        """The ln activity at which the mean N is this."""
        steps = -np.diff(self.ln_Q)
        low, high = steps.min() - 10 + min(np.log(units), 0), steps.max() + 10
        return float(brentq(lambda mu: self.mean_units(mu) / units - 1, low, high, xtol=1e-12))

    def locus_k(self, ln_activity: float) -> float:
        """The k for which chi / rho^k is stationary here. chi goes as the variance of N."""
        P, mean = self.probabilities(ln_activity), self.mean_units(ln_activity)
        return float(mean * (P @ (self.units - mean) ** 3) / (P @ (self.units - mean) ** 2) ** 2)

    def susceptibility_peak(self, k: float, near: float) -> float:
        """The mean N at which chi / rho^k has its maximum, within a factor of 2 of `near`."""
        low, high = (self.ln_activity_for(min(near * f, self.units[-2])) for f in (0.5, 2))
        grid = np.linspace(low, high, 30)
        # d ln(chi / rho^k) = (locus_k - k) d ln rho.
        excess = np.array([self.locus_k(mu) for mu in grid]) - k
        ln_units = np.log([self.mean_units(mu) for mu in grid])
        height = np.cumsum((excess[1:] + excess[:-1]) * np.diff(ln_units))
        maxima = np.flatnonzero((excess[:-1] > 0) & (excess[1:] <= 0))
        if not maxima.size:
            raise NotConvergedError(f"for k = {k:g} the locus leaves the critical region")
        best = maxima[height[maxima].argmax()]
        return self.mean_units(brentq(lambda mu: self.locus_k(mu) - k, grid[best], grid[best + 1]))

    def widest(self) -> float:
        """The ln activity at which N varies most, which is near that of coexistence."""
        candidates = np.linspace(-1, 1, 401) - np.median(np.diff(self.ln_Q))
        exponents = self.ln_Q + np.outer(candidates, self.units)
        P = np.exp(exponents - exponents.max(axis=1, keepdims=True))
        total, mean, square = (P @ self.units[:, None] ** np.arange(3)).T
        return float(candidates[np.argmax(square / total - (mean / total) ** 2)])
