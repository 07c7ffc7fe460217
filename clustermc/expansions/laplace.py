"""The series of I for m >= 3, by Laplace's method carried to any order.

Each satellite has 1/r = 1 - T y / C, and is turned off its site by the tangent vector
t = sqrt(z T) sum_k q_k mode_k / sqrt(stiffness_k). To leading order the y are then exponential and
the q normal. What remains of the integrand is expanded in sqrt(T). Its terms through T^n are
polynomials of degree 6n in q and 2n in y, which Gauss rules average exactly.
"""

import itertools
from collections import Counter

import numpy as np
from numpy.polynomial import hermite_e, laguerre

from clustermc.cluster import Cluster
from clustermc.kernels import series
from clustermc.support.numerics.arrays import Floats
from clustermc.support.numerics.threads import parallel_map

_BATCH = 128
_CHUNK = 32 * _BATCH


def _product(left: Floats, right: Floats) -> Floats:
    out = np.zeros_like(left)
    series.multiply(left, right, out)
    return out


def _power(base: Floats, exponent: float) -> Floats:
    out = np.empty_like(base)
    series.raise_to(base, exponent, out)
    return out


def _angular_series(cluster: Cluster, q: Floats, length: int) -> tuple[Floats, Floats]:
    """At the points q: the cosine of each pair's angle, and the measure over its value at T = 0."""
    state = cluster.ground_state
    steps = state.modes * np.sqrt(cluster.z / state.stiffness)[:, None, None]
    tangents = np.einsum("kia,kp->iap", steps, q)
    units = np.zeros((cluster.m, 3, length, q.shape[1]))
    jacobians = []
    for unit, site, tangent in zip(units, state.sites, tangents, strict=True):
        height_squared = np.zeros_like(unit[0])
        height_squared[0], height_squared[2] = 1, -np.square(tangent).sum(axis=0)
        unit += site[:, None, None] * _power(height_squared, 0.5)
        unit[:, 1] += tangent
        jacobians.append(_power(height_squared, -0.5))

    # The modes hold no rotation. This is the Faddeev-Popov determinant of that constraint.
    outer = np.einsum("ia,ibnp->abnp", state.sites, units)
    rows = np.ascontiguousarray(np.eye(3)[:, :, None, None] * np.trace(outer) - outer)
    measure = np.zeros_like(units[0, 0])
    for a, b, c in (0, 1, 2), (1, 2, 0), (2, 0, 1):
        minor = _product(rows[1, b], rows[2, c]) - _product(rows[1, c], rows[2, b])
        series.multiply(rows[0, a], minor, measure)
    for jacobian in jacobians:
        measure = _product(measure, jacobian)

    pairs = itertools.combinations(units, 2)
    cosines = np.array([np.sum(list(map(_product, one, other)), axis=0) for one, other in pairs])
    return cosines, measure / np.linalg.det(state.inertia)


def _radial_rule(cluster: Cluster, order: int) -> tuple[Floats, Floats]:
    """Values of y / C, shape (nodes, m), and weights; of symmetric copies only one is kept."""
    nodes, weights = laguerre.laggauss(order + 1)
    indices = np.array(list(itertools.product(range(order + 1), repeat=cluster.m)))
    copies = indices[:, cluster.ground_state.symmetries].tolist()
    orbits = Counter(tuple(min(orbit)) for orbit in copies)
    kept = np.array(list(orbits))
    return nodes[kept] / cluster.binding, weights[kept].prod(axis=1) * list(orbits.values())


def laplace_series(cluster: Cluster, order: int, threads: int) -> list[float]:
    """Return the coefficients of T^0 to T^order."""
    depths, radial_weights = _radial_rule(cluster, order)
    one, other = (depths[:, index] for index in np.triu_indices(cluster.m, 1))
    listed = np.stack(
        [np.indices(one.shape)[1], np.minimum(one, other), np.maximum(one, other)], -1
    )
    distinct, members = np.unique(listed.reshape(-1, 3), axis=0, return_inverse=True)
    members, (pairs, one, other) = members.reshape(one.shape), distinct.T
    products = np.column_stack([np.ones_like(one), -one - other, one * other])
    squares = np.column_stack([np.full_like(one, 2), -2 * (one + other), one**2 + other**2])
    radial = pairs.astype(np.int64), products, squares, members, 1 / cluster.z

    nodes, weights = hermite_e.hermegauss(3 * order + 1)
    grid = (len(nodes),) * len(cluster.ground_state.stiffness)
    points, length = len(nodes) ** len(grid), 2 * order + 3
    half = (points + 1) // 2  # Whole powers of T are even in q.

    def angular_sums(first: int) -> Floats:
        flat = np.arange(first, min(first + _CHUNK, half))
        index = np.array(np.unravel_index(flat, grid))
        cosines, measure = _angular_series(cluster, nodes[index], length)
        measure *= (weights / weights.sum())[index].prod(axis=0) * (2 - (2 * flat + 1 == points))
        sums = np.zeros((len(depths), order + 1))
        for start in range(0, len(flat), _BATCH):
            batch = [part[..., start : start + _BATCH].copy() for part in (cosines, measure)]
            work = np.empty((len(pairs) + 2, *batch[1].shape))
            series.boltzmann_sums(batch[0], batch[1], *radial, work, sums)
        return sums

    total = np.sum(parallel_map(angular_sums, range(0, half, _CHUNK), threads), axis=0).T.copy()
    for depth in depths.T:  # r^2 dr = s^-4 ds
        s = np.zeros_like(total)
        s[0], s[1:2] = 1, -depth
        total = _product(total, _power(s, -4.0))
    coefficients = (total * radial_weights).sum(axis=1)
    return [float(term) for term in coefficients / coefficients[0]]
