"""The moves that insert or remove a formula unit. Each returns ln of its Hastings ratio.

A cluster is inserted with orientational bias (Frenkel and Smit, Understanding Molecular Simulation,
chapter 13). Several candidates are tried at one centre, and one is picked by a cheap estimate of
its energy, from the nearby ions alone. A poor lot is then dropped by Russian roulette, before the
true energy is computed. The removal repeats both steps, so the estimate's faults cost only time.
"""

import math
from typing import NamedTuple

import numpy as np

from clustermc.kernels import lanes
from clustermc.kernels.compile import bundle, helper
from clustermc.kernels.fluid import pairs
from clustermc.kernels.fluid.pairs import Ions, Point
from clustermc.kernels.fluid.trial import (
    OUT,
    Trial,
    any_anion,
    any_cation,
    anywhere,
    put_in,
    take_out,
    uniform,
)
from clustermc.kernels.lanes import WIDTH, Singles, Words

CANDIDATES = 16
_FADING = (1.8, 2.7)  # In the estimate, an ion's charge fades out between these distances.
_ROULETTE_MARGIN = 2.0  # A lot always survives if it seems within this many kT of acceptance.
_BLOCKED = 1e30  # The estimate for a candidate that cannot be inserted.


@bundle
class Library(NamedTuple):
    """Lone neutral clusters, drawn from their Boltzmann distribution, and room to try them."""

    satellites: Singles  #: Shape (lots, z, 3, CANDIDATES), as offsets from the cation.
    R: float  #: The cutoff radius of that distribution.
    ln_K: float  #: Its association constant.
    lot: Singles  #: The candidates that are being tried.
    energies: Singles  #: The estimate of each one's U/kT with the fluid.
    weights: Singles
    nearby: Singles  #: For each nearby ion: its offset, faded charge, and contact with an anion.

    @classmethod
    def of(cls, satellites: np.ndarray, R: float, ln_K: float, places: int) -> "Library":
        """Build it from satellites of shape (clusters, z, 3), for a fluid with this many places."""
        lots = satellites.reshape(-1, CANDIDATES, *satellites.shape[1:]).transpose(0, 2, 3, 1)
        return cls(
            satellites=np.ascontiguousarray(lots, np.float32),
            R=R,
            ln_K=ln_K,
            lot=np.zeros(lots.shape[1:], np.float32),
            energies=np.zeros(CANDIDATES, np.float32),
            weights=np.zeros(CANDIDATES, np.float32),
            nearby=np.zeros((places, 5), np.float32),
        )


@helper
def _is_crowded(ions: Ions, units: int, centre: Point) -> bool:
    """Whether other ions are so near that no cluster is inserted or removed at this centre."""
    # Highly charged cations seldom come near each other, so a centre beside one is not worth a try.
    to_cations = max(min(0.6 + 0.4 * ions.z, 1.8), ions.cation_diameter)
    return pairs.any_within(
        ions, pairs.cations(ions, units), centre, to_cations
    ) or pairs.any_within(ions, pairs.anions(ions, units), centre, 1.0)


@helper
def _draw_lot(library: Library, trial: Trial) -> None:
    lot = int(uniform(trial) * len(library.satellites))
    for anion in range(len(library.lot)):
        for axis in range(3):
            for first in range(0, CANDIDATES, WIDTH):
                values = lanes.load(library.satellites, (lot, anion, axis, first))
                lanes.store(library.lot, (anion, axis, first), values)


@helper
def _list_nearby(
    ions: Ions, library: Library, trial: Trial, units: int, centre: Point
) -> tuple[int, float, float]:
    """Fill `library.nearby`.

    Returns their number, their faded potential at the centre, and the nearest anion's distance.
    """
    count = pairs.neighbours(ions, pairs.everyone(ions, units), centre, _FADING[1], trial.found)
    potential, nearest = 0.0, library.R
    for k in range(count):
        place = np.uint64(trial.found[k])
        x, y, z = pairs.offset(ions, pairs.point_at(ions.positions, trial.found[k]), centre)
        r, charge = math.sqrt(x * x + y * y + z * z), float(ions.charges[place])
        faded = charge * min((_FADING[1] - r) * (1 / (_FADING[1] - _FADING[0])), 1.0)
        row = library.nearby[k]
        row[0], row[1], row[2] = x, y, z
        row[3] = faded
        row[4] = 1.0 if charge > 0 else ions.anion_diameter**2
        potential += faded / r
        nearest = min(nearest, r if charge < 0 else nearest)
    return count, potential, nearest


