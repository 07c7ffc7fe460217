"""The trial moves. Each takes some ions out of the fluid and puts some in.

A move fills a `Trial` and returns the logarithm of its Hastings ratio, which is minus infinity if
the reverse move could not be proposed. `energy_change` and `commit` then serve every move alike.
"""

import math
from typing import NamedTuple

import numpy as np

from clustermc.kernels import random, simd_math
from clustermc.kernels.compile import helper
from clustermc.kernels.fluid import pairs
from clustermc.kernels.fluid.pairs import Ions, Point
from clustermc.support.numerics.arrays import Floats, Integers

#: The first four have a step size. The last four add or take away a formula unit.
KINDS = 9
(
    DISPLACE,
    TRANSLATE,
    ROTATE,
    PIVOT,
    HOP,
    INSERT_CLUSTER,
    REMOVE_CLUSTER,
    INSERT_IONS,
    REMOVE_IONS,
) = range(KINDS)
MOST_MEMBERS = 16  #: More spheres than fit within `_REACH` of a cation at any density we simulate.
_REACH = (1.15, 1.6)  # A moving cluster is a cation and the anions within a random radius in here.
_FAR_HOPS = 0.2  # The share of hops that land anywhere in the box.
_ANIONS, _ALL = 0.0, 1e9  # Upper bounds on the charge, which select ions.


class Moves(NamedTuple):
    """What the moves need to know."""

    steps: Floats
    hop_scale: float  #: The typical gap between an anion and its cation.
    hop_span: float  #: The largest gap that a hop aims for.
    library: Floats  #: (clusters, z, 3): satellites from a lone cluster's Boltzmann distribution.
    R: float  #: Their cutoff radius,
    ln_K: float  #: and the association constant for it.


class Trial(NamedTuple):
    """A proposed change, and the state of the random numbers."""

    sizes: Integers  #: How many ions go out, and how many come in.
    places: Integers  #: Of those that go out.
    points: Integers  #: (MOST_MEMBERS, 3): of those that come in.
    charges: Floats  #: Of both, which agree as far as both go.
    state: Integers


@helper
def uniform(trial: Trial) -> float:
    """The next uniform number in (0, 1)."""
    trial.state[0] += random.STRIDE
    return random.uniform(trial.state[0])


@helper
def _in_cube(trial: Trial, half: float) -> tuple[float, float, float]:
    return (
        half * (2 * uniform(trial) - 1),
        half * (2 * uniform(trial) - 1),
        half * (2 * uniform(trial) - 1),
    )


@helper
def _anywhere(ions: Ions, trial: Trial) -> Point:
    x, y, z = _in_cube(trial, ions.box / 2)
    return pairs.moved(ions, (0, 0, 0), x, y, z)


@helper
def _point(trial: Trial, k: int) -> Point:
    return trial.points[k, 0], trial.points[k, 1], trial.points[k, 2]


@helper
def _take_out(ions: Ions, trial: Trial, place: int) -> None:
    """The ion loses its charge until the trial is settled, which hides it from the pair loops."""
    k = trial.sizes[0]
    trial.places[k], trial.charges[k], trial.sizes[0] = place, ions.charges[place], k + 1
    ions.charges[place] = 0.0


@helper
def _put_in(trial: Trial, point: Point, charge: float) -> None:
    k = trial.sizes[1]
    trial.points[k, 0], trial.points[k, 1], trial.points[k, 2] = point
    trial.charges[k], trial.sizes[1] = charge, k + 1


@helper
def _any_cation(ions: Ions, trial: Trial, units: int) -> int:
    return int(uniform(trial) * units) * (ions.z + 1)


@helper
def _any_anion(ions: Ions, trial: Trial, units: int) -> int:
    return _any_cation(ions, trial, units) + 1 + int(uniform(trial) * ions.z)


Rotation = tuple[float, float, float, float]


