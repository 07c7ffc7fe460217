"""Metropolis sweeps with replica exchange over a ladder of distributions, in Cartesian space."""

import math
from typing import NamedTuple

import numpy as np

from clustermc.kernels.compile import bundle, helper, kernel
from clustermc.support.numerics.arrays import Floats

#: Columns of a rung: ln p = PULL * sum 1/r_i - PUSH * sum 1/r_ij for r_ij >= DIAMETER. TURN is
#: the angular step, and OFFSET a guess at the log ratio of the next rung's integral to this one's.
PULL, PUSH, DIAMETER, TURN, OFFSET = range(5)
#: What is recorded for each rung at each sweep.
FORWARD, BACKWARD, TURNS_ACCEPTED = range(3)

_FAR_SHARE = 0.15  # The share of proposed radii that are uniform in volume.
_JUMP_SHARE = 0.1  # The share of turns that forget the old direction.


@bundle
class Ladder(NamedTuple):
    """The distributions sampled side by side, from the reference to the cluster."""

    rungs: Floats
    R: float
    radial_scale: float  #: The typical r - 1.


@helper
def _radial_density(ladder: Ladder, r: float) -> float:
    """The proposal density of a radius, over r^2."""
    scale, span = ladder.radial_scale, ladder.R - 1.0
    near = scale * (scale + span) / (span * ((scale + r - 1.0) * r) ** 2)
    return (1.0 - _FAR_SHARE) * near + 3.0 * _FAR_SHARE / (ladder.R**3 - 1.0)


@helper
def _propose_radius(ladder: Ladder, u: float) -> float:
    if u < _FAR_SHARE:
        return float((1.0 + u / _FAR_SHARE * (ladder.R**3 - 1.0)) ** (1.0 / 3.0))
    scale, span = ladder.radial_scale, ladder.R - 1.0
    level = (u - _FAR_SHARE) / (1.0 - _FAR_SHARE) * span / (scale + span)
    return 1.0 + scale * level / (1.0 - level)


@helper
def _neighbours(state: Floats, i: int, x: float, y: float, z: float) -> tuple[float, float]:
    """The sum of 1/r_ij and the least r_ij, with satellite i at (x, y, z)."""
    repulsion, closest = 0.0, 1e300
    for j in range(len(state)):
        if j != i:
            gap = math.sqrt(
                (x - state[j, 0]) ** 2 + (y - state[j, 1]) ** 2 + (z - state[j, 2]) ** 2
            )
            repulsion += 1.0 / gap
            closest = min(closest, gap)
    return repulsion, closest


@helper
def _try_move(
    state: Floats,
    i: int,
    rung: Floats,
    x: float,
    y: float,
    z: float,
    gain: float,
    threshold: float,
    repulsion: float,
) -> tuple[float, bool]:
    """Move satellite i if ln p rises by more than `threshold`. Returns its sum of 1/r_ij."""
    moved, closest = _neighbours(state, i, x, y, z)
    if closest < rung[DIAMETER] or gain - rung[PUSH] * (moved - repulsion) < threshold:
        return repulsion, False
    state[i, 0], state[i, 1], state[i, 2] = x, y, z
    return moved, True


@helper
def _summarise(state: Floats, summary: Floats) -> None:
    """Store sum 1/r_i, sum 1/r_ij and the least r_ij: all that ln p depends on."""
    summary[0], summary[1], summary[2] = 0.0, 0.0, 1e300
    for i in range(len(state)):
        x, y, z = state[i, 0], state[i, 1], state[i, 2]
        repulsion, closest = _neighbours(state[:i], i, x, y, z)
        summary[0] += 1.0 / math.sqrt(x * x + y * y + z * z)
        summary[1] += repulsion
        summary[2] = min(summary[2], closest)


@helper
def _ln_ratio(lower: Floats, upper: Floats, summary: Floats) -> float:
    """ln of the upper rung's density over the lower's, less the expected offset."""
    if summary[2] < upper[DIAMETER]:
        return -np.inf
    pull, push = upper[PULL] - lower[PULL], upper[PUSH] - lower[PUSH]
    return float(pull * summary[0] - push * summary[1] - lower[OFFSET])


@helper
def _exchange(one: Floats, other: Floats) -> None:
    for i in range(len(one)):
        for axis in range(3):
            one[i, axis], other[i, axis] = other[i, axis], one[i, axis]


@kernel
def run_chain(
    ladder: Ladder, states: Floats, rng: np.random.Generator, record: Floats, configurations: Floats
) -> None:
    """Advance one chain, `states` of shape (rungs, m, 3), by len(record) sweeps.

    Fills record[sweep, what, rung], and configurations[sweep] from the top rung.
    """
    rungs, m = ladder.rungs, states.shape[1]
    summaries = np.empty((len(rungs), 3))
    for sweep in range(len(record)):
        for k in range(len(rungs)):
            state, rung, accepted = states[k], rungs[k], 0
            for i in range(m):
                x, y, z = state[i, 0], state[i, 1], state[i, 2]
                r = math.sqrt(x * x + y * y + z * z)
                repulsion = _neighbours(state, i, x, y, z)[0]

                # A new radius, drawn afresh, in the same direction.
                new = _propose_radius(ladder, rng.random())
                odds = _radial_density(ladder, new) / _radial_density(ladder, r)
                gain, scale = rung[PULL] * (1.0 / new - 1.0 / r), new / r
                threshold = math.log(odds * rng.random())
                repulsion, moved = _try_move(
                    state,
                    i,
                    rung,
                    x * scale,
                    y * scale,
                    z * scale,
                    gain,
                    threshold,
                    repulsion,
                )
                r = new if moved else r

                # A new direction at the same radius; isotropic noise makes this symmetric.
                memory = 0.0 if rng.random() < _JUMP_SHARE else 1.0 / (r * rung[TURN])
                x = memory * state[i, 0] + rng.standard_normal()
                y = memory * state[i, 1] + rng.standard_normal()
                z = memory * state[i, 2] + rng.standard_normal()
                scale = r / math.sqrt(x * x + y * y + z * z)
                x, y, z = x * scale, y * scale, z * scale
                threshold = -rng.standard_exponential()
                accepted += _try_move(state, i, rung, x, y, z, 0.0, threshold, repulsion)[1]
            record[sweep, TURNS_ACCEPTED, k] = accepted / m
            _summarise(state, summaries[k])

        for k in range(len(rungs) - 1):
            up = _ln_ratio(rungs[k], rungs[k + 1], summaries[k])
            down = _ln_ratio(rungs[k], rungs[k + 1], summaries[k + 1])
            record[sweep, FORWARD, k] = 1.0 / (1.0 + math.exp(-up))
            record[sweep, BACKWARD, k] = 1.0 / (1.0 + math.exp(down))
            if k % 2 == sweep % 2 and up - down > -rng.standard_exponential():
                _exchange(states[k], states[k + 1])
                _exchange(summaries[k : k + 1], summaries[k + 1 : k + 2])
        for i in range(m):
            for axis in range(3):
                configurations[sweep, i, axis] = states[-1, i, axis]
