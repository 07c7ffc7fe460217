"""The moves that keep N fixed.

Each fills a `Trial` and returns the logarithm of its Hastings ratio, which is minus infinity if the
reverse move could not be proposed.
"""

import math

import numpy as np

from clustermc.kernels.compile import helper
from clustermc.kernels.fluid import pairs
from clustermc.kernels.fluid.pairs import Ions, Places, Point
from clustermc.kernels.fluid.trial import (
    MOST_MEMBERS,
    Trial,
    Vector,
    any_anion,
    any_cation,
    anywhere,
    in_cube,
    on_sphere,
    put_in,
    take_out,
    uniform,
)

_REACH = (1.15, 1.6)  # An ion's partners are the unlike ions within a random radius in this range.
_FAR_HOPS = 0.2  # The share of hops that land anywhere in the box.


@helper
def _random_reach(trial: Trial) -> float:
    return _REACH[0] + uniform(trial) * (_REACH[1] - _REACH[0])


@helper
def _turn(ions: Ions, trial: Trial, place: int, centre: Point, axis: Vector) -> None:
    """Turn an ion about a centre, by the rotation whose quaternion is along (1, axis)."""
    x, y, z = pairs.offset(ions, pairs.point_at(ions.positions, place), centre)
    a, b, c = axis
    scale = 2.0 / (1.0 + a * a + b * b + c * c)
    u, v, w = b * z - c * y, c * x - a * z, a * y - b * x
    x += scale * (u + b * w - c * v)
    y += scale * (v + c * u - a * w)
    z += scale * (w + a * v - b * u)
    put_in(trial, pairs.moved(ions, centre, x, y, z), ions.charges[place])
    take_out(ions, trial, place)


@helper
def _shift(ions: Ions, trial: Trial, place: int, step: Vector) -> Point:
    """Shift an ion, and return where it lands."""
    point = pairs.moved(ions, pairs.point_at(ions.positions, place), step[0], step[1], step[2])
    put_in(trial, point, ions.charges[place])
    take_out(ions, trial, place)
    return point


@helper
def displace(ions: Ions, trial: Trial, place: int, step: float) -> float:
    """Shift one ion."""
    _shift(ions, trial, place, in_cube(trial, step))
    return 0.0


@helper
def pivot(ions: Ions, trial: Trial, hub: int, unlike: Places, step: float) -> float:
    """Turn one of the partners of the ion at `hub` about it."""
    centre = pairs.point_at(ions.positions, hub)
    count = pairs.neighbours(ions, unlike, centre, _random_reach(trial), trial.found)
    if not count:
        return -np.inf
    partner = int(trial.found[int(uniform(trial) * count)])
    _turn(ions, trial, partner, centre, in_cube(trial, step))
    return 0.0


@helper
def rotate_cluster(ions: Ions, trial: Trial, units: int, step: float) -> float:
    """Turn all of a cation's partners about it."""
    centre = pairs.point_at(ions.positions, any_cation(ions, trial, units))
    anions = pairs.anions(ions, units)
    count = pairs.neighbours(ions, anions, centre, _random_reach(trial), trial.found)
    if not 0 < count < MOST_MEMBERS:
        return -np.inf
    axis = in_cube(trial, step)
    for k in range(count):
        _turn(ions, trial, int(trial.found[k]), centre, axis)
    return 0.0


@helper
def translate_cluster(ions: Ions, trial: Trial, units: int, step: float) -> float:
    """Shift a cation together with its partners."""
    cation, reach = any_cation(ions, trial, units), _random_reach(trial)
    anions = pairs.anions(ions, units)
    count = pairs.neighbours(
        ions, anions, pairs.point_at(ions.positions, cation), reach, trial.found
    )
    if count >= MOST_MEMBERS:
        return -np.inf
    shift = in_cube(trial, step)
    for k in range(count):
        _shift(ions, trial, int(trial.found[k]), shift)
    centre = _shift(ions, trial, cation, shift)
    # An anion that came within reach would be taken along on the way back.
    return -np.inf if pairs.any_within(ions, anions, centre, reach) else 0.0


@helper
def _hop_gaps(ions: Ions) -> tuple[float, float]:
    """The typical gap between an anion and its cation, and the largest that a hop aims for."""
    return 1.5 / (ions.z * ions.coupling), min(1.5, ions.box / 2 - 1)


@helper
def _hop_density(ions: Ions, trial: Trial, units: int, point: Point) -> float:
    """The probability density with which a hop lands on this point."""
    typical, largest = _hop_gaps(ions)
    near = 0.0
    for k in range(
        pairs.neighbours(ions, pairs.cations(ions, units), point, 1.0 + largest, trial.found)
    ):
        cation = pairs.point_at(ions.positions, trial.found[k])
        square = pairs.square_distance(ions, cation, point)
        near += 1.0 / (square * (typical + max(math.sqrt(square) - 1.0, 0.0)) ** 2)
    near *= typical * (typical + largest) / (4 * math.pi * largest * units)
    return (1.0 - _FAR_HOPS) * near + _FAR_HOPS / ions.box**3


@helper
def hop(ions: Ions, trial: Trial, units: int) -> float:
    """Put an anion beside any cation, or anywhere in the box.

    This follows Chen and Siepmann, J. Phys. Chem. B 104, 8725 (2000).
    """
    place = any_anion(ions, trial, units)
    if uniform(trial) < _FAR_HOPS:
        point = anywhere(trial)
    else:
        typical, largest = _hop_gaps(ions)
        level = uniform(trial) * largest / (typical + largest)
        x, y, z = on_sphere(trial, 1.0 + typical * level / (1.0 - level))
        cation = pairs.point_at(ions.positions, any_cation(ions, trial, units))
        point = pairs.moved(ions, cation, x, y, z)
    take_out(ions, trial, place)
    put_in(trial, point, -1.0)
    back = _hop_density(ions, trial, units, pairs.point_at(ions.positions, place))
    return math.log(back / _hop_density(ions, trial, units, point))