@helper
def _rotated(ions: Ions, centre: Point, turn: Rotation, x: float, y: float, z: float) -> Point:
    """The point at the offset (x, y, z) turned by a quaternion, which need not be normalised."""
    w, a, b, c = turn
    scale = 2.0 / (w * w + a * a + b * b + c * c)
    u, v, t = b * z - c * y, c * x - a * z, a * y - b * x
    x, y = x + scale * (w * u + b * t - c * v), y + scale * (w * v + c * u - a * t)
    return pairs.moved(ions, centre, x, y, z + scale * (w * t + a * v - b * u))


@helper
def _any_rotation(trial: Trial) -> Rotation:
    """Uniform over all rotations (Shoemake, Graphics Gems III)."""
    share = uniform(trial)
    one, other = math.sqrt(share), math.sqrt(1.0 - share)
    w, a = simd_math.sincos(2 * math.pi * uniform(trial))
    b, c = simd_math.sincos(2 * math.pi * uniform(trial))
    return one * w, one * a, other * b, other * c


@helper
def _displace(ions: Ions, moves: Moves, trial: Trial, count: int) -> float:
    place = int(uniform(trial) * count)
    x, y, z = _in_cube(trial, moves.steps[DISPLACE])
    _put_in(trial, pairs.moved(ions, pairs.position(ions, place), x, y, z), ions.charges[place])
    _take_out(ions, trial, place)
    return 0.0


@helper
def _move_cluster(ions: Ions, moves: Moves, trial: Trial, units: int, kind: int) -> float:
    """Translate a cation with its anions, or rotate about it all of them or just one."""
    count, cation = units * (ions.z + 1), _any_cation(ions, trial, units)
    centre, reach = (
        pairs.position(ions, cation),
        _REACH[0] + uniform(trial) * (_REACH[1] - _REACH[0]),
    )
    pairs.fill_squares(ions, count, centre, _ANIONS)
    found, limit = 0, np.float32(reach * reach)
    for j in range(count):
        if ions.squares[j] < limit:
            if found == MOST_MEMBERS - 1:
                return -np.inf
            trial.places[found], found = j, found + 1
    if kind == PIVOT and found:
        trial.places[0], found = trial.places[int(uniform(trial) * found)], 1
    for k in range(found):
        _take_out(ions, trial, trial.places[k])
    a, b, c = _in_cube(trial, moves.steps[kind])
    if kind != TRANSLATE:
        for k in range(found):
            x, y, z = pairs.offset(ions, pairs.position(ions, trial.places[k]), centre)
            _put_in(trial, _rotated(ions, centre, (1.0, a, b, c), x, y, z), -1.0)
        return 0.0 if found else -np.inf
    _take_out(ions, trial, cation)
    for k in range(found + 1):
        _put_in(
            trial,
            pairs.moved(ions, pairs.position(ions, trial.places[k]), a, b, c),
            trial.charges[k],
        )
    # An anion that came within reach would be taken along on the way back.
    return -np.inf if pairs.any_within(ions, count, _point(trial, found), reach, _ANIONS) else 0.0


@helper
def _hop_density(ions: Ions, moves: Moves, units: int, point: Point) -> float:
    """The density with which a hop lands on this point."""
    scale, span, near = moves.hop_scale, moves.hop_span, 0.0
    pairs.fill_squares(ions, units * (ions.z + 1), point, _ALL)
    for unit in range(units):
        square = ions.squares[unit * (ions.z + 1)]
        if square < (1.0 + span) ** 2:
            near += 1.0 / (square * (scale + max(math.sqrt(square) - 1.0, 0.0)) ** 2)
    near *= scale * (scale + span) / (4 * math.pi * span * units)
    return (1.0 - _FAR_HOPS) * near + _FAR_HOPS / ions.box**3


