"""Two samplers of a cluster's Boltzmann distribution.

Each returns positions of shape (replicates, samples, m, 3), with replicates independent or
nearly so.
"""

import math

import numpy as np

from clustermc.integrators import replicates
from clustermc.integrators.interface import Effort, Integral
from clustermc.support.numerics.arrays import Floats

_BURN_IN_SWEEPS = 512
_SWEEPS_APART = 4
_WALKERS = 128
_BURN_IN_STEPS = 1500
_STEPS_APART = 16


def metropolis(integral: Integral, effort: Effort, samples: int) -> Floats:
    """The top rung of the Numba chains; a replicate is a chain."""
    from clustermc.integrators.chains import ClusterChains

    chains = ClusterChains(integral, effort)
    chains.advance(_BURN_IN_SWEEPS, lambda *_: None)
    kept = chains.advance(samples * _SWEEPS_APART, lambda _, top: top[::_SWEEPS_APART].copy())
    return np.array(kept)


def _positions(coordinates: Floats, m: int) -> Floats:
    """Cartesian positions from m values of ln(r - 1), m - 1 polar angles and m - 2 azimuths."""
    r = 1 + np.exp(coordinates[..., :m])
    polar, azimuth = np.zeros((2, *r.shape))
    polar[..., 1:] = coordinates[..., m : 2 * m - 1]
    azimuth[..., 2:] = coordinates[..., 2 * m - 1 :]
    ring = r * np.sin(polar)
    return np.stack([ring * np.cos(azimuth), ring * np.sin(azimuth), r * np.cos(polar)], axis=-1)


def ensemble(integral: Integral, effort: Effort, samples: int) -> Floats:
    """emcee's walkers, with the rotations removed; a replicate is a stretch of their history."""
    from clustermc.support.numerics.walkers import seeded_sampler

    cluster, m = integral.cluster, integral.cluster.m
    angles = cluster.ground_state.labellings[0]
    is_polar = np.arange(len(angles)) < m - 1
    low = np.append(np.full(m, -40.0), np.where(is_polar, 0, angles - math.pi))
    high = np.append(
        np.full(m, math.log(integral.R - 1)), np.where(is_polar, math.pi, angles + math.pi)
    )

    def ln_density(coordinates: Floats) -> Floats:
        inside = ((low < coordinates) & (coordinates < high)).all(axis=1)
        gaps, polar = coordinates[inside, :m], coordinates[inside, m : 2 * m - 1]
        jacobian = (gaps + 2 * np.log1p(np.exp(gaps))).sum(axis=1)
        jacobian += np.log(np.sin(polar)).sum(axis=1)
        result = np.full(len(coordinates), -np.inf)
        result[inside] = jacobian + cluster.energy(_positions(coordinates[inside], m)) / integral.T
        return result

    rng = np.random.default_rng(effort.seed)
    # The walkers start so near the ground state that no cores overlap.
    room = min(cluster.ground_state.closest_distance - cluster.satellite_diameter, 0.5) / 10
    centre = np.append(np.full(m, math.log(min(integral.T, (integral.R - 1) / 2))), angles)
    start = centre - room * rng.random((_WALKERS, len(centre)))
    sampler = seeded_sampler(ln_density, start.shape, rng)
    start = sampler.run_mcmc(start, _BURN_IN_STEPS, store=False)
    stored = replicates.COUNT * math.ceil(samples / _WALKERS)
    sampler.run_mcmc(start, stored, thin_by=_STEPS_APART)
    return _positions(sampler.get_chain(), m).reshape(replicates.COUNT, -1, m, 3)


SAMPLERS = {"metropolis": metropolis, "emcee": ensemble}
