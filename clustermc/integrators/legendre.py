"""Quadrature for three satellites, whose angles separate in Legendre polynomials.

If a pair's Boltzmann factor is sum_l (2l + 1) a_l(r, r') P_l(cos gamma), the addition theorem gives
the integral over all three directions as

    (4 pi)^3 sum_l (2l + 1) a_l(r_1, r_2) a_l(r_2, r_3) a_l(r_3, r_1),

as for the third virial coefficient. That leaves the radii, which take Gauss rules on panels that
end at the kinks. The terms cancel more and more as T falls, which sets the method's range.
"""

import math
import time
from functools import cache, partial

import numpy as np

from clustermc.cluster import Cluster
from clustermc.errors import InputError
from clustermc.integrators import LEGENDRE_RANGE, quadrature, suits_legendre
from clustermc.integrators.interface import Effort, Estimate, Integral
from clustermc.kernels import simd_math, triangle
from clustermc.support.arrays import Floats
from clustermc.support.threads import parallel_map

#: For each level of accuracy: the radial nodes in a panel, and the number of Legendre terms.
LEVELS = ((4, 16), (5, 24), (6, 32), (7, 40), (9, 48), (12, 64), (16, 96))
_ROUNDING = 3e-12  # Of the kernel's exponential.


def default_rtol(m: int) -> float:
    """A tolerance that takes a fraction of a second."""
    return 1e-7


@cache
def _distance_rule(count: int) -> Floats:
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return np.array([(1 + nodes) / 2, weights / 2])


def ln_shell(cluster: Cluster, T: float, R: float, level: int) -> float:
    """ln(dK/dR) - E_0/T."""
    (order, terms), diameter = LEVELS[level], cluster.satellite_diameter
    # An inner satellite's weight has kinks where it clears one at contact, and the outer one.
    breaks = np.append(quadrature.graded(min(T, 0.5), R - 1), [diameter, R - 1 - diameter])
    gaps, weights, _ = (
        each.ravel() for each in quadrature.panels(breaks[None], np.array([R - 1]), order)
    )
    radii, rule = np.append(1 + gaps, R), _distance_rule(terms)
    a = np.zeros((len(radii), len(radii), terms))
    triangle.pair_coefficients(
        radii, 1 / (cluster.z * T), diameter, rule, simd_math.aligned_zeros(4, terms), a
    )
    to_outer = a[-1, :-1] * (weights * radii[:-1] ** 2 * np.exp(-gaps / radii[:-1] / T))[:, None]
    by_degree = (np.einsum("ijl,jl->il", a[:-1, :-1], to_outer) * to_outer).sum(axis=0)
    total = (by_degree * (2 * np.arange(terms) + 1)).sum()
    return math.log((4 * math.pi) ** 3 / 2 * R**2 * abs(total)) - (1 - 1 / R) / T


def rounding_error(cluster: Cluster, T: float) -> float:
    """Relative. The terms are as large as if each pair of satellites could lie opposite."""
    return _ROUNDING * math.exp(3 * (3**-0.5 - 0.5) / (cluster.z * T))


def integrate(integral: Integral, effort: Effort) -> Estimate:
    """Raise the level until two agree to `rtol`. The error is three times their gap."""
    cluster, T = integral.cluster, integral.T
    if not suits_legendre(cluster, T, integral.R):
        raise InputError(f"method legendre handles {LEGENDRE_RANGE} only: use rqmc")
    values, samples, error = [], 0, math.inf
    for level, (order, _) in enumerate(LEVELS):
        gaps, weights = quadrature.outermost_rule(integral, order)
        shells = parallel_map(partial(ln_shell, cluster, T, level=level), 1 + gaps, effort.threads)
        values.append(math.log((weights * np.exp(shells)).sum()))
        samples += len(gaps)
        if level:
            error = math.hypot(3 * (values[-1] - values[-2]), rounding_error(cluster, T))
            if error <= effort.rtol or time.monotonic() > effort.deadline:
                break
    return Estimate(values[-1] + cluster.ground_energy / T, error, samples)
