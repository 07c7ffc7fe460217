"""Vapor and liquid in a finite box, from the distribution of N."""

import numpy as np
from scipy.optimize import brentq

from clustermc.errors import NotConvergedError
from clustermc.simulation.distribution import Distribution
from clustermc.support.numerics.arrays import Floats

_MOST_AT_THE_EDGE = 0.01  # P at the largest N, over its peak.
_LEAST_BARRIER = 0.7  # In ln P. That of the critical distribution is 0.78.


def is_in_range(P: Floats) -> bool:
    """Whether a distribution of N has died out at the run's largest N."""
    return bool(P[-1] <= _MOST_AT_THE_EDGE * P.max())


def check_range(P: Floats) -> None:
    """Raise NotConvergedError unless a distribution of N has died out at the run's largest N."""
    if not is_in_range(P):
        raise NotConvergedError("the liquid is denser than the run reaches: make one to a larger N")


def covers_coexistence(distribution: Distribution) -> bool:
    """Whether the liquid's peak has died out by the largest N, where N varies most."""
    return is_in_range(distribution.probabilities(distribution.widest()))


def _depths(P: Floats) -> Floats:
    """At each N, how far ln P lies below the lower of the highest points to either side."""
    lower_peak = np.minimum(np.maximum.accumulate(P), np.maximum.accumulate(P[::-1])[::-1])
    return np.log(lower_peak + 1e-300) - np.log(P + 1e-300)


def dividing_N(distribution: Distribution) -> int:
    """The N between the vapor's and the liquid's peak; a NotConvergedError if there is one peak."""
    depths = _depths(distribution.probabilities(distribution.widest()))
    if depths.max() < _LEAST_BARRIER:
        raise NotConvergedError(
            "the distribution of N has no two peaks at this T: choose one below Tc"
        )
    return int(depths.argmax())


def is_between_phases(distribution: Distribution, units: float) -> bool | None:
    """Whether this N lies between the vapor's and the liquid's; None if the run cannot tell.

    A run that ends short of the liquid finds too narrow a gap, so it can only tell what is inside.
    """
    P = distribution.probabilities(distribution.widest())
    if _depths(P).max() < _LEAST_BARRIER:
        return None
    divide = dividing_N(distribution)
    vapor, liquid, _ = coexisting(distribution, divide)
    if vapor < units < liquid:
        return True
    has_liquid_peak = P[-1] < 0.5 * P[divide:].max()
    return False if is_in_range(P) or (has_liquid_peak and units <= vapor) else None


def coexisting(distribution: Distribution, divide: int) -> Floats:
    """The mean N of the vapor and of the liquid, and ln activity, when their weights are equal."""
    N, centre = distribution.units, distribution.widest()
    vapor = np.clip(divide + 0.5 - N, 0, 1)
    ln_activity = brentq(
        lambda mu: distribution.probabilities(mu) @ vapor - 0.5, centre - 2, centre + 2
    )
    P = distribution.probabilities(ln_activity)
    return np.array([2 * P @ (vapor * N), 2 * P @ ((1 - vapor) * N), ln_activity])
