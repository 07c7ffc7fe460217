"""Gauss-Legendre quadrature on graded panels, for m <= 2.

K is the integral over the outermost radius of dK/dR. For the trimer the angle is exchanged for
the satellites' distance s, whose integral has a closed form: int s exp(-b/s) ds = s^2 E_3(b/s).
"""

import math
from functools import cache

import numpy as np

from clustermc.cluster import Cluster
from clustermc.integrators.interface import Effort, Estimate, Integral
from clustermc.support.numerics.arrays import Floats

_ORDERS = (12, 16, 24, 40)
_GRADING = 3.0
_STEPS_PER_E = 32
_E_3_STEPS = -36 * _STEPS_PER_E, 208  # Beyond the last, at x = 650, E_3 is nothing.


def default_rtol(m: int) -> float:
    """Quadrature is cheap at full precision."""
    return 1e-9


_rule = cache(np.polynomial.legendre.leggauss)


@cache
def _E_3_pieces() -> Floats:
    """Polynomials for (3 + x) exp(x) E_3(x), each over one step in ln x: shape (powers, steps)."""
    from scipy.special import expn

    t = np.polynomial.chebyshev.chebpts1(6) / 2
    x = np.exp(np.arange(*_E_3_STEPS) / _STEPS_PER_E + t[:, None] / _STEPS_PER_E)
    return np.linalg.solve(np.vander(t), (3 + x) * np.exp(x) * expn(3, x))


def _E_3(x: Floats) -> Floats:
    """The exponential integral, in less time than SciPy takes, and as precisely."""
    place = np.clip(_STEPS_PER_E * np.log(x), _E_3_STEPS[0], _E_3_STEPS[1] - 1)
    nearest = np.rint(place)
    t, index, total = place - nearest, nearest.astype(int) - _E_3_STEPS[0], np.zeros_like(x)
    for coefficients in _E_3_pieces():
        total *= t
        total += coefficients.take(index)
    return total * np.exp(-x) / (3 + x)


def _graded(first: float, last: float) -> Floats:
    """0, then distances that grow geometrically from `first` to beyond `last`."""
    count = max(1, math.ceil(math.log(last / first, _GRADING)) + 1)
    return np.append(0.0, first * _GRADING ** np.arange(count))


def _panels(breaks: Floats, ends: Floats, order: int) -> tuple[Floats, Floats, np.ndarray]:
    """Nodes and weights on [0, ends[i]], split at breaks[i]; and the i of each row of them."""
    edges = np.sort(np.clip(breaks, 0, ends[:, None]), axis=1)
    widths = np.diff(edges, axis=1)
    owner, panel = np.nonzero(widths)
    nodes, weights = _rule(order)
    half = widths[owner, panel, None] / 2
    return edges[owner, panel, None] + half * (1 + nodes), half * weights, owner


def _shell(cluster: Cluster, T: float, gaps: Floats, order: int) -> Floats:
    """dK/dR exp(-E_0/T) at R = 1 + gaps, except for the outer satellite's attraction."""
    R = 1 + gaps
    if cluster.m == 1:
        return 4 * math.pi * R**2
    b, diameter = 1 / (cluster.z * T), cluster.satellite_diameter
    # Fine panels lie at contact, and where the inner satellite comes close to the outer one.
    from_contact = _graded(min(T, 0.5), gaps.max())
    from_outer = diameter + _graded(max(diameter, min(b, 1.0) / 8, 1e-5), gaps.max())
    breaks = np.hstack([np.tile(from_contact, (len(R), 1)), gaps[:, None] - from_outer])
    inner, weights, owner = _panels(breaks, gaps, order)
    outer = gaps[owner, None]
    far, near = 2 + outer + inner, np.maximum(outer - inner, max(diameter, 1e-100))
    angular = (far**2 * _E_3(b / far) - near**2 * _E_3(b / near)) * math.exp(b / 2)
    terms = weights * angular * (1 + inner) * np.exp(-inner / (1 + inner) / T)
    return np.asarray(8 * math.pi**2 * R * np.bincount(owner, terms.sum(axis=1)))


def ln_shell(cluster: Cluster, T: float, radii: Floats) -> Floats:
    """ln(dK/dR) - E_0/T at each radius."""
    return np.log(_shell(cluster, T, radii - 1, _ORDERS[2])) - (1 - 1 / radii) / T


def _outermost_rule(integral: Integral, order: int) -> tuple[Floats, Floats]:
    """Nodes in r - 1 and their weights, for the integral of dK/dR."""
    cluster, span = integral.cluster, integral.R - 1
    steps = _graded(min(integral.T, 0.5), span)
    # dK/dR has a kink where the outer satellite clears one at contact.
    breaks = np.append(steps, cluster.satellite_diameter + steps) if cluster.m > 1 else steps
    gaps, weights, _ = _panels(breaks[None], np.array([span]), order)
    return gaps.ravel(), weights.ravel()


def integrate(integral: Integral, effort: Effort) -> Estimate:
    """Raise the order until two rules agree to 1e-9 and to `rtol`. The error is their gap."""
    cluster, T = integral.cluster, integral.T
    previous, samples = math.inf, 0
    for order in _ORDERS:
        gaps, weights = _outermost_rule(integral, order)
        terms = weights * _shell(cluster, T, gaps, order) * np.exp(-gaps / (1 + gaps) / T)
        value, samples = math.log(terms.sum()), samples + len(gaps)
        error, previous = abs(value - previous), value
        if error <= min(effort.rtol, default_rtol(cluster.m)):
            break
    ln_K = value + cluster.ground_energy / T
    return Estimate(ln_K, max(error, 1e-14 + 4 * math.ulp(ln_K)), samples, is_finest=True)