@helper
def _hop(ions: Ions, moves: Moves, trial: Trial, units: int) -> float:
    """Put an anion beside any cation, or anywhere (after Chen and Siepmann, J. Phys. Chem. B 104,
    8725 (2000))."""
    place, point = _any_anion(ions, trial, units), _anywhere(ions, trial)
    if uniform(trial) > _FAR_HOPS:
        level = uniform(trial) * moves.hop_span / (moves.hop_scale + moves.hop_span)
        r = 1.0 + moves.hop_scale * level / (1.0 - level)
        cation = pairs.position(ions, _any_cation(ions, trial, units))
        point = _rotated(ions, cation, _any_rotation(trial), r, 0.0, 0.0)
    _take_out(ions, trial, place)
    _put_in(trial, point, -1.0)
    back = _hop_density(ions, moves, units, pairs.position(ions, place))
    return math.log(back / _hop_density(ions, moves, units, point))


@helper
def _ln_cluster_odds(ions: Ions, moves: Moves, trial: Trial, units: int) -> float:
    """ln of 1/N over the density exp(E/T) / (V K) with which the trial's cluster is inserted."""
    energy, centre = 0.0, _point(trial, 0)
    for k in range(1, ions.z + 1):
        x, y, z = pairs.offset(ions, _point(trial, k), centre)
        energy -= ions.z / math.sqrt(x * x + y * y + z * z)
        for j in range(1, k):
            a, b, c = pairs.offset(ions, _point(trial, j), centre)
            energy += 1.0 / math.sqrt((x - a) ** 2 + (y - b) ** 2 + (z - c) ** 2)
    return math.log(ions.box**3 / units) + moves.ln_K + ions.coupling * energy


@helper
def _insert_cluster(ions: Ions, moves: Moves, trial: Trial, units: int) -> float:
    """A neutral cluster, as it would be on its own, at a random place and in any orientation."""
    count, centre = units * (ions.z + 1), _anywhere(ions, trial)
    if pairs.any_within(ions, count, centre, 1.0, _ALL):
        return -np.inf
    satellites, turn = moves.library[int(uniform(trial) * len(moves.library))], _any_rotation(trial)
    _put_in(trial, centre, ions.z)
    outermost = 0.0
    for k in range(ions.z):
        x, y, z = satellites[k, 0], satellites[k, 1], satellites[k, 2]
        _put_in(trial, _rotated(ions, centre, turn, x, y, z), -1.0)
        outermost = max(outermost, x * x + y * y + z * z)
    if pairs.any_within(ions, count, centre, math.sqrt(outermost), _ANIONS):
        return -np.inf  # A removal would take that anion instead.
    return _ln_cluster_odds(ions, moves, trial, units + 1)


@helper
def _remove_cluster(ions: Ions, moves: Moves, trial: Trial, units: int) -> float:
    """Any cation, with the z anions that are nearest to it."""
    count, cation = units * (ions.z + 1), _any_cation(ions, trial, units)
    pairs.fill_squares(ions, count, pairs.position(ions, cation), _ANIONS)
    nearest, found, limit = trial.places, 0, np.float32(moves.R**2)
    for j in range(count):  # An insertion sort that keeps the first z.
        if ions.squares[j] < limit:
            k = found = min(found + 1, ions.z)
            while k > 1 and ions.squares[nearest[k - 1]] > ions.squares[j]:
                nearest[k], k = nearest[k - 1], k - 1
            nearest[k] = j
            limit = ions.squares[nearest[found]] if found == ions.z else limit
    if found < ions.z:
        return -np.inf
    nearest[0] = cation
    for k in range(ions.z + 1):
        _put_in(trial, pairs.position(ions, nearest[k]), ions.charges[nearest[k]])
        _take_out(ions, trial, nearest[k])
    trial.sizes[1] = 0  # The points were needed for the odds alone.
    return -_ln_cluster_odds(ions, moves, trial, units)


@helper
def _ln_free_odds(ions: Ions, units: int) -> float:
    """The ideal gas's Q(units) / Q(units - 1)."""
    odds = ions.box**3 / units
    for k in range(ions.z):
        odds *= ions.box**3 / (ions.z * units - k)
    return math.log(odds)


