"""The weighted sample-mean method of appendix B in Aqua, Banerjee and Fisher, for any m.

Radii and angles are drawn independently from exponentials about the ground state. Two things are
added. A share of the radii is uniform in ln r: the exponential alone never reaches the loosely
bound satellites near the cutoff, and would give a low K with a small error. And since more than
three satellites can be labelled in several ways, the angles come from a mixture over labellings.
"""

import math

import numpy as np

from clustermc.cluster import ground_state
from clustermc.errors import NotConvergedError
from clustermc.integrators.interface import FLAWED_ERROR, Effort, Estimate, Integral
from clustermc.kernels.weighted import Weighting, fill_weights
from clustermc.support.numerics import clock
from clustermc.support.numerics.arrays import Floats
from clustermc.support.numerics.threads import parallel_map

_BATCH = 4096
_FIRST_BATCHES = 8
_BATCHES_AT_ONCE = 256
_TAIL_SHARE = 0.15
_LEAST_EFFECTIVE_SAMPLES = 1000
# The paper's polar rate is 2.5 times its azimuthal one; the tetramer's curvatures give sqrt(10/3).
_POLAR_FACTOR = 2.5 / math.sqrt(10 / 3)


def default_rtol(m: int) -> float:
    """Plain Monte Carlo: each further digit costs a hundred times more."""
    return 1e-3 if m <= 4 else 1e-2


def _repulsion(angles: Floats, m: int) -> float:
    polar, azimuth = np.append(0, angles[: m - 1]), np.append([0, 0], angles[m - 1 :])
    cos, sin = np.cos(polar), np.sin(polar)
    cosines = np.outer(cos, cos) + np.outer(sin, sin) * np.cos(azimuth[:, None] - azimuth)
    return float((1 / np.sqrt(2 - 2 * cosines[np.triu_indices(m, 1)])).sum())


def _curvatures(centres: Floats, m: int) -> Floats:
    """The curvature of the repulsion along each angle, about each labelling."""
    step = 1e-3
    curvatures = [
        [
            _repulsion(centre + move, m) + _repulsion(centre - move, m) - 2 * _repulsion(centre, m)
            for move in step * np.eye(len(centre))
        ]
        for centre in centres
    ]
    return np.maximum(np.array(curvatures) / step**2, 1e-6)


def weighting(integral: Integral) -> Weighting:
    """The sampling densities. For the tetramer their rates are the paper's."""
    cluster, T, m = integral.cluster, integral.T, integral.cluster.m
    sites = cluster.ground_state.sites
    centres = cluster.ground_state.labellings
    curvatures = _curvatures(centres, m)
    is_polar = np.arange(centres.shape[1]) < m - 1
    rates = np.sqrt(curvatures / (2 * cluster.z * T)) * np.where(is_polar, _POLAR_FACTOR, 1)
    below = -np.expm1(-rates * np.where(is_polar, centres, math.pi)) / rates
    above = -np.expm1(-rates * np.where(is_polar, math.pi - centres, math.pi)) / rates
    return Weighting(
        m=m,
        z=float(cluster.z),
        T=T,
        R=integral.R,
        diameter=cluster.satellite_diameter,
        radial_rate=float(cluster.binding.mean()) / T,
        tail_share=_TAIL_SHARE,
        centres=centres,
        rates=rates,
        below=below,
        mass=below + above,
        ln_norms=np.log(below + above).sum(axis=1),
        # Any satellite could define azimuth 0. Sharing each configuration among them in
        # proportion to sin^2(theta) removes the labellings that the mixture leaves out.
        share_frames=m > 2 and bool((sites @ sites.T).min() < -0.99),
        ln_scale=_ln_scale(integral),
    )


def _ln_scale(integral: Integral) -> float:
    """Roughly the largest E/T, which belongs to fewer satellites if the cluster is overcharged."""
    m, z = integral.cluster.m, integral.cluster.z
    energies = []
    for bound in range(1, m + 1):
        loose = m - bound
        outside = loose * (1 - bound / z) - (ground_state(loose).energy / z if loose else 0)
        energies.append(bound - ground_state(bound).energy / z + outside / integral.R)
    return max(energies) / integral.T


def integrate(integral: Integral, effort: Effort) -> Estimate:
    """Average independent weights until their standard error meets `rtol`."""
    densities = weighting(integral)

    def run(batch: int) -> Floats:
        shape = (_BATCH, 2 * densities.m + densities.centres.shape[1] + 1)
        weights = np.empty(_BATCH)
        fill_weights(densities, np.random.default_rng(effort.stream(batch)).random(shape), weights)
        return np.array([weights.sum(), np.square(weights).sum()])

    run(0)  # Compilation must not count towards the measured pace.
    started, sums, done = clock.now(), np.zeros(2), 0
    more = int(max(1, min(_FIRST_BATCHES, effort.max_samples / _BATCH)))
    while more >= 1:
        sums += np.sum(parallel_map(run, range(done, done + more), effort.threads), axis=0)
        done += more
        samples = done * _BATCH
        effective = sums[0] ** 2 / sums[1] if sums[1] > 0 else 1.0
        error = math.sqrt(max(1 / effective - 1 / samples, 0))
        needed = max((error / effort.rtol) ** 2, _LEAST_EFFECTIVE_SAMPLES / effective)
        if needed <= 1:
            break
        allowed = effort.affordable(samples, clock.now() - started) / _BATCH
        more = int(min(math.ceil(done * min(1.1 * needed - 1, 1)), _BATCHES_AT_ONCE, allowed))
    if not 0 < sums[0] < math.inf:
        raise NotConvergedError("the weighted method found no allowed configuration: use rqmc")
    rotations = 4 * math.pi if densities.m == 1 else 8 * math.pi**2
    ln_K = (
        math.log(sums[0] / samples * rotations / math.factorial(densities.m)) + densities.ln_scale
    )
    diagnostics = {"effective_samples": float(effective)}
    if effective < _LEAST_EFFECTIVE_SAMPLES:
        flaw = f"only {effective:.0f} samples carry weight"
        return Estimate(ln_K, max(error, FLAWED_ERROR), samples, diagnostics, flaw)
    return Estimate(ln_K, error, samples, diagnostics)
