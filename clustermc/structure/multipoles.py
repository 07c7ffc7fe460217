"""Thermal multipole amplitudes of a cluster whose satellites all touch the central ion.

A_l = <sum_ij P_l(cos gamma_ij)>, over the Boltzmann distribution of non-overlapping satellites,
is the mean of 4 pi / (2l + 1) sum_m |Q_lm|^2 about the central ion, for l >= 1.
"""

import math

import numpy as np
from numpy.polynomial import legendre

from clustermc.cluster import Cluster
from clustermc.integrators import fourier, replicates
from clustermc.integrators.interface import Effort, Integral
from clustermc.integrators.rules import gauss_rule
from clustermc.support.numerics.arrays import Floats
from clustermc.support.numerics.threads import parallel_map

L_MAX = 16
_COLDEST_ON_RINGS = 0.015  # In z T, for a pentamer. Below it rounding shows.
_ANGLES = 40, 48, 64  # Of three rules, whose differences give the error.
_BLOCKS = 64  # Of each replicate.


def _trimer(cluster: Cluster, T: float) -> Floats:
    """Gauss-Legendre quadrature in the satellites' distance s, over the range that has weight."""
    coupling = 1 / (cluster.z * T)
    closest = max(cluster.satellite_diameter, 1 / (0.5 + 40 / coupling))
    nodes, weights = gauss_rule(96)
    s = closest + (2 - closest) * nodes
    weights = weights * s * np.exp(coupling * (0.5 - 1 / s))
    return 2 + 2 * weights @ legendre.legvander(1 - s**2 / 2, L_MAX)[:, 1:] / weights.sum()


def _on_rings(cluster: Cluster, T: float, angles: int) -> Floats:
    """For three or four satellites, from the distribution of the angle between any two."""
    polar, contact = fourier.polar_rule(cluster, T, angles), np.ones(1)
    weights = fourier.ring_weights(cluster, T, contact, contact, polar, angles)
    means = weights @ legendre.legvander(polar[0], L_MAX)[:, 1:] / weights.sum()
    return cluster.m + cluster.m * (cluster.m - 1) * means


def contact_multipoles(cluster: Cluster, T: float, effort: Effort) -> tuple[Floats, Floats]:
    """Return A_1 to A_16 for m >= 2, and the covariance of their errors."""
    if cluster.m == 2:
        return _trimer(cluster, T), np.zeros((L_MAX, L_MAX))
    if cluster.m == 3 or (cluster.m == 4 and cluster.z * T >= _COLDEST_ON_RINGS):
        *coarse, fine = (_on_rings(cluster, T, angles) for angles in _ANGLES)
        return fine, np.diag(np.square(np.array(coarse) - fine).mean(axis=0))
    from clustermc.integrators import proposal, sobol  # Only here is Numba needed.
    from clustermc.kernels import moments, transport

    rng = np.random.default_rng(effort.seed)
    mapping = proposal.fit(Integral(cluster, T, 1 + 1e-9), rng, pinned=cluster.m).mapping

    def sums(shift: np.ndarray) -> Floats:
        draws = transport.draw(mapping, shift, _BLOCKS, positions=True)
        weight = np.exp(draws.ln_weight - mapping.ln_scale)
        work, totals = np.empty((2, len(weight))), np.zeros(L_MAX)
        for i, j in zip(*np.triu_indices(cluster.m, 1), strict=True):
            cosine = (draws.positions[i] * draws.positions[j]).sum(axis=0)
            moments.add_legendre(cosine, weight, work, totals)
        return np.append(weight.sum(), 2 * totals)

    shifts = sobol.random_shifts(replicates.COUNT, len(mapping.centre), rng)
    totals = np.array(parallel_map(sums, shifts, effort.threads))
    norms, pairs = totals[:, :1], totals[:, 1:]
    means = pairs.sum(axis=0) / norms.sum()
    deviations = (pairs - means * norms) / (norms.mean() * math.sqrt(len(norms) * (len(norms) - 1)))
    return cluster.m + means, np.einsum("ra,rb->ab", deviations, deviations)
