"""The density from which rqmc draws each satellite's radius."""

import math
from dataclasses import dataclass

import numpy as np

from clustermc.cluster import ground_state
from clustermc.integrators.interface import Integral
from clustermc.support.numerics.arrays import Floats

CELLS = 256
# Shares of the range of ln r, fine at both ends.
_GRID = np.sin(np.linspace(0, math.pi / 2, 769)) ** 3
_KNOTS = np.linspace(0, 1, CELLS + 1)
# Both keep the tail heavier than the integrand's.
_TEMPERING = 0.92
_UNIFORM_SHARE = 0.005


@dataclass(frozen=True)
class RadialProposal:
    """An estimate of a satellite's distribution over ln r, up to a factor."""

    ln_r: Floats
    ln_density: Floats

    @classmethod
    def guess(cls, integral: Integral, low: float, high: float, among: int) -> "RadialProposal":
        """Pull one of `among` satellites out of their ground state, from `low` to `high`."""
        ln_r = math.log(low) + _GRID * math.log(high / low)
        r = np.exp(ln_r)
        repulsion = ground_state(among).repulsion(r)
        return cls(ln_r, 3 * ln_r + (1 / r - repulsion / integral.cluster.z) / integral.T)

    def corrected(self, table: Floats, shares: Floats) -> "RadialProposal":
        """Match the shares of weight seen in equal runs of the cells of `table`."""
        edges = np.append(self.ln_r[0], np.log(table[:: CELLS // len(shares), 0])[::-1])
        density = np.exp(self.ln_density - self.ln_density.max())
        below = np.append(0.0, np.cumsum((density[1:] + density[:-1]) * np.diff(self.ln_r)))
        expected = np.diff(np.interp(edges, self.ln_r, below / below[-1]))
        ratio = np.log((shares[::-1] + 1e-4) / (expected + 1e-4))
        correction = np.interp(self.ln_r, (edges[1:] + edges[:-1]) / 2, ratio)
        return RadialProposal(self.ln_r, self.ln_density + correction)

    def table(self) -> Floats:
        """The inverse distribution, outermost first, as a monotone cubic spline in sqrt(u).

        The kernel weighs by the spline's own slope, so its accuracy affects only the variance.
        """
        ln_r, ln_density = self.ln_r[::-1], self.ln_density[::-1]
        span = ln_r[0] - ln_r[-1]
        density = np.exp(_TEMPERING * (ln_density - ln_density.max()))
        widths = -np.diff(ln_r)
        density /= ((density[1:] + density[:-1]) * widths).sum() / 2
        density = (1 - _UNIFORM_SHARE) * density + _UNIFORM_SHARE / span
        beyond = np.append(0.0, np.cumsum((density[1:] + density[:-1]) * widths / 2))

        # The density is linear between grid points, so each knot solves a quadratic.
        cell = np.searchsorted(beyond[1:-1], _KNOTS**2)
        rest, start = _KNOTS**2 - beyond[cell], density[cell]
        at_knot = np.sqrt(np.abs(start**2 + 2 * rest * (density[cell + 1] - start) / widths[cell]))
        r = np.exp(ln_r[cell] - 2 * rest / (start + at_knot))
        r[[0, -1]] = np.exp(ln_r[[0, -1]])

        drop = np.diff(r)
        slope = -2 * _KNOTS * r / (at_knot * CELLS)
        # A cubic is monotone while both end slopes are within three times its chord's.
        slope[1:] = np.maximum(slope[1:], 2.5 * drop)
        slope[:-1] = np.maximum(slope[:-1], 2.5 * drop)
        return _hermite(r, slope)


def _hermite(r: Floats, slope: Floats) -> Floats:
    """The coefficients of the cubics with these values and slopes at the knots."""
    drop, left, right = np.diff(r), slope[:-1], slope[1:]
    return np.column_stack([r[:-1], left, 3 * drop - 2 * left - right, left + right - 2 * drop])


def stretched(table: Floats, factor: float, power: float) -> Floats:
    """Multiply R - 1 by `factor`, near 1, and move inner radii the less the higher `power` is."""
    r, slope = np.append(table[:, 0], 1.0), np.append(table[:, 1], table[-1] @ np.arange(4))
    reach = (factor - 1) * (np.abs(r - 1) / (r[0] - 1)) ** (power - 1)
    return _hermite(r + reach * (r - 1), slope * (1 + power * reach))
