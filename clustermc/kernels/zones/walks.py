"""Walks that solve the Debye-Hückel equation around a union of unit spheres.

Minus the atmosphere's potential at a point is the mean of the bare potential phi at the first
landing outside the zone, after jumps of density exp(-kappa r)/r. So U = sum_i q_i <phi(landing)>,
over walks from each charge. Three exact steps cut the work and the variance.

- All the jumps that stay within a sphere about the walker are summed, as in Muller's walk on
  spheres (Ann. Math. Stat. 27, 569 (1956)): what is left is one jump that ends beyond that sphere.
- The first jumps from all charges are merged. One Sobol' point is drawn from a mixture about the
  ions, and weighs the sum of their signed densities there, in which the charges largely cancel.
- The net charge, put on the central ion alone, is a control variate with a known mean.

The walkers of one configuration advance together, and those that have left are dropped after each
jump, so that every loop but that one vectorises.
"""

import math

import numpy as np

from clustermc.kernels import random, simd_math
from clustermc.kernels.compile import helper, kernel
from clustermc.support.numerics.arrays import Floats, Integers, Unsigned

WALKERS = 256
_VOLUME_POINTS = 64
_ZONE_SIZE = 3.3
_LANES = 16  # Loops run over a multiple of this, which spares them a scalar remainder.
# Rows of the work array. The first five describe a walker.
ROWS = 9
_X, _Y, _Z, _WEIGHT, _NEAREST, _PHI, _SOURCE, _MIXTURE, _CONTROL = range(ROWS)


@helper
def _direction(u: float, v: float) -> tuple[float, float, float]:
    height = 1.0 - 2.0 * u
    ring = 2.0 * math.sqrt(u * (1.0 - u))
    sine, cosine = simd_math.sincos(2.0 * math.pi * v)
    return ring * cosine, ring * sine, height


@helper
def _shift(points: Integers, shift: int, count: int, out: Floats) -> None:
    """Turn one coordinate of a net into uniform numbers, under a digital shift."""
    digits = shift | simd_math.BITS_OF_ONE
    for i in range(count):
        out[i] = np.int64(digits ^ points[i]).view(np.float64) - 1.0


@helper
def _start_at_ions(ions: Floats, shares: Floats, choice: Floats, count: int, work: Floats) -> None:
    """Put each walker on an ion, chosen with these probabilities by its uniform `choice`."""
    below = 0.0
    for j in range(len(ions)):
        for axis in range(3):
            row, value = work[axis], ions[j, axis]
            for i in range(count):
                row[i] = value if choice[i] >= below else row[i]
        below += shares[j]


@helper
def _first_jump(
    ions: Floats, charges: Floats, shares: Floats, kappa: float, u: Floats, work: Floats
) -> float:
    """Place and weigh the walkers. Returns the sum of their control variates."""
    x, y, z, weight = work[_X], work[_Y], work[_Z], work[_WEIGHT]
    nearest, phi, source, mixture = work[_NEAREST], work[_PHI], work[_SOURCE], work[_MIXTURE]
    control, reach = work[_CONTROL], 1.0 / (0.7 + kappa)
    _start_at_ions(ions, shares, u[0], WALKERS, work)
    for i in range(WALKERS):  # r - 1 has the density reach / (reach + r - 1)^2.
        r = 1.0 + 1e-9 + reach * u[1, i] / (1.0 - u[1, i])
        dx, dy, dz = _direction(u[2, i], u[3, i])
        x[i], y[i], z[i] = x[i] + r * dx, y[i] + r * dy, z[i] + r * dz
        nearest[i], phi[i], source[i], mixture[i] = 1e300, 0.0, 0.0, 0.0
    for j in range(len(ions) - 1, -1, -1):  # The central ion comes last, and leaves its `control`.
        ion_x, ion_y, ion_z, charge, share = (
            ions[j, 0],
            ions[j, 1],
            ions[j, 2],
            charges[j],
            shares[j],
        )
        for i in range(WALKERS):
            square = (x[i] - ion_x) ** 2 + (y[i] - ion_y) ** 2 + (z[i] - ion_z) ** 2
            inverse = simd_math.rsqrt(square)
            r = square * inverse
            beyond = inverse if r > 1.0 else 0.0
            screened = beyond * simd_math.exp(kappa * min(1.0 - r, 0.0))
            nearest[i] = min(nearest[i], r)
            phi[i] += charge * inverse
            source[i] += charge * screened
            mixture[i] += share * (beyond / (reach + max(r - 1.0, 0.0))) ** 2
            control[i] = screened * inverse
    total, scale = 0.0, kappa * kappa / ((1.0 + kappa) * reach)
    for i in range(WALKERS):
        inverse_density = scale / mixture[i]
        weight[i] = source[i] * inverse_density
        total += control[i] * inverse_density
    return total