@helper
def _insert_ions(ions: Ions, trial: Trial, units: int) -> float:
    """A formula unit of separate ions, each anywhere. This serves where few are in clusters."""
    for k in range(ions.z + 1):
        _put_in(trial, _anywhere(ions, trial), -1.0 if k else ions.z)
    return _ln_free_odds(ions, units + 1)


@helper
def _remove_ions(ions: Ions, trial: Trial, units: int) -> float:
    _take_out(ions, trial, _any_cation(ions, trial, units))
    while trial.sizes[0] <= ions.z:
        place = _any_anion(ions, trial, units)
        if ions.charges[place]:
            _take_out(ions, trial, place)
    return -_ln_free_odds(ions, units)


@helper
def propose(ions: Ions, moves: Moves, trial: Trial, units: int, kind: int) -> float:
    """Fill the trial with a move of this kind, and return ln of its Hastings ratio."""
    trial.sizes[0] = trial.sizes[1] = 0
    if kind == INSERT_CLUSTER:
        return _insert_cluster(ions, moves, trial, units)
    if kind == INSERT_IONS:
        return _insert_ions(ions, trial, units)
    if units == 0:
        return -np.inf
    if kind == DISPLACE:
        return _displace(ions, moves, trial, units * (ions.z + 1))
    if kind == HOP:
        return _hop(ions, moves, trial, units)
    if kind == REMOVE_CLUSTER:
        return _remove_cluster(ions, moves, trial, units)
    if kind == REMOVE_IONS:
        return _remove_ions(ions, trial, units)
    return _move_cluster(ions, moves, trial, units, kind)


@helper
def energy_change(ions: Ions, trial: Trial, units: int) -> float:
    """The change of U/kT; infinite if hard cores overlap, which is checked first as it is cheap."""
    count, change = units * (ions.z + 1), 0.0
    for k in range(trial.sizes[1] - 1, -1, -1):
        if pairs.any_within(ions, count, _point(trial, k), 1.0, _ALL):
            return np.inf
        for j in range(k):
            if pairs.distance(ions, _point(trial, k), _point(trial, j)) < 1.0:
                return np.inf
    for k in range(trial.sizes[1]):
        potential = pairs.potential(ions, count, _point(trial, k))
        for j in range(k):
            potential += trial.charges[j] * pairs.pair_potential(
                ions, _point(trial, k), _point(trial, j)
            )
        change += trial.charges[k] * potential
    for k in range(trial.sizes[0]):
        point = pairs.position(ions, trial.places[k])
        potential = pairs.potential(ions, count, point)
        for j in range(k):
            other = pairs.position(ions, trial.places[j])
            potential += trial.charges[j] * pairs.pair_potential(ions, point, other)
        change -= trial.charges[k] * potential
    return ions.coupling * change


@helper
def _set(ions: Ions, place: int, point: Point, charge: float) -> None:
    for axis in range(3):
        ions.positions[axis, place] = np.int32(point[axis])
    ions.charges[place] = charge


@helper
def restore(ions: Ions, trial: Trial) -> None:
    """Reject the trial."""
    for k in range(trial.sizes[0]):
        ions.charges[trial.places[k]] = trial.charges[k]


@helper
def commit(ions: Ions, trial: Trial, units: int) -> int:
    """Accept the trial, and return the new number of formula units."""
    size, (removed, added) = ions.z + 1, trial.sizes
    if added:
        for k in range(added):
            _set(
                ions,
                trial.places[k] if removed else units * size + k,
                _point(trial, k),
                trial.charges[k],
            )
        return units + (removed == 0)
    # The last unit's remaining ions fill the holes: its cation the cation's, and anions the others.
    last, hole = (units - 1) * size, 0
    for place in range(last, last + size):
        if ions.charges[place]:
            while trial.places[hole] >= last:
                hole += 1
            _set(ions, trial.places[hole], pairs.position(ions, place), ions.charges[place])
            ions.charges[place], hole = 0.0, hole + 1
    return units - 1
