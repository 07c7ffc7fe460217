"""The Metropolis chain, at fixed N or with a biased walk in N."""

import math
from typing import NamedTuple

import numpy as np

from clustermc.kernels.compile import kernel
from clustermc.kernels.fluid import moves
from clustermc.kernels.fluid.columns import (
    CUBE,
    DOWN,
    ENERGY,
    SQUARE,
    TRIED_DOWN,
    TRIED_UP,
    UP,
    VISITS,
)
from clustermc.kernels.fluid.moves import HOP, INSERT_CLUSTER, INSERT_IONS, Moves, Trial
from clustermc.kernels.fluid.pairs import Ions
from clustermc.support.numerics.arrays import Floats, Integers

#: A chain's counters: its N, the end of its window that it touched last, and its passages.
UNITS, LAST_END, PASSAGES = range(3)


class Walk(NamedTuple):
    """The window in N, and guesses at ln Q(N + 1) - ln Q(N) for each N."""

    low: int
    high: int
    cumulative: Floats  #: The cumulative probabilities of the kinds of move.
    ln_odds: Floats  #: For each kind: ln of the reverse kind's probability over its own.
    rarity: Floats  #: 1 over the probability of trying a removal, and of trying an insertion.
    bias: Floats  #: Flattens the walk, and improves as the run goes on.
    reference: Floats  #: The steps' probabilities are recorded under this one, which never changes.


@kernel
def advance(
    ions: Ions,
    kit: Moves,
    walk: Walk,
    trial: Trial,
    counters: Integers,
    energy: float,
    length: int,
    histogram: Floats,
    tally: Floats,
) -> float:
    """Make `length` moves from a state with U/kT = `energy`, and return the new value of that.

    Every attempt to change N is recorded, even out of the window: the transition-matrix method of
    Errington, J. Chem. Phys. 118, 9915 (2003). tally[kind] counts attempts and acceptances.
    """
    units = counters[UNITS]
    for _ in range(length):
        row = histogram[units - walk.low]
        row[VISITS] += 1.0
        row[ENERGY] += energy
        row[SQUARE] += energy * energy
        row[CUBE] += energy * energy * energy
        choice, kind = moves.uniform(trial), 0
        while choice > walk.cumulative[kind]:
            kind += 1
        ln_ratio = moves.propose(ions, kit, trial, units, kind)
        change = moves.energy_change(ions, trial, units) if ln_ratio > -np.inf else np.inf
        ln_ratio += walk.ln_odds[kind] - change
        if kind > HOP:
            is_up = kind in (INSERT_CLUSTER, INSERT_IONS)
            row[TRIED_UP if is_up else TRIED_DOWN] += walk.rarity[int(is_up)]
            if ln_ratio > -np.inf:
                sign, step = (1, units) if is_up else (-1, units - 1)
                chance = math.exp(min(ln_ratio - sign * walk.reference[step], 0.0))
                row[UP if is_up else DOWN] += chance
                inside = walk.low <= units + sign <= walk.high
                ln_ratio = ln_ratio - sign * walk.bias[step] if inside else -np.inf
        tally[kind, 0] += 1.0
        if ln_ratio > 0.0 or (ln_ratio > -40.0 and moves.uniform(trial) < math.exp(ln_ratio)):
            units = moves.commit(ions, trial, units)
            energy = energy + change if units else 0.0
            tally[kind, 1] += 1.0
            if units in (walk.low, walk.high) and units != counters[LAST_END]:
                counters[PASSAGES] += counters[LAST_END] >= 0
                counters[LAST_END] = units
        else:
            moves.restore(ions, trial)
    counters[UNITS] = units
    return energy
