"""The inner loop of the weighted sample-mean method."""

import math
from typing import NamedTuple

import numpy as np

from clustermc.kernels.compile import bundle, helper, kernel
from clustermc.support.numerics.arrays import Floats


@bundle
class Weighting(NamedTuple):
    """The integrand, and the exponential densities that sample it.

    The 2m - 3 angles are the polar angles of satellites 1 to m-1, then the azimuths of satellites
    2 to m-1. Each row of `centres` is one labelling of the ground state, and `rates` are the
    decay rates about it.
    """

    m: int
    z: float
    T: float
    R: float
    diameter: float
    radial_rate: float
    tail_share: float  #: The share of radii drawn uniformly in ln r instead.
    centres: Floats
    rates: Floats
    below: Floats  #: The mass of each unnormalised density below its centre,
    mass: Floats  #: and its whole mass.
    ln_norms: Floats  #: The sum of ln(mass) over each row.
    share_frames: bool  #: Weigh each sample by sin^2 of satellite 1's polar angle, normalised.
    ln_scale: float  #: Weights are divided by exp(ln_scale).


@helper
def _draw_radius(densities: Weighting, choice: float, u: float) -> tuple[float, float]:
    """A radius, and r^2 over its density."""
    rate, ln_R = densities.radial_rate, math.log(densities.R)
    mass = -math.expm1(-rate * (densities.R - 1.0))
    r = math.exp(u * ln_R) if choice < densities.tail_share else 1.0 - math.log1p(-u * mass) / rate
    peak = rate * math.exp(-rate * (r - 1.0)) / mass
    return r, r * r / ((1.0 - densities.tail_share) * peak + densities.tail_share / (r * ln_R))


@helper
def _draw_angles(densities: Weighting, u: Floats, angles: Floats) -> float:
    """Draw the angles about a random labelling; return their density under the whole mixture."""
    labellings = len(densities.centres)
    chosen = int(u[-1] * labellings)
    for a in range(len(angles)):
        rate = densities.rates[chosen, a]
        level = rate * (u[a] * densities.mass[chosen, a] - densities.below[chosen, a])
        angles[a] = (
            densities.centres[chosen, a]
            - math.copysign(1.0, level) * math.log1p(-abs(level)) / rate
        )
    density = 0.0
    for c in range(labellings):
        exponent = densities.ln_norms[c]
        for a in range(len(angles)):
            offset = abs(angles[a] - densities.centres[c, a])
            offset = min(offset, abs(2.0 * math.pi - offset))
            exponent += densities.rates[c, a] * offset
        density += math.exp(-exponent)
    return density / labellings


@helper
def _weight(densities: Weighting, u: Floats, angles: Floats, positions: Floats) -> float:
    m = densities.m
    weight = 1.0 / _draw_angles(densities, u[2 * m :], angles)
    energy = sines = first_sine = 0.0
    for k in range(m):
        r, jacobian = _draw_radius(densities, u[2 * k], u[2 * k + 1])
        polar = angles[k - 1] if k > 0 else 0.0
        azimuth = angles[m + k - 3] if k > 1 else 0.0
        sine = math.sin(polar)
        weight *= jacobian * (sine if k > 0 else 1.0)
        sines += sine * sine
        first_sine = sine if k == 1 else first_sine
        positions[k, 0] = r * sine * math.cos(azimuth)
        positions[k, 1] = r * sine * math.sin(azimuth)
        positions[k, 2] = r * math.cos(polar)
        energy += 1.0 / r
        for j in range(k):
            square = 0.0
            for axis in range(3):
                square += (positions[k, axis] - positions[j, axis]) ** 2
            if square <= densities.diameter**2:
                return 0.0
            energy -= 1.0 / (densities.z * math.sqrt(square))
    if densities.share_frames:
        weight *= (m - 1) * first_sine**2 / sines
    return weight * math.exp(energy / densities.T - densities.ln_scale)


@kernel
def fill_weights(densities: Weighting, uniforms: Floats, weights: Floats) -> None:
    """Turn each row of 2m + (number of angles) + 1 uniform numbers into a sample's weight."""
    angles, positions = np.empty(densities.centres.shape[1]), np.empty((densities.m, 3))
    for i in range(len(weights)):
        weights[i] = _weight(densities, uniforms[i], angles, positions)
