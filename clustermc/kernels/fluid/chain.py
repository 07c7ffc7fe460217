"""The Metropolis chain, at fixed N or with a biased walk in N."""

import math
from typing import NamedTuple

import numpy as np

from clustermc.kernels.compile import bundle, helper, kernel
from clustermc.kernels.fluid import columns, displacements, exchanges, kinds, pairs
from clustermc.kernels.fluid import trial as trials
from clustermc.kernels.fluid.exchanges import Library
from clustermc.kernels.fluid.pairs import Ions
from clustermc.kernels.fluid.trial import Trial
from clustermc.support.numerics.arrays import Floats, Integers

#: A chain's counters: its N, the end of its window that it touched last, and its passages.
UNITS, LAST_END, PASSAGES = range(3)


@bundle
class Mix(NamedTuple):
    """How the moves are made. Each array has an entry for each of `kinds.MOVES`."""

    cumulative: Floats  #: The probability of trying this kind or an earlier one.
    steps: Floats
    units: Integers  #: The change in N.
    ln_odds: Floats  #: ln of the reverse kind's probability over its own.
    inverse_rate: Floats  #: 1 over the probability of trying any kind with that change in N.

    @classmethod
    def of(cls, weights: list[float], steps: list[float]) -> "Mix":
        """Build the mix from how often each move is tried, and its step size."""
        running = np.cumsum(weights)
        shares = np.maximum(np.array(weights) / running[-1], 1e-300)
        units = np.array([move.units for move in kinds.MOVES])
        return cls(
            cumulative=running / running[-1],
            steps=np.array(steps, float),
            units=units,
            ln_odds=np.log(shares[[kinds.reverse(kind) for kind in range(len(units))]] / shares),
            inverse_rate=1 / np.array([shares[units == change].sum() for change in units]),
        )


@bundle
class Window(NamedTuple):
    """A range of N, and guesses at ln Q(N + 1) - ln Q(N) from N = `low` - 1 to `high`."""

    low: int
    high: int
    bias: Floats  #: Flattens the walk, and improves as the run goes on.
    reference: Floats  #: The steps' probabilities are recorded under this one, which never changes.


@helper
def propose(
    ions: Ions, library: Library, trial: Trial, units: int, kind: int, step: float, ln_needed: float
) -> float:
    """Fill the trial with a move of this kind, and return ln of its Hastings ratio."""
    trials.clear(trial)
    if kind == kinds.INSERT_CLUSTER:
        return exchanges.insert_cluster(ions, library, trial, units, ln_needed)
    if kind == kinds.INSERT_IONS:
        return exchanges.insert_ions(ions, trial, units)
    if units == 0:
        return -np.inf
    if kind == kinds.PIVOT:
        hub = trials.any_cation(ions, trial, units)
        return displacements.pivot(ions, trial, hub, pairs.anions(ions, units), step)
    if kind == kinds.PIVOT_CATION:
        hub = trials.any_anion(ions, trial, units)
        return displacements.pivot(ions, trial, hub, pairs.cations(ions, units), step)
    if kind == kinds.DISPLACE_ANION:
        return displacements.displace(ions, trial, trials.any_anion(ions, trial, units), step)
    if kind == kinds.DISPLACE_CATION:
        return displacements.displace(ions, trial, trials.any_cation(ions, trial, units), step)
    if kind == kinds.HOP:
        return displacements.hop(ions, trial, units)
    if kind == kinds.TRANSLATE:
        return displacements.translate_cluster(ions, trial, units, step)
    if kind == kinds.ROTATE:
        return displacements.rotate_cluster(ions, trial, units, step)
    if kind == kinds.REMOVE_CLUSTER:
        return exchanges.remove_cluster(ions, library, trial, units, ln_needed)
    if kind == kinds.REMOVE_IONS:
        return exchanges.remove_ions(ions, trial, units)
    raise NotImplementedError("a move is listed in kinds.MOVES, but chain.propose does not call it")


@helper
def _make_moves(
    ions: Ions,
    library: Library,
    mix: Mix,
    window: Window,
    trial: Trial,
    counters: Integers,
    energy: float,
    length: int,
    histogram: Floats,
    tally: Floats,
) -> float:
    units = counters[UNITS]
    for _ in range(length):
        row = histogram[np.uint64(units - window.low)]
        row[columns.VISITS] += 1.0
        row[columns.ENERGY] += energy
        row[columns.SQUARE] += energy * energy
        row[columns.CUBE] += energy * energy * energy

        choice, kind = trials.uniform(trial), 0
        while choice > mix.cumulative[kind]:
            kind += 1
        sign = mix.units[kind]
        link = np.uint64(units - window.low + (sign > 0))
        ln_needed = window.reference[link] - mix.ln_odds[kinds.INSERT_CLUSTER]
        ln_ratio = propose(ions, library, trial, units, kind, mix.steps[kind], ln_needed)
        tally[kind, kinds.TRIED] += 1.0
        if sign:
            row[columns.TRIED_UP if sign > 0 else columns.TRIED_DOWN] += mix.inverse_rate[kind]
        change = trials.energy_change(ions, trial, units) if ln_ratio > -np.inf else np.inf
        ln_ratio += mix.ln_odds[kind] - change
        if sign and ln_ratio > -np.inf:
            chance = math.exp(min(ln_ratio - sign * window.reference[link], 0.0))
            row[columns.UP if sign > 0 else columns.DOWN] += chance
            is_inside = window.low <= units + sign <= window.high
            ln_ratio = ln_ratio - sign * window.bias[link] if is_inside else -np.inf

        if ln_ratio > 0.0 or (ln_ratio > -40.0 and trials.uniform(trial) < math.exp(ln_ratio)):
            units = trials.accept(ions, trial, units)
            energy = energy + change if units else 0.0
            tally[kind, kinds.ACCEPTED] += 1.0
            is_at_end = units == window.low or units == window.high  # `in` would be a loop.
            if is_at_end and units != counters[LAST_END]:
                counters[PASSAGES] += counters[LAST_END] >= 0
                counters[LAST_END] = units
        else:
            trials.reject(ions, trial)
    counters[UNITS] = units
    return energy


@kernel
def advance(
    ions: Ions,
    library: Library,
    mix: Mix,
    window: Window,
    trial: Trial,
    counters: Integers,
    energy: float,
    length: int,
    histogram: Floats,
    tally: Floats,
) -> float:
    """Make `length` moves from a state with U/kT = `energy`, and return the new value of that.

    Every attempt to change N is recorded, even out of the window: the transition-matrix method of
    Errington, J. Chem. Phys. 118, 9915 (2003). The loop is a helper, which counts no references.
    """
    return _make_moves(
        ions, library, mix, window, trial, counters, energy, length, histogram, tally
    )