@helper
def _jump(kappa: float, count: int, states: Unsigned, work: Floats) -> None:
    """Jump beyond the largest sphere about each walker that lies within one ion's."""
    x, y, z, nearest = work[_X], work[_Y], work[_Z], work[_NEAREST]
    for i in range(count):
        u, v = random.two_uniforms(random.advanced(states[i], 1))
        states[i] = random.advanced(states[i], 2)
        s, t = random.two_uniforms(states[i])
        depth = max(1.0 - nearest[i], 0.0)
        # Beyond the depth, r exp(-kappa r) mixes one exponential step with the sum of two.
        r = depth - simd_math.log(s * min(t * (1.0 + kappa * depth), 1.0)) / kappa
        dx, dy, dz = _direction(u, v)
        x[i], y[i], z[i] = x[i] + r * dx, y[i] + r * dy, z[i] + r * dz


@helper
def _survey(ions: Floats, charges: Floats, spheres: int, count: int, work: Floats) -> None:
    """Find each walker's bare potential, and the nearest of the first `spheres` ions."""
    x, y, z, nearest, phi = work[_X], work[_Y], work[_Z], work[_NEAREST], work[_PHI]
    for i in range(count):
        nearest[i], phi[i] = 1e300, 0.0
    for j in range(len(ions)):
        ion_x, ion_y, ion_z, charge = ions[j, 0], ions[j, 1], ions[j, 2], charges[j]
        absence = 0.0 if j < spheres else 1.0
        for i in range(count):
            square = (x[i] - ion_x) ** 2 + (y[i] - ion_y) ** 2 + (z[i] - ion_z) ** 2
            inverse = simd_math.rsqrt(square)
            nearest[i] = min(nearest[i], square * inverse + absence)
            phi[i] += charge * inverse


@helper
def _walk_out(
    ions: Floats, charges: Floats, spheres: int, kappa: float, states: Unsigned, work: Floats
) -> float:
    """Go on with surveyed walkers until all have left. Returns the sum of weight times phi."""
    x, y, z, weight = work[_X], work[_Y], work[_Z], work[_WEIGHT]
    nearest, phi = work[_NEAREST], work[_PHI]
    total, count = 0.0, WALKERS
    while count:
        for i in range(count):
            total += weight[i] * phi[i] if nearest[i] >= 1.0 else 0.0
        kept = np.uint64(0)
        for i in range(count):  # Each is copied, and overwritten by the next if it has left.
            distance = nearest[i]
            x[kept], y[kept], z[kept], weight[kept] = x[i], y[i], z[i], weight[i]
            nearest[kept], states[kept] = distance, states[i]
            kept += np.uint64(distance < 1.0)
        count = int(kept)
        padded = (count + _LANES - 1) // _LANES * _LANES
        _jump(kappa, padded, states, work)
        _survey(ions, charges, spheres, padded, work)
    return total


@helper
def _volume(ions: Floats, net: Integers, key: int, u: Floats, work: Floats) -> float:
    """The zone's volume in unit spheres: the integral over each sphere of 1/(spheres that meet).

    It takes part of the net, whose gaps the configuration's own shift would leave in place.
    """
    for d in range(4):
        shift = np.int64(random.bits(random.advanced(np.uint64(key), -1 - d)) >> np.uint64(12))
        _shift(net[d], int(shift), _VOLUME_POINTS, u[d])
    x, y, z, overlaps, shares = work[_X], work[_Y], work[_Z], work[_PHI], work[_SOURCE]
    for j in range(len(ions)):
        shares[j] = 1.0 / len(ions)
    _start_at_ions(ions, shares, u[0], _VOLUME_POINTS, work)
    for i in range(_VOLUME_POINTS):
        r = simd_math.exp(simd_math.log(u[1, i]) / 3.0) - 1e-9
        dx, dy, dz = _direction(u[2, i], u[3, i])
        x[i], y[i], z[i], overlaps[i] = x[i] + r * dx, y[i] + r * dy, z[i] + r * dz, 0.0
    for j in range(len(ions)):
        ion_x, ion_y, ion_z = ions[j, 0], ions[j, 1], ions[j, 2]
        for i in range(_VOLUME_POINTS):
            overlaps[i] += (x[i] - ion_x) ** 2 + (y[i] - ion_y) ** 2 + (z[i] - ion_z) ** 2 < 1.0
    total = 0.0
    for i in range(_VOLUME_POINTS):
        total += 1.0 / overlaps[i]
    return total * len(ions) / _VOLUME_POINTS


