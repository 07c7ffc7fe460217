"""A trial move takes some ions out of the fluid and puts some in.

A proposal fills a `Trial`. `energy_change`, `accept` and `reject` then serve every move alike.
Each ion's potential is kept up to date, so only the ions that come in cost a loop over the fluid.
"""

import math
from typing import NamedTuple

import numpy as np

from clustermc.kernels import lanes, random, simd_math
from clustermc.kernels.compile import bundle, helper
from clustermc.kernels.fluid import pairs
from clustermc.kernels.fluid.pairs import Ions, Point
from clustermc.kernels.lanes import WIDTH, Singles, Words
from clustermc.support.numerics.arrays import Integers, Unsigned

MOST_MEMBERS = 16  #: The most ions that one trial moves.
OUT, IN = range(2)

Vector = tuple[float, float, float]


@bundle
class Trial(NamedTuple):
    """A proposed change, room to work it out, and the state of the random numbers."""

    sizes: Integers  #: How many ions go OUT, and how many come IN.
    places: Integers  #: Where those that go out are.
    old_points: Words
    old_charges: Singles
    new_points: Words
    new_charges: Singles
    new_potentials: Singles
    rows: Singles  #: For each ion that comes in, psi to every place. The last row is spare.
    found: Words  #: Room for a list of neighbours.
    state: Unsigned

    @classmethod
    def empty(cls, places: int, rng: np.random.Generator) -> "Trial":
        """A trial for a fluid with this many places."""
        return cls(
            sizes=np.zeros(2, np.int64),
            places=np.zeros(MOST_MEMBERS, np.int64),
            old_points=np.zeros((3, MOST_MEMBERS), np.int32),
            old_charges=np.zeros(MOST_MEMBERS, np.float32),
            new_points=np.zeros((3, MOST_MEMBERS), np.int32),
            new_charges=np.zeros(MOST_MEMBERS, np.float32),
            new_potentials=np.zeros(MOST_MEMBERS, np.float32),
            rows=np.zeros((MOST_MEMBERS + 1, max(places, MOST_MEMBERS)), np.float32),
            found=np.zeros(places + WIDTH, np.int32),
            state=rng.integers(2**64, size=1, dtype=np.uint64),
        )


@helper
def uniform(trial: Trial) -> float:
    """The next uniform number in (0, 1)."""
    trial.state[0] = random.advanced(trial.state[0], 1)
    return random.uniform(trial.state[0])


@helper
def in_cube(trial: Trial, half: float) -> Vector:
    """A random vector in the cube that reaches `half` from the origin."""
    x = half * (2 * uniform(trial) - 1)
    y = half * (2 * uniform(trial) - 1)
    return x, y, half * (2 * uniform(trial) - 1)


@helper
def on_sphere(trial: Trial, radius: float) -> Vector:
    """A random vector of this length."""
    height = 2 * uniform(trial) - 1
    ring = radius * math.sqrt(1.0 - height * height)
    sine, cosine = simd_math.sincos(2 * math.pi * uniform(trial))
    return ring * cosine, ring * sine, radius * height


@helper
def anywhere(trial: Trial) -> Point:
    """A random point in the box."""
    x = int(uniform(trial) * pairs.SPAN)
    y = int(uniform(trial) * pairs.SPAN)
    return x, y, int(uniform(trial) * pairs.SPAN)


@helper
def any_cation(ions: Ions, trial: Trial, units: int) -> int:
    """The place of a random cation."""
    return ions.middle - 1 - int(uniform(trial) * units)


@helper
def any_anion(ions: Ions, trial: Trial, units: int) -> int:
    """The place of a random anion."""
    return ions.middle + int(uniform(trial) * (ions.z * units))


@helper
def clear(trial: Trial) -> None:
    """Begin a new trial."""
    trial.sizes[OUT] = trial.sizes[IN] = 0
    for first in range(0, MOST_MEMBERS, WIDTH):
        lanes.store(trial.old_charges, first, lanes.floats(0.0))
        lanes.store(trial.new_charges, first, lanes.floats(0.0))


@helper
def take_out(ions: Ions, trial: Trial, place: int) -> None:
    """Take an ion out. It has no charge until the trial is settled, which hides it from loops."""
    k = trial.sizes[OUT]
    trial.places[k] = place
    trial.old_charges[k] = ions.charges[place]
    pairs.set_point(trial.old_points, k, pairs.point_at(ions.positions, place))
    trial.sizes[OUT] = k + 1
    ions.charges[place] = 0.0


@helper
def put_in(trial: Trial, point: Point, charge: float) -> None:
    """Put an ion in. If others go out, it takes the place of the one with the same number."""
    k = trial.sizes[IN]
    pairs.set_point(trial.new_points, k, point)
    trial.new_charges[k] = charge
    trial.sizes[IN] = k + 1


