"""Loops of one point over every ion, sixteen at a time in single precision.

A coordinate is a 32-bit integer that spans the box, so that a difference wraps around to the
nearest image by itself. The other images add the polynomial of `simulation.ewald`.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from clustermc.kernels.compile import helper, kernel

LANES = 16  #: The arrays have room for a multiple of this many ions.
SPAN = 2.0**32  #: The side of the box, in the units of the coordinates.
Point = tuple[int, int, int]
Singles = NDArray[np.float32]
_ZERO, _ONE, _TINY, _FAR = map(np.float32, (0, 1, 1e-20, 1e20))
_PER_UNIT = np.float32(1 / SPAN)


class Ions(NamedTuple):
    """The fluid. A formula unit takes z + 1 places, cation first. An empty place has no charge."""

    z: int
    box: float
    coupling: float  #: 1 / (z T)
    polynomial: Singles
    positions: NDArray[np.int32]  #: (3, places)
    charges: Singles
    squares: Singles  #: Room for a number for each place.


@helper
def position(ions: Ions, i: int) -> Point:
    """Of the ion in place i."""
    return int(ions.positions[0, i]), int(ions.positions[1, i]), int(ions.positions[2, i])


@helper
def moved(ions: Ions, point: Point, x: float, y: float, z: float) -> Point:
    """The point at this offset, in units of a."""
    scale = SPAN / ions.box
    return point[0] + round(x * scale), point[1] + round(y * scale), point[2] + round(z * scale)


@helper
def offset(ions: Ions, point: Point, origin: Point) -> tuple[float, float, float]:
    """The nearest image of `point`, seen from `origin`, in units of a."""
    scale = ions.box / SPAN
    x, y = np.int32(point[0] - origin[0]), np.int32(point[1] - origin[1])
    return float(x * scale), float(y * scale), float(np.int32(point[2] - origin[2]) * scale)


@helper
def distance(ions: Ions, point: Point, origin: Point) -> float:
    """To the nearest image."""
    x, y, z = offset(ions, point, origin)
    return float(np.sqrt(x * x + y * y + z * z))


@helper
def _square(difference: int) -> np.float32:
    share = np.float32(np.int32(difference)) * _PER_UNIT
    return share * share


@helper
def _psi(c: Singles, x: np.float32, y: np.float32, z: np.float32) -> np.float32:
    """The periodic potential in a unit box, from the squares of an offset's components.

    This is Horner's rule over `ewald.POWERS`, written out because a loop would not vectorise.
    """
    s, p, t = x + y + z, x * y + z * (x + y), x * y * z
    p0 = s * (c[1] + s * (c[2] + s * (c[3] + s * (c[4] + s * (c[5] + s * (c[6] + s * c[7]))))))
    p1 = c[8] + s * (c[9] + s * (c[10] + s * (c[11] + s * (c[12] + s * c[13]))))
    p2 = c[14] + s * (c[15] + s * (c[16] + s * c[17])) + p * (c[18] + s * c[19])
    t0 = c[20] + s * (c[21] + s * (c[22] + s * (c[23] + s * c[24])))
    t1 = c[25] + s * (c[26] + s * c[27]) + p * c[28]
    images = p0 + p * (p1 + p * p2) + t * (t0 + p * t1 + t * (c[29] + s * c[30]))
    return np.float32(_ONE / np.sqrt(s + _TINY) + images)


@helper
def _padded(count: int) -> int:
    return (count + LANES - 1) // LANES * LANES


@helper
def potential(ions: Ions, count: int, point: Point) -> float:
    """sum_j q_j psi(point - r_j) over the first `count` places, beyond which none has a charge."""
    xs, ys, zs, total = ions.positions[0], ions.positions[1], ions.positions[2], _ZERO
    for j in range(_padded(count)):
        x, y, z = _square(point[0] - xs[j]), _square(point[1] - ys[j]), _square(point[2] - zs[j])
        total += ions.charges[j] * _psi(ions.polynomial, x, y, z)
    return float(total) / ions.box


@helper
def pair_potential(ions: Ions, point: Point, other: Point) -> float:
    """psi between two points."""
    x, y = _square(point[0] - other[0]), _square(point[1] - other[1])
    return float(_psi(ions.polynomial, x, y, _square(point[2] - other[2]))) / ions.box


@helper
def any_within(ions: Ions, count: int, point: Point, radius: float, below: float) -> bool:
    """Whether an ion whose charge is less than `below` lies within `radius` of the point."""
    xs, ys, zs, found = ions.positions[0], ions.positions[1], ions.positions[2], _ZERO
    limit, largest = np.float32((radius / ions.box) ** 2), np.float32(below)
    for j in range(_padded(count)):
        square = _square(point[0] - xs[j]) + _square(point[1] - ys[j]) + _square(point[2] - zs[j])
        charge = ions.charges[j]
        found += abs(charge) if (square < limit) & (charge < largest) else _ZERO
    return bool(found > _ZERO)


@helper
def fill_squares(ions: Ions, count: int, point: Point, below: float) -> None:
    """Store r^2 for each ion whose charge is less than `below`, and a huge number for others."""
    xs, ys, zs = ions.positions[0], ions.positions[1], ions.positions[2]
    scale, largest = np.float32(ions.box**2), np.float32(below)
    for j in range(_padded(count)):
        square = _square(point[0] - xs[j]) + _square(point[1] - ys[j]) + _square(point[2] - zs[j])
        ions.squares[j] = scale * square if ions.charges[j] < largest else _FAR


@kernel
def total_energy(ions: Ions, count: int) -> float:
    """U/kT of the first `count` ions."""
    total = 0.0
    for i in range(count):
        charge, ions.charges[i] = ions.charges[i], 0.0
        total += charge * potential(ions, count, position(ions, i))
        ions.charges[i] = charge
    return 0.5 * ions.coupling * total
