"""Quadrature for three or four satellites at low T, whose azimuths separate in a Fourier series.

One satellite lies on the polar axis, and each of the others on a ring about it. Let F_k[a, b] be
the Fourier coefficients of the Boltzmann factor between the rings a and b, and W hold the rings'
weights on its diagonal. The integral over three satellites is then

    sum_k trace (W F_k)^3 ,

and that over two needs only F_0. The terms cancel far less than those of `legendre`, since the
polar angles are not expanded.
"""

import math
from functools import cache

import numpy as np

from clustermc.cluster import Cluster
from clustermc.errors import InputError
from clustermc.integrators import FOURIER_RANGE, suits_fourier
from clustermc.integrators.interface import Effort, Estimate, Integral
from clustermc.integrators.rules import FEWEST_LEVELS, gauss_rule, ladder_error
from clustermc.support.numerics import clock
from clustermc.support.numerics.arrays import Floats

#: For each level of accuracy: the radii, the polar angles, and the azimuths of a warm cluster.
_LEVELS = (2, 15, 6), (3, 16, 7), (3, 18, 8), (4, 20, 10), (5, 23, 12), (6, 26, 15)
_RELAXED = 0.7  # A pair at the distance d costs at least 1/d less this, as the others make room.
_OPPOSITE = 0.25  # The energy that three satellites would save, were each pair half a turn apart.
_laguerre_rule = cache(np.polynomial.laguerre.laggauss)


def default_rtol(m: int) -> float:
    """A tolerance that takes a fraction of a second."""
    return 1e-5


def polar_rule(cluster: Cluster, T: float, count: int) -> Floats:
    """Cosines and their weights, over the polar angles at which a satellite has any weight."""
    closest = max(cluster.satellite_diameter, 1 / (_RELAXED + 25 * cluster.z * T))
    span = math.pi - 2 * math.asin(closest / 2)
    nodes, weights = span * gauss_rule(count)
    return np.array([-np.cos(nodes), weights * np.sin(nodes)])


def ring_weights(
    cluster: Cluster, T: float, radii: Floats, weights: Floats, polar: Floats, azimuths: int
) -> Floats:
    """The weight of all arrangements of three or four satellites with one at each polar angle.

    The radii have these `weights`, and each pair's Boltzmann factor is relative to that at the
    ground state's least distance. Half a turn is divided into so many `azimuths`.
    """
    coupling, usual = 1 / (cluster.z * T), cluster.ground_state.closest_distance
    r, (cosine, share) = radii.repeat(polar.shape[1]), np.tile(polar, len(radii))
    height, ring = r * cosine, r * np.sqrt(1 - cosine**2)
    to_pole = np.sqrt(radii[:, None] ** 2 + r**2 - 2 * np.outer(radii, height))
    W = weights.repeat(polar.shape[1]) * share * np.exp(coupling * (1 / usual - 1 / to_pole))

    a, b = np.triu_indices(len(r))
    mean, swing = r[a] ** 2 + r[b] ** 2 - 2 * height[a] * height[b], 2 * ring[a] * ring[b]
    cell, middles = math.pi / azimuths, np.arange(azimuths)[:, None] + 0.5
    pairs = np.exp(coupling * (1 / usual - 1 / np.sqrt(mean - swing * np.cos(cell * middles))))
    touching = np.arccos(np.clip((mean - cluster.satellite_diameter**2) / swing, -1, 1))
    pairs *= np.clip(middles + 0.5 - touching / cell, 0, 1)  # The share of a cell that is allowed.
    orders = np.arange(min(azimuths, 32) if cluster.m == 4 else 1)
    F = np.empty((len(orders), len(r), len(r)))
    F[:, a, b] = F[:, b, a] = np.cos(cell * np.outer(orders, middles)) @ pairs / azimuths

    total = np.zeros(len(r))
    for weight, row in zip(weights, W, strict=True):
        WF = F * row
        closed = np.einsum("kab,kba->ka", WF @ WF, WF) if cluster.m == 4 else row * WF.sum(axis=2)
        total += weight * (np.minimum(orders + 1, 2) @ closed)
    return total.reshape(len(radii), -1).sum(axis=0)


def _ln_K(cluster: Cluster, T: float, radii: int, angles: int, azimuths: int) -> float:
    """In 1 - 1/r the radial density is nearly exponential, as Laguerre's rule has it."""
    nodes, weights = _laguerre_rule(radii)
    depths = nodes * T / cluster.binding[0]
    weights = weights * T / cluster.binding[0] * np.exp(nodes - depths / T) / (1 - depths) ** 4
    polar = polar_rule(cluster, T, angles)
    total = ring_weights(cluster, T, 1 / (1 - depths), weights, polar, azimuths).sum()
    turns = 2 * (2 * math.pi) ** cluster.m / math.factorial(cluster.m)
    return math.log(abs(total) * turns) + cluster.ground_energy / T


def integrate(integral: Integral, effort: Effort) -> Estimate:
    """Raise the level until the error is within `rtol`. A sample is a term of a pair's series."""
    cluster, T = integral.cluster, integral.T
    if not suits_fourier(cluster, T, integral.R):
        raise InputError(f"method fourier handles {FOURIER_RANGE} only: use rqmc")
    coupling, core = 1 / (cluster.z * T), max(cluster.satellite_diameter, 0.1)
    # Rounding, and the rules' error at the hard cores, may leave the levels in agreement.
    floor = 1e-9 + (2e-16 * math.exp(_OPPOSITE * coupling) if cluster.m == 4 else 0)
    floor += 3 * math.exp(coupling * (_RELAXED - 1 / core))
    values: list[float] = []
    samples, error, finest = 0, math.inf, 1.5 * floor
    for level, (radii, angles, azimuths) in enumerate(_LEVELS):
        angles = round(angles * max(coupling / 80, 1) ** 0.5)
        azimuths += round(0.125 * coupling)
        cost = (radii * angles) ** 2 * azimuths // 2
        is_spent = samples + cost > effort.max_samples or clock.now() > effort.deadline
        if error <= max(effort.rtol, finest) or (is_spent and level >= FEWEST_LEVELS):
            break
        values.append(_ln_K(cluster, T, radii, angles, azimuths))
        error, samples = ladder_error(values) + floor, samples + cost
    is_finest = error <= finest or len(values) == len(_LEVELS)
    return Estimate(values[-1], error, samples, {"efficiency": 1.0}, is_finest=is_finest)