@helper
def _ln_rosenbluth(ions: Ions, library: Library, trial: Trial, units: int, centre: Point) -> float:
    """Weigh the lot at this centre, and return ln of its mean Boltzmann factor."""
    count, at_centre, nearest = _list_nearby(ions, library, trial, units, centre)
    nearby, lowest = library.nearby, lanes.floats(_BLOCKED)
    for first in range(0, CANDIDATES, WIDTH):
        potential, clearance = lanes.floats(0.0), lanes.floats(1.0)
        for anion in range(ions.z):
            x = lanes.load(library.lot, (anion, 0, first))
            y = lanes.load(library.lot, (anion, 1, first))
            z = lanes.load(library.lot, (anion, 2, first))
            # Were another anion nearer to the centre, a removal would take that one instead.
            clearance = lanes.minimum(clearance, nearest**2 - (x * x + y * y + z * z))
            for k in range(count):
                dx, dy, dz = x - nearby[k, 0], y - nearby[k, 1], z - nearby[k, 2]
                square = dx * dx + dy * dy + dz * dz
                clearance = lanes.minimum(clearance, square - nearby[k, 4])
                potential += nearby[k, 3] * lanes.rsqrt(square)
        energies = ions.coupling * (ions.z * at_centre - potential)
        energies = lanes.where(clearance > 0.0, energies, _BLOCKED)
        lanes.store(library.energies, first, energies)
        lowest = lanes.minimum(lowest, energies)
    least = float(lanes.least(lowest))
    if least > _BLOCKED / 2:
        return -np.inf
    total = lanes.floats(0.0)
    for first in range(0, CANDIDATES, WIDTH):
        weights = lanes.exp(least - lanes.load(library.energies, first))
        lanes.store(library.weights, first, weights)
        total += weights
    return math.log(float(lanes.total(total)) / CANDIDATES) - least


@helper
def _pick(library: Library, trial: Trial) -> int:
    """A candidate, with a probability in proportion to its weight."""
    left = 0.0
    for weight in library.weights:
        left += weight
    left *= uniform(trial)
    for candidate in range(CANDIDATES - 1):
        left -= library.weights[candidate]
        if left < 0:
            return candidate
    return CANDIDATES - 1


@helper
def _lone_energy(ions: Ions, points: Words, charges: Singles) -> float:
    """U/kT of a trial's cluster on its own, with no box."""
    energy, centre = 0.0, pairs.point_at(points, 0)
    for k in range(1, ions.z + 1):
        x, y, z = pairs.offset(ions, pairs.point_at(points, k), centre)
        for j in range(k):
            a, b, c = pairs.offset(ions, pairs.point_at(points, j), centre)
            energy -= charges[j] / math.sqrt((x - a) ** 2 + (y - b) ** 2 + (z - c) ** 2)
    return ions.coupling * energy


@helper
def _ln_ideal_cluster_step(ions: Ions, library: Library, units: int) -> float:
    """ln Q(units) - ln Q(units - 1) for an ideal gas of the library's clusters."""
    return math.log(ions.box**3 / units) + library.ln_K


