"""General integrators on the same integral, as a skilled user would set them up.

Both remove the rotations, and use every core. Each returns ln K and its standard error.
"""

import math
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import vegas
from scipy.stats import qmc

from benchmarks.timing import Case
from clustermc import Cluster
from clustermc.support.numerics.arrays import Floats
from clustermc.support.numerics.threads import thread_count

_CHUNK = 1024
_REPLICATES = 16


@numba.njit(fastmath=True, nogil=True, inline="always")
def _boltzmann(point: Floats, m: int, z: float, T: float, E_0: float, xyz: Floats) -> float:
    """The integrand at m values of 1/r, m - 1 of cos(theta) and m - 2 of phi."""
    energy, jacobian = -E_0, 1.0
    for k in range(m):
        r = 1 / point[k]
        energy += point[k]
        jacobian *= r * r * r * r
        cosine = point[m + k - 1] if k else 1.0
        ring, phi = r * math.sqrt(1 - cosine * cosine), point[2 * m + k - 3]
        xyz[k, 0] = ring * math.cos(phi) if k > 1 else ring
        xyz[k, 1] = ring * math.sin(phi) if k > 1 else 0.0
        xyz[k, 2] = r * cosine
        for j in range(k):
            square = 0.0
            for axis in range(3):
                square += (xyz[k, axis] - xyz[j, axis]) ** 2
            if square < 1:
                return 0.0
            energy -= 1 / (z * math.sqrt(square))
    return jacobian * math.exp(energy / T)


@numba.njit(fastmath=True, parallel=True)
def _batch(points: Floats, m: int, z: float, T: float, E_0: float) -> Floats:
    values = np.empty(len(points))
    for chunk in numba.prange(-(-len(points) // _CHUNK)):
        xyz = np.empty((m, 3))
        for i in range(chunk * _CHUNK, min((chunk + 1) * _CHUNK, len(points))):
            values[i] = _boltzmann(points[i], m, z, T, E_0, xyz)
    return values


def _ln_K(case: Case, mean: float) -> float:
    orientations = 8 * math.pi**2 / math.factorial(case.m)
    return math.log(mean * orientations) + Cluster(case.m, case.z).ground_energy / case.T


def with_vegas(case: Case, points: int = 10_000_000) -> tuple[float, float]:
    """Eight adapting iterations of `points` / 10, then five of `points`."""
    m, z, T, R = case
    E_0 = Cluster(m, z).ground_energy
    integrand = vegas.lbatchintegrand(lambda x: _batch(np.asarray(x), m, z, T, E_0))
    limits = [(1 / R, 1)] * m + [(-1, 1)] * (m - 1) + [(0, 2 * math.pi)] * (m - 2)
    integrator = vegas.Integrator(limits, ran_array_generator=np.random.default_rng(0).random)
    integrator(integrand, nitn=8, neval=points // 10)
    result = integrator(integrand, nitn=5, neval=points)
    return _ln_K(case, result.mean), result.sdev / result.mean


@numba.njit(fastmath=True, nogil=True)
def _importance_sum(u: Floats, quantiles: Floats, m: int, z: float, T: float, E_0: float) -> float:
    """Radii come from a piecewise linear quantile function of 1/r, and angles are uniform."""
    point, xyz, cells, total = np.empty(u.shape[1]), np.empty((m, 3)), len(quantiles) - 1, 0.0
    for row in u:
        weight = 2.0 ** (m - 1) * (2 * math.pi) ** (m - 2)
        for k in range(m):
            cell = int(row[k] * cells)
            width = quantiles[cell + 1] - quantiles[cell]
            point[k] = quantiles[cell] + width * (row[k] * cells - cell)
            weight *= width * cells
        for k in range(m, len(row)):
            point[k] = 2 * row[k] - 1 if k < 2 * m - 1 else 2 * math.pi * row[k]
        total += weight * _boltzmann(point, m, z, T, E_0, xyz)
    return total


def with_sobol(case: Case, points: int = 2**22) -> tuple[float, float]:
    """Sixteen scrambled Sobol' sequences of `points` each, with radial importance sampling."""
    m, z, T, R = case
    cluster, s = Cluster(m, z), np.linspace(1 / R, 1, 20_001)
    ln_density = (s - cluster.ground_state.repulsion(1 / s) / z) / T - 4 * np.log(s)
    cumulative = np.cumsum(np.exp(0.9 * (ln_density - ln_density.max())))
    quantiles = np.interp(np.linspace(cumulative[0], cumulative[-1], 8193), cumulative, s)

    def replicate(seed: int) -> float:
        engine, size = qmc.Sobol(3 * m - 3, rng=seed), min(points, 2**14)
        blocks = (engine.random(size) for _ in range(points // size))
        return sum(_importance_sum(u, quantiles, m, z, T, cluster.ground_energy) for u in blocks)

    with ThreadPoolExecutor(thread_count()) as pool:
        means = np.array(list(pool.map(replicate, range(_REPLICATES)))) / points
    return _ln_K(case, means.mean()), means.std(ddof=1) / means.mean() / math.sqrt(_REPLICATES)