@helper
def _seed_walkers(key: int, states: Unsigned) -> None:
    for i in range(WALKERS):
        states[i] = random.bits(random.advanced(np.uint64(key), i))


@kernel
def screen(
    configurations: Floats,
    charges: Floats,
    shares: Floats,
    kappas: Floats,
    net: Integers,
    shifts: Integers,
    work: Floats,
    out: Floats,
) -> None:
    """Store in out[c] an estimate of U at each kappa, and then of the volume, for configuration c.

    `configurations` is (count, ions, 3), with the central ion first. Each takes the points `net`,
    shape (4, WALKERS), under its own digital shift, shifts[c, :4]; shifts[c, 4] seeds its later
    jumps. Every kappa has the same random numbers, so that the errors vary smoothly with it.
    """
    u, states, net_charge = np.empty((4, WALKERS)), np.empty(WALKERS, np.uint64), 0.0
    for charge in charges:
        net_charge += charge
    for c in range(len(configurations)):
        ions = configurations[c]
        for d in range(4):
            _shift(net[d], shifts[c, d], WALKERS, u[d])
        for k in range(len(kappas)):
            kappa = kappas[k]
            _seed_walkers(shifts[c, 4], states)
            control = _first_jump(ions, charges, shares, kappa, u, work) / WALKERS
            walked = _walk_out(ions, charges, len(ions), kappa, states, work) / WALKERS
            out[c, k] = walked + net_charge**2 * (kappa / (1.0 + kappa) - control)
        out[c, len(kappas)] = _volume(ions, net, shifts[c, 4], u, work)


@kernel
def atmosphere_potential(
    ions: Floats,
    charges: Floats,
    spheres: int,
    kappa: float,
    points: Floats,
    key: int,
    work: Floats,
    out: Floats,
) -> None:
    """Add to `out` an estimate of psi at each point, from the same random numbers for each.

    The zone is that of the first `spheres` ions; any others must lie inside it.
    """
    states = np.empty(WALKERS, np.uint64)
    for p in range(len(points)):
        _seed_walkers(key, states)
        for i in range(WALKERS):
            work[_X, i], work[_Y, i], work[_Z, i] = points[p, 0], points[p, 1], points[p, 2]
            work[_WEIGHT, i], work[_NEAREST, i] = 1.0, 1.0
        _jump(kappa, WALKERS, states, work)
        _survey(ions, charges, spheres, WALKERS, work)
        out[p] -= _walk_out(ions, charges, spheres, kappa, states, work) / WALKERS


@kernel
def describe(positions: Floats, z: float, outermost: Floats, proxy: Floats) -> None:
    """For satellites of shape (m, 3, samples): the largest radius, and a number that U follows.

    That number is sum_ij q_i q_j / sqrt(r_ij^2 + b^2) over pairs, with b the size of a zone: like U
    it is the energy of the charges' field at some distance from them.
    """
    for k in range(len(positions)):
        for i in range(len(proxy)):
            square = positions[k, 0, i] ** 2 + positions[k, 1, i] ** 2 + positions[k, 2, i] ** 2
            outermost[i] = max(outermost[i], math.sqrt(square))
            proxy[i] -= z * simd_math.rsqrt(square + _ZONE_SIZE**2)
        for j in range(k):
            for i in range(len(proxy)):
                square = (positions[k, 0, i] - positions[j, 0, i]) ** 2 + (
                    positions[k, 1, i] - positions[j, 1, i]
                ) ** 2
                square += (positions[k, 2, i] - positions[j, 2, i]) ** 2
                proxy[i] += simd_math.rsqrt(square + _ZONE_SIZE**2)
