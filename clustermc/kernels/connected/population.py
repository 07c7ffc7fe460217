"""The steps of population annealing: resample, and then grow or cool.

A population has the shape (replicas, ions, 3), with a multiple of eight replicas.
"""

import math

import numpy as np

from clustermc.kernels import lanes, random
from clustermc.kernels.compile import helper, kernel
from clustermc.kernels.connected import bonds, moves
from clustermc.kernels.connected.bonds import Block, Model
from clustermc.kernels.lanes import WIDTH, Lanes, Singles, Words
from clustermc.support.numerics.arrays import Floats, Integers

_TRIES = 24  # Places for a new ion, of which one is chosen by weight.
_STREAM = 1 << 32  # Draws between the streams of two blocks.
#: The rows of a record, which has a column for each replica.
LN_WEIGHT, ENERGY, FIRST_ENERGY, MEAN_ENERGY = range(4)


@helper
def _load(block: Block, population: Singles, parents: Integers, first: int) -> None:
    """Fill the block with the replicas that these parents name, each about its first ion."""
    for lane in range(WIDTH):
        parent = parents[first + lane]
        for ion in range(population.shape[1]):
            for axis in range(3):
                offset = population[parent, ion, axis] - population[parent, 0, axis]
                block.positions[ion, axis, lane] = offset


@helper
def _save(block: Block, population: Singles, first: int) -> None:
    for lane in range(WIDTH):
        for ion in range(population.shape[1]):
            for axis in range(3):
                population[first + lane, ion, axis] = block.positions[ion, axis, lane]


@helper
def _any_host(model: Model, ion: int, state: np.uint64) -> int:
    start, stop = bonds.unlike(model, ion)
    return start + int(random.uniform(state) * (stop - start))


@helper
def _cool_block(
    model: Model,
    block: Block,
    betas: Floats,
    gap: float,
    cycle: Integers,
    steps: Floats,
    state: np.uint64,
    stream: Lanes,
    tally: Floats,
    record: Singles,
    first: int,
) -> None:
    energy = start = bonds.refresh(model, block)
    ln_weight, mean = lanes.floats(0.0), lanes.floats(0.0)
    # Rounding may have broken a bond that was at its full length.
    is_whole = bonds.holds_together(model, block, -1)
    turn = int(random.uniform(state) * cycle.shape[1])
    for sweep in range(len(betas) - 1):
        ln_weight -= (energy - start) * (betas[sweep + 1] - betas[sweep])
        turn = turn + 1 if turn + 1 < cycle.shape[1] else 0
        for ion in range(model.ions):
            sign = int(ion >= model.cations)
            kind = cycle[sign, turn]
            state, stream = random.advanced(state, 1), random.lanes_advanced(stream, moves.DRAWS)
            host = _any_host(model, ion, state) if kind == moves.HOP else 0
            change, is_made = moves.move(
                model, block, ion, kind, steps[sign, kind], betas[sweep + 1], gap, host, stream
            )
            energy += change
            tally[sign, kind, 0] += WIDTH
            tally[sign, kind, 1] += lanes.count(is_made)
        mean += energy - start
    lanes.store(record, (LN_WEIGHT, first), lanes.where(is_whole, ln_weight, -np.inf))
    lanes.store(record, (ENERGY, first), energy)
    lanes.store(record, (FIRST_ENERGY, first), start)
    lanes.store(record, (MEAN_ENERGY, first), start + mean * (1.0 / (len(betas) - 1)))


@helper
def _grow_block(model: Model, block: Block, ion: int, state: np.uint64, stream: Lanes) -> Lanes:
    """Put the new ion somewhere, and return the factor by which this replica's K has grown."""
    start, stop = bonds.unlike(model, ion)
    gap, total = 30 * (model.bond_length - 1), lanes.floats(0.0)
    kept = bonds.position(block, start)
    for attempt in range(_TRIES):
        stream = random.lanes_advanced(stream, moves.DRAWS)
        host = bonds.position(block, _any_host(model, ion, random.advanced(state, attempt)))
        point, r, is_valid = moves.beside(model, host, gap, stream)
        _, least_square, its_bonds = bonds.attraction(model, block, ion, point)
        is_valid &= moves.is_nearest(r, least_square) & (least_square >= 1.0) & (its_bonds != 0)
        is_valid &= bonds.repulsion(model, block, ion, point)[1]
        weight = lanes.where(is_valid, moves.hop_volume(model, r, gap), 0.0)
        total += weight
        kept = bonds.chosen(random.lane_uniform(stream, 4) * total < weight, point, kept)
    bonds.place(block, ion, kept)
    bonds.refresh(model, block)

    # The same cluster could have been grown by adding any ion of this sign that it can spare.
    orders = lanes.floats(1.0)
    first_like, last_like = bonds.like(model, ion)
    for other in range(first_like, last_like):
        if other != ion:
            orders = lanes.where(bonds.holds_together(model, block, other), orders + 1.0, orders)
    return total * ((stop - start) / _TRIES) / orders


@kernel
def cool(
    model: Model,
    block: Block,
    room: Words,
    population: Singles,
    parents: Integers,
    offspring: Singles,
    betas: Floats,
    gap: float,
    cycle: Integers,
    steps: Floats,
    state: np.uint64,
    tally: Floats,
    record: Singles,
    ln_weights: Floats,
) -> None:
    """Take each parent through `betas`, with a sweep after each step, into `offspring`.

    `cycle` has the kinds of move that follow each other, a row for each sign of ion, and `steps`
    their sizes. `tally[sign, kind]` counts the moves that are tried and made.
    """
    for first in range(0, len(parents), WIDTH):
        own = random.advanced(state, first * _STREAM)
        stream = random.lane_stream(own, room)
        _load(block, population, parents, first)
        own = random.advanced(own, WIDTH)
        _cool_block(model, block, betas, gap, cycle, steps, own, stream, tally, record, first)
        _save(block, offspring, first)
    for replica in range(len(parents)):
        bulk = (betas[-1] - betas[0]) * record[FIRST_ENERGY, replica]
        ln_weights[replica] = record[LN_WEIGHT, replica] - bulk


@kernel
def grow(
    model: Model,
    block: Block,
    room: Words,
    population: Singles,
    parents: Integers,
    offspring: Singles,
    ion: int,
    state: np.uint64,
    factors: Singles,
) -> None:
    """Place the ion `ion` of each parent, at infinite T, and give each one's growth in K."""
    for first in range(0, len(parents), WIDTH):
        own = random.advanced(state, first * _STREAM)
        stream = random.lane_stream(own, room)
        _load(block, population, parents, first)
        lanes.store(factors, first, _grow_block(model, block, ion, random.advanced(own, WIDTH), stream))
        _save(block, offspring, first)


@kernel
def resample(ln_weights: Floats, offset: float, parents: Integers) -> float:
    """Choose parents by systematic resampling, and return ln of the mean weight."""
    count, top, total = len(ln_weights), -np.inf, 0.0
    for replica in range(count):
        top = max(top, ln_weights[replica])
    if top == -np.inf:
        return top
    for replica in range(count):
        total += math.exp(ln_weights[replica] - top)
        ln_weights[replica] = total
    parent = 0
    for child in range(count):
        while ln_weights[parent] <= (child + offset) / count * total and parent < count - 1:
            parent += 1
        parents[child] = parent
    return top + math.log(total / count)
