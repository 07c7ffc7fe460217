"""From the critical points of several boxes to that of an infinite one."""

import math
from collections.abc import Sequence

import numpy as np

from clustermc.simulation.results import CriticalLimit, SimulatedCriticalPoint
from clustermc.support.numerics.arrays import Floats

# The exponents of the three-dimensional Ising class.
_NU, _THETA, _ALPHA = 0.630, 0.52, 0.110
#: A box of side L shifts Tc as L to the negative of this.
T_EXPONENT = (1 + _THETA) / _NU


def _intercept(x: Floats, values: Floats, errors: Floats) -> tuple[float, float, float]:
    """A straight line's value at x = 0, its error, and chi^2 for each degree of freedom."""
    line, covariance = np.polyfit(x / x.max(), values, 1, w=1 / errors, cov="unscaled")
    misses = (values - np.polyval(line, x / x.max())) / errors
    chi_squared = float(misses @ misses) / (len(x) - 2)
    return float(line[1]), math.sqrt(covariance[1, 1] * max(chi_squared, 1)), chi_squared


def extrapolated(points: Sequence[SimulatedCriticalPoint]) -> CriticalLimit:
    """Fit Tc as linear in L^(-(1 + theta)/nu), and rho_c in L^(-(1 - alpha)/nu).

    These are the leading shifts of Ising matching: Wilding, Phys. Rev. E 52, 602 (1995).
    """
    box, T, T_error, rho, rho_error = np.array(
        [[point.box, point.T, point.T_error, point.rho, point.rho_error] for point in points]
    ).T
    T_fit = _intercept(box**-T_EXPONENT, T, T_error)
    rho_fit = _intercept(box ** (-(1 - _ALPHA) / _NU), rho, rho_error)
    return CriticalLimit(
        z=points[0].z,
        size_ratio=points[0].size_ratio,
        T=T_fit[0],
        T_error=T_fit[1],
        rho=rho_fit[0],
        rho_error=rho_fit[1],
        boxes=tuple(box.tolist()),
        box_T=tuple(T.tolist()),
        box_T_error=tuple(T_error.tolist()),
        T_chi_squared=T_fit[2],
        rho_chi_squared=rho_fit[2],
    )