@helper
def insert_cluster(
    ions: Ions, library: Library, trial: Trial, units: int, ln_needed: float
) -> float:
    """Insert a neutral cluster. At about `ln_needed`, ratio times Boltzmann factor is accepted."""
    centre = anywhere(trial)
    if _is_crowded(ions, units, centre):
        return -np.inf
    _draw_lot(library, trial)
    ln_step = _ln_rosenbluth(ions, library, trial, units, centre)
    if ln_step == -np.inf:
        return -np.inf
    ln_step += _ln_ideal_cluster_step(ions, library, units + 1)
    ln_survival = min(ln_step - ln_needed + _ROULETTE_MARGIN, 0.0)
    if uniform(trial) > math.exp(ln_survival):
        return -np.inf
    chosen, lot = _pick(library, trial), library.lot
    if library.energies[chosen] > _BLOCKED / 2:
        return -np.inf
    put_in(trial, centre, ions.z)
    for k in range(ions.z):
        x, y, z = lot[k, 0, chosen], lot[k, 1, chosen], lot[k, 2, chosen]
        put_in(trial, pairs.moved(ions, centre, x, y, z), -1.0)
    assumed = float(library.energies[chosen])
    assumed += _lone_energy(ions, trial.new_points, trial.new_charges)
    return ln_step - ln_survival + assumed


@helper
def _take_nearest(ions: Ions, trial: Trial, count: int, centre: Point) -> Point:
    """Take out the nearest of the first `count` ions of `trial.found`, and move it to their end."""
    nearest, least = 0, np.inf
    for k in range(count):
        square = pairs.square_distance(ions, pairs.point_at(ions.positions, trial.found[k]), centre)
        if square < least:
            nearest, least = k, square
    place = int(trial.found[nearest])
    trial.found[nearest] = trial.found[count - 1]
    take_out(ions, trial, place)
    return pairs.point_at(ions.positions, place)


@helper
def remove_cluster(
    ions: Ions, library: Library, trial: Trial, units: int, ln_needed: float
) -> float:
    """Remove any cation with its z nearest anions. `ln_needed` is that of the reverse move."""
    cation = any_cation(ions, trial, units)
    centre = pairs.point_at(ions.positions, cation)
    count = pairs.neighbours(ions, pairs.anions(ions, units), centre, library.R, trial.found)
    if count < ions.z:
        return -np.inf
    take_out(ions, trial, cation)
    _draw_lot(library, trial)
    for k in range(ions.z):  # The cluster itself is the first candidate.
        x, y, z = pairs.offset(ions, _take_nearest(ions, trial, count - k, centre), centre)
        library.lot[k, 0, 0], library.lot[k, 1, 0], library.lot[k, 2, 0] = x, y, z
    if _is_crowded(ions, units, centre):
        return -np.inf
    ln_step = _ln_rosenbluth(ions, library, trial, units, centre)
    if library.energies[0] > _BLOCKED / 2:  # Rounding can do this at contact.
        return -np.inf
    ln_step += _ln_ideal_cluster_step(ions, library, units)
    ln_survival = min(ln_step - ln_needed + _ROULETTE_MARGIN, 0.0)
    assumed = float(library.energies[0]) + _lone_energy(ions, trial.old_points, trial.old_charges)
    return ln_survival - ln_step - assumed


@helper
def _ln_ideal_ion_step(ions: Ions, units: int) -> float:
    """ln Q(units) - ln Q(units - 1) for an ideal gas of separate ions."""
    ratio = ions.box**3 / units
    for k in range(ions.z):
        ratio *= ions.box**3 / (ions.z * units - k)
    return math.log(ratio)


@helper
def insert_ions(ions: Ions, trial: Trial, units: int) -> float:
    """Insert a formula unit of separate ions, each anywhere. This serves at high T."""
    for k in range(ions.z + 1):
        put_in(trial, anywhere(trial), -1.0 if k else ions.z)
    return _ln_ideal_ion_step(ions, units + 1)


@helper
def remove_ions(ions: Ions, trial: Trial, units: int) -> float:
    """Remove any cation and any z anions."""
    take_out(ions, trial, any_cation(ions, trial, units))
    for _ in range(1000):  # Each draw finds an anion that is still there once in z times or more.
        place = any_anion(ions, trial, units)
        if ions.charges[place]:
            take_out(ions, trial, place)
        if trial.sizes[OUT] > ions.z:
            return -_ln_ideal_ion_step(ions, units)
    return -np.inf