@helper
def _has_overlap(ions: Ions, trial: Trial, units: int) -> bool:
    for k in range(trial.sizes[IN]):
        point, charge = pairs.point_at(trial.new_points, k), float(trial.new_charges[k])
        if pairs.overlaps(ions, units, point, charge):
            return True
        for j in range(k):
            square = pairs.square_distance(ions, point, pairs.point_at(trial.new_points, j))
            if square < pairs.contact(ions, charge, float(trial.new_charges[j])) ** 2:
                return True
    return False


@helper
def _from_members(ions: Ions, trial: Trial, points: Words, charges: Singles, k: int) -> float:
    """The potential at member k of a trial from its other members."""
    if charges[1] == 0:
        return 0.0
    places = 0, MOST_MEMBERS if charges[WIDTH] else WIDTH
    point = pairs.point_at(points, k)
    return pairs.potential(ions.polynomial, points, charges, places, point, trial.rows[-1])


@helper
def energy_change(ions: Ions, trial: Trial, units: int) -> float:
    """The change of U/kT, which is infinite if hard cores overlap."""
    if _has_overlap(ions, trial, units):
        return np.inf
    change, places = 0.0, pairs.everyone(ions, units)
    for k in range(trial.sizes[IN]):
        point = pairs.point_at(trial.new_points, k)
        outer = pairs.potential(
            ions.polynomial, ions.positions, ions.charges, places, point, trial.rows[k]
        )
        inner = _from_members(ions, trial, trial.new_points, trial.new_charges, k)
        trial.new_potentials[k] = outer + inner
        change += trial.new_charges[k] * (outer + inner / 2)
    for k in range(trial.sizes[OUT]):
        inner = _from_members(ions, trial, trial.old_points, trial.old_charges, k)
        change -= trial.old_charges[k] * (ions.potentials[trial.places[k]] - inner / 2)
    return ions.coupling * change / ions.box


@helper
def reject(ions: Ions, trial: Trial) -> None:
    """Give the ions that went out their charges back."""
    for k in range(trial.sizes[OUT]):
        ions.charges[trial.places[k]] = trial.old_charges[k]


@helper
def _update_potentials(ions: Ions, trial: Trial, units: int) -> None:
    start, stop = pairs.everyone(ions, units)
    for k in range(trial.sizes[OUT]):
        point, charge = pairs.point_at(trial.old_points, k), trial.old_charges[k]
        for first in range(start, stop, WIDTH):
            lost = charge * pairs.psi(ions.polynomial, ions.positions, first, point)
            lanes.store(ions.potentials, first, lanes.load(ions.potentials, first) - lost)
    for k in range(trial.sizes[IN]):
        charge = trial.new_charges[k]
        for first in range(start, stop, WIDTH):
            gained = charge * lanes.load(trial.rows, (k, first))
            lanes.store(ions.potentials, first, lanes.load(ions.potentials, first) + gained)


@helper
def _place_in_unit(ions: Ions, unit: int, member: int) -> int:
    """The place of a formula unit's member. Member 0 is its cation."""
    return ions.middle + ions.z * unit + member - 1 if member else ions.middle - 1 - unit


@helper
def _set(ions: Ions, place: int, point: Point, charge: float, potential: float) -> None:
    pairs.set_point(ions.positions, place, point)
    ions.charges[place] = charge
    ions.potentials[place] = potential


@helper
def _fill_holes(ions: Ions, trial: Trial, units: int) -> None:
    """After a removal, move what is left of the last unit into the holes, cation first."""
    cation, first_anion = _place_in_unit(ions, units - 1, 0), _place_in_unit(ions, units - 1, 1)
    hole = 0
    for member in range(ions.z + 1):
        place = _place_in_unit(ions, units - 1, member)
        if ions.charges[place]:
            while not cation < trial.places[hole] < first_anion:
                hole += 1
            point = pairs.point_at(ions.positions, place)
            _set(ions, trial.places[hole], point, ions.charges[place], ions.potentials[place])
            ions.charges[place] = 0.0
            hole += 1


@helper
def accept(ions: Ions, trial: Trial, units: int) -> int:
    """Make the change, and return the new number of formula units."""
    _update_potentials(ions, trial, units)
    if not trial.sizes[IN]:
        _fill_holes(ions, trial, units)
        return units - 1
    is_insertion = trial.sizes[OUT] == 0
    for k in range(trial.sizes[IN]):
        place = _place_in_unit(ions, units, k) if is_insertion else trial.places[k]
        point = pairs.point_at(trial.new_points, k)
        _set(ions, place, point, trial.new_charges[k], trial.new_potentials[k])
    return units + int(is_insertion)
