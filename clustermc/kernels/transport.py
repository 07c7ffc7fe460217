"""The map from Sobol' points to weighted cluster configurations, a block at a time.

Satellite 0 lies on the polar axis and satellite 1 at azimuth 0, which removes the rotations. The
3m - 3 coordinates, in the order drawn, are

- the m radii, held as 1 - 1/r;
- h = cos(theta/2) of satellites 1 to m-1, a variable in which the south pole is no singularity;
- the azimuths of satellites 2 to m-1.

Satellite 0 is the outermost, satellite 1 has the largest polar angle and the azimuths ascend, which
picks one of m! equal sectors; for m = 3 a mirror plane halves that again. In the sector the hard
cores leave each angle a single interval, so the integrand has no jump. Satellites declared loose
are the exception: they take any direction, and an overlap weighs zero.

Each angle comes from a Student t distribution with 2 degrees of freedom, cut to its interval,
whose centre and (nearly) log width are linear in all the coordinates drawn before it. In a refined
map they are quadratic in the earlier angles instead.

Every inner loop runs over the BLOCK samples of one row of a small work array.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from clustermc.kernels import simd_math
from clustermc.kernels.compile import bundle, either_precision, helper, kernel
from clustermc.kernels.lanes import WIDE, store, wide_load
from clustermc.kernels.simd_math import PI
from clustermc.support.numerics.arrays import Floats, Integers

DIGITS = 52  #: Binary digits of a point: the fraction field of a double.
BLOCK_BITS = 7
BLOCK = 1 << BLOCK_BITS
MIRRORED = 3  #: With this many satellites the only azimuth is drawn from half its range.

WARP_TERMS = 6
_TINY = 1e-30
# Rows of the scratch array.
_SCRATCH_ROWS = 7
_WEIGHT, _ATTRACTION, _REPULSION, _LOW, _HIGH, _CENTRE, _WIDENING = range(_SCRATCH_ROWS)
# Rows of each satellite's geometry: radius, distance from the axis, Cartesian position.
_GEOMETRY_ROWS = 5
_R, _RING, _X, _Y, _Z = range(_GEOMETRY_ROWS)


@bundle
class Transport(NamedTuple):
    """Everything that defines the map and the integrand."""

    m: int
    z: float
    T: float
    diameter: float
    pinned: int  #: This many satellites, from the first, are held at `pinned_radius`.
    pinned_radius: float
    bound: int  #: Satellites from this one on are loose.
    radial: Floats  #: (2, cells, 4): bound, then loose r as a cubic in each cell of sqrt(u).
    #: A row for each coordinate: a constant, then a slope in each coordinate, and in a refined map
    #: one in each product of two angles, in the order 00, 10, 11, 20, ...
    centre: Floats
    width: Floats  #: Of each coordinate, typically.
    widening: Floats  #: As `centre`: about the logarithm of the width over the typical one.
    warp: Floats  #: (angles or 0, WARP_TERMS): the polynomials of `integrators.refinement`.
    ln_scale: float  #: Weights are divided by exp(ln_scale).
    directions: Integers  #: (coordinates, DIGITS): the net's direction numbers.
    first_block: Integers  #: (coordinates, BLOCK): the net's first points.


@helper
def _net_points(mapping: Transport, shift: Integers, block: int, u: Floats) -> None:
    """One block of the digitally shifted net, in (0, 1)."""
    for d in range(len(u)):
        digits = shift[d] | simd_math.BITS_OF_ONE
        remaining, column = block, BLOCK_BITS
        while remaining:
            digits ^= mapping.directions[d, column] * (remaining & 1)
            remaining, column = remaining >> 1, column + 1
        first_block, row = mapping.first_block[d], u[d]
        for i in range(BLOCK):
            row[i] = np.int64(digits ^ first_block[i]).view(np.float64) - 1.0


@helper
def _put_least_first(u: Floats, count: int) -> None:
    """Make the first `count` rows uniform numbers of which the first is the least.

    The far tail in r, where the integrand is roughest, then lies along one coordinate alone.
    """
    first, root = u[0], 1.0 / count
    for i in range(BLOCK):
        first[i] = simd_math.log(max(1.0 - first[i], 1e-16))
    for i in range(BLOCK):
        first[i] = max(1.0 - simd_math.exp(root * first[i]), 1e-16)
    for k in range(1, count):
        row = u[k]
        for i in range(BLOCK):
            row[i] = first[i] + (1.0 - first[i]) * row[i]


@either_precision
def _warp(terms: Floats, u: Floats, weight: Floats) -> None:
    """Add (1 - x^2) P(x) to u, where x = 2u - 1, and weigh by the slope of that."""
    a, b, c, d, e, f = terms[0], terms[1], terms[2], terms[3], terms[4], terms[5]
    for i in range(BLOCK):
        x = 2.0 * u[i] - 1.0
        P = a + x * (b + x * (c + x * (d + x * (e + x * f))))
        slope = b + x * (2.0 * c + x * (3.0 * d + x * (4.0 * e + x * (5.0 * f))))
        u[i] += (1.0 - x * x) * P
        weight[i] *= 1.0 + 2.0 * (1.0 - x * x) * slope - 4.0 * x * P


@either_precision
def _draw_radius(table: Floats, u: Floats, r: Floats, scratch: Floats) -> None:
    cells = table.dtype.type(len(table))
    position, weight = r, scratch[_WEIGHT]
    for i in range(BLOCK):
        root = math.sqrt(u[i])
        position[i] = root * cells
        weight[i] *= 0.5 * cells / root
    # The look-up is the one scalar loop, so it does nothing but copy.
    cubics = scratch[_LOW : _LOW + 4].reshape(4 * BLOCK)
    for i in range(BLOCK):
        simd_math.copy_four(table, 4 * min(int(position[i]), len(table) - 1), cubics, 4 * i)
    for i in range(BLOCK):
        constant, linear = cubics[4 * i], cubics[4 * i + 1]
        square, cube = cubics[4 * i + 2], cubics[4 * i + 3]
        t = position[i] - min(np.floor(position[i]), cells - 1.0)
        radius = constant + t * (linear + t * (square + t * cube))
        slope = linear + t * (2.0 * square + 3.0 * t * cube)
        r[i] = radius
        weight[i] *= abs(slope) * radius * radius


@helper
def _follow_earlier(mapping: Transport, d: int, coordinates: Floats, scratch: Floats) -> None:
    """Find the centre and the widening of coordinate d, for two vectors of samples at a time."""
    a, b, size = mapping.centre[d], mapping.widening[d], len(coordinates)
    is_refined = len(a) > size + 1
    for i in range(0, BLOCK, 2 * WIDE):
        zero, product = wide_load(coordinates, (0, i)) * 0, np.uint64(size + 1)
        c0, c1, w0, w1 = zero + a[0], zero + a[0], zero + b[0], zero + b[0]
        for j in range(mapping.m * is_refined, d):
            column = np.uint64(j + 1)
            a0, a1, b0, b1 = zero + a[column], zero + a[column], zero + b[column], zero + b[column]
            for k in range(mapping.m, (j + 1) * is_refined):
                x0, x1 = wide_load(coordinates, (k, i)), wide_load(coordinates, (k, i + WIDE))
                a0, a1 = a0 + x0 * a[product], a1 + x1 * a[product]
                b0, b1 = b0 + x0 * b[product], b1 + x1 * b[product]
                product += np.uint64(1)
            x0, x1 = wide_load(coordinates, (j, i)), wide_load(coordinates, (j, i + WIDE))
            c0, c1, w0, w1 = c0 + a0 * x0, c1 + a1 * x1, w0 + b0 * x0, w1 + b1 * x1
        store(scratch, (_CENTRE, i), c0)
        store(scratch, (_CENTRE, i + WIDE), c1)
        store(scratch, (_WIDENING, i), w0)
        store(scratch, (_WIDENING, i + WIDE), w1)


@either_precision
def _draw_angle(
    mapping: Transport, d: int, u: Floats, coordinates: Floats, scratch: Floats
) -> None:
    """Draw coordinate d between scratch[_LOW] and scratch[_HIGH]; an empty range weighs zero."""
    centre, widening, weight = scratch[_CENTRE], scratch[_WIDENING], scratch[_WEIGHT]
    low, high = scratch[_LOW], scratch[_HIGH]
    _follow_earlier(mapping, d, coordinates, scratch)
    # With F = y / sqrt(width^2 + y^2), uniform F gives the t distribution in y.
    width, typical = widening, mapping.width[d]
    for i in range(BLOCK):
        root = 1.0 + widening[i] * (0.5 + 0.125 * widening[i])  # Like exp, smooth and positive.
        scale, middle = min(typical * root * root, 50.0), min(max(centre[i], -8.0), 14.0)
        below, above = min(low[i], high[i]) - middle, high[i] - middle
        # One root on the divider and one on the multipliers keeps both busy.
        low[i] = below / math.sqrt(scale * scale + below * below)
        high[i] = above * simd_math.rsqrt(scale * scale + above * above)
        width[i], centre[i] = scale, middle
    angle, uniform = coordinates[d], u[d]
    for i in range(BLOCK):
        span = max(high[i] - low[i], 0.0)
        level = low[i] + span * uniform[i]
        secant = 1.0 / math.sqrt(max(1.0 - level * level, 1e-7))
        angle[i] = centre[i] + width[i] * level * secant
        weight[i] *= span * width[i] * secant * secant * secant


@either_precision
def _draw_polar(
    mapping: Transport, k: int, u: Floats, coordinates: Floats, geometry: Floats, scratch: Floats
) -> None:
    """Draw the polar angle of satellite k, clear of satellite 0."""
    d = mapping.m + k - 1
    pole, r, ring, height = geometry[0, _R], geometry[k, _R], geometry[k, _RING], geometry[k, _Z]
    low, high, weight, h = scratch[_LOW], scratch[_HIGH], scratch[_WEIGHT], coordinates[d]
    core = mapping.diameter**2
    floor = coordinates[mapping.m]
    ordered = 1 < k < mapping.bound
    for i in range(BLOCK):
        # r_0k^2 = (r_0 - r_k)^2 + 4 r_0 r_k (1 - h^2)
        overlap = max(core - (pole[i] - r[i]) ** 2, 0.0)
        high[i] = math.sqrt(1.0 - overlap / (4.0 * pole[i] * r[i]))
        low[i] = floor[i] if ordered else 0.0
    _draw_angle(mapping, d, u, coordinates, scratch)
    for i in range(BLOCK):
        weight[i] *= 4.0 * abs(h[i])
        ring[i] = 2.0 * r[i] * abs(h[i]) * math.sqrt(max(1.0 - h[i] * h[i], 0.0))
        height[i] = r[i] * (2.0 * h[i] * h[i] - 1.0)


@either_precision
def _draw_azimuth(
    mapping: Transport, k: int, u: Floats, coordinates: Floats, geometry: Floats, scratch: Floats
) -> None:
    """Draw the azimuth of satellite k, beyond and clear of satellites 1 to k-1."""
    first = 2 * mapping.m - 1  # The coordinate that holds the azimuth of satellite 2.
    low, high, cosine = scratch[_LOW], scratch[_HIGH], scratch[_CENTRE]
    ring, height = geometry[k, _RING], geometry[k, _Z]
    core, full = mapping.diameter**2, PI if mapping.m == MIRRORED else 2.0 * PI
    for i in range(BLOCK):
        low[i], high[i] = 0.0, full
    for j in range(1, k if k < mapping.bound else 0):
        other_ring, other_height = geometry[j, _RING], geometry[j, _Z]
        other, turned = coordinates[first + j - 2], j > 1
        for i in range(BLOCK):
            apart = ring[i] ** 2 + other_ring[i] ** 2 + (height[i] - other_height[i]) ** 2
            cosine[i] = (apart - core) / max(2.0 * ring[i] * other_ring[i], _TINY)
        for i in range(BLOCK):
            clearance = simd_math.arccos(cosine[i])
            azimuth = other[i] if turned else 0.0
            low[i] = max(low[i], azimuth + clearance)
            high[i] = min(high[i], azimuth + 2.0 * PI - clearance)
    _draw_angle(mapping, first + k - 2, u, coordinates, scratch)
    x, y, drawn = geometry[k, _X], geometry[k, _Y], coordinates[first + k - 2]
    for i in range(BLOCK):
        sin, cos = simd_math.sincos(drawn[i])
        x[i], y[i] = ring[i] * cos, ring[i] * sin


@either_precision
def _repel(one: Floats, other: Floats, core: float, repulsion: Floats) -> None:
    for i in range(BLOCK):
        dx, dy, dz = one[_X, i] - other[_X, i], one[_Y, i] - other[_Y, i], one[_Z, i] - other[_Z, i]
        square = dx * dx + dy * dy + dz * dz
        repulsion[i] += 1.0 / math.sqrt(square if square > core else _TINY)


@either_precision
def _draw_block(
    mapping: Transport, u: Floats, coordinates: Floats, geometry: Floats, scratch: Floats
) -> None:
    """Map the points u. Leaves the Jacobian and the two sums of 1/r in the scratch array."""
    weight, attraction, repulsion = scratch[_WEIGHT], scratch[_ATTRACTION], scratch[_REPULSION]
    for i in range(BLOCK):
        weight[i], attraction[i], repulsion[i] = 2.0 if mapping.m == MIRRORED else 1.0, 0.0, 0.0
    if mapping.pinned == 0 and mapping.bound > 1:
        _put_least_first(u, mapping.bound)
    for angle in range(len(mapping.warp)):
        _warp(mapping.warp[angle], u[mapping.m + angle], weight)
    for k in range(mapping.m):
        r, coordinate = geometry[k, _R], coordinates[k]
        if k < mapping.pinned:
            for i in range(BLOCK):
                r[i] = mapping.pinned_radius
        else:
            _draw_radius(mapping.radial[int(k >= mapping.bound)], u[k], r, scratch)
        for i in range(BLOCK):
            inverse = 1.0 / r[i]
            attraction[i] += inverse
            coordinate[i] = 1.0 - inverse
    for i in range(BLOCK):
        geometry[0, _Z, i] = geometry[0, _R, i]
    for k in range(1, mapping.m):
        _draw_polar(mapping, k, u, coordinates, geometry, scratch)
    for k in range(1, mapping.m):
        if k == 1:
            for i in range(BLOCK):
                geometry[1, _X, i] = geometry[1, _RING, i]
        else:
            _draw_azimuth(mapping, k, u, coordinates, geometry, scratch)
        core = 0.0 if k < mapping.bound else mapping.diameter**2
        for j in range(k):
            _repel(geometry[j], geometry[k], core, repulsion)


@kernel
def _sweep(
    mapping: Transport,
    shifts: Integers,
    first: int,
    blocks: int,
    work: Floats,
    geometry: Floats,
    sums: Floats,
    trace: Floats,
) -> None:
    size = len(mapping.centre)
    u, coordinates = work[:size], work[size : 2 * size]
    scratch = work[2 * size : 2 * size + _SCRATCH_ROWS]
    weight, attraction, repulsion = scratch[_WEIGHT], scratch[_ATTRACTION], scratch[_REPULSION]
    beta, coupling, ln_scale = 1.0 / mapping.T, 1.0 / (mapping.z * mapping.T), mapping.ln_scale
    for s in range(len(shifts)):
        total = 0.0
        for block in range(blocks):
            _net_points(mapping, shifts[s], first + block, u)
            _draw_block(mapping, u, coordinates, geometry, scratch)
            part = 0.0
            for i in range(BLOCK):
                exponent = beta * attraction[i] - coupling * repulsion[i]
                part += weight[i] * simd_math.exp(exponent - ln_scale)
            total += part
            for row in range(len(trace)):
                source, target = work[row], trace[row, block * BLOCK :]
                for i in range(BLOCK):
                    target[i] = source[i]
        sums[s] = total


def _work_arrays(mapping: Transport) -> tuple[Floats, Floats]:
    """A work array aligned to cache lines, and the view of its last rows that is the geometry."""
    first = 2 * len(mapping.centre) + _SCRATCH_ROWS
    work = simd_math.aligned_zeros(first + _GEOMETRY_ROWS * mapping.m, BLOCK, mapping.width.dtype)
    return work, work[first:].reshape(mapping.m, _GEOMETRY_ROWS, BLOCK)


def in_single_precision(mapping: Transport) -> Transport:
    """The same map, for the kernel that is about twice as quick. It still weighs in double."""
    names = "diameter", "pinned_radius", "radial", "centre", "width", "widening", "warp"
    rounded: dict[str, Any] = {name: np.float32(getattr(mapping, name)) for name in names}
    return mapping._replace(**rounded)


def sum_weights(mapping: Transport, shifts: Integers, first: int, blocks: int) -> Floats:
    """For each digital shift, the sum of the weights over `blocks` blocks from block `first`."""
    sums = np.empty(len(shifts))
    _sweep(mapping, shifts, first, blocks, *_work_arrays(mapping), sums, np.empty((0, 0)))
    return sums


class Draws(NamedTuple):
    """Individual samples; the last axis of each array runs over them."""

    u: Floats
    coordinates: Floats
    ln_weight: Floats
    energy: Floats  #: The binding energy: the Boltzmann factor is exp(energy / T).
    positions: Floats  #: (m, 3, samples), or empty unless asked for.


def draw(
    mapping: Transport, shift: Integers, blocks: int, positions: bool = False, first: int = 0
) -> Draws:
    """`blocks` blocks of samples from block `first`, under one digital shift."""
    size = len(mapping.centre)
    work, geometry = _work_arrays(mapping)
    trace = np.empty((len(work) if positions else 2 * size + _LOW, blocks * BLOCK))
    _sweep(mapping, shift[None], first, blocks, work, geometry, np.empty(1), trace)
    weight, attraction, repulsion = trace[2 * size : 2 * size + _LOW]
    energy = attraction - repulsion / mapping.z
    with np.errstate(divide="ignore"):  # An empty interval has weight zero.
        ln_weight = np.log(weight) + energy / mapping.T
    placed = trace[2 * size + _SCRATCH_ROWS :].reshape(-1, _GEOMETRY_ROWS, blocks * BLOCK)
    return Draws(trace[:size], trace[size : 2 * size], ln_weight, energy, placed[:, _X:])
