"""Growth of a cluster at its own temperature, for small ones that then need no cooling.

A cluster could have been grown by adding last any ion that it can spare. Each such order gets a
share in proportion to the Boltzmann factor of the cluster without that ion. The weight of a new
ion's place is then 1 over the sum of exp(u / kT), where u is each of those ions' own energy. So a
deep site that was found by luck does not outweigh the others.
"""

import numpy as np

from clustermc.kernels import lanes, random
from clustermc.kernels.compile import helper, kernel
from clustermc.kernels.connected import bonds, moves
from clustermc.kernels.connected.bonds import Block, Composition, Vector
from clustermc.kernels.connected.population import ENERGY, STREAM, load, save
from clustermc.kernels.lanes import WIDE, Lanes, Singles, Words
from clustermc.support.numerics.arrays import Integers


@helper
def _own_energy(
    cluster: Composition, block: Block, ion: int, point: Vector, without: int
) -> tuple[Lanes, Lanes, Lanes]:
    """That of an ion at a point, and its least square distances to a like and to an unlike ion."""
    repulsion = attraction = lanes.wide_floats(0.0)
    to_like = to_unlike = lanes.wide_floats(bonds.FAR)
    start, stop = bonds.like(cluster, ion)
    for other in range(start, stop):
        if other != ion and other != without:
            square = bonds.square_distance(bonds.position(block, other), point)
            repulsion, to_like = repulsion + lanes.rsqrt(square), lanes.minimum(to_like, square)
    start, stop = bonds.unlike(cluster, ion)
    for other in range(start, stop):
        square = bonds.square_distance(bonds.position(block, other), point)
        attraction, to_unlike = attraction + lanes.rsqrt(square), lanes.minimum(to_unlike, square)
    return repulsion * _coupling(cluster, ion) - attraction, to_like, to_unlike


@helper
def _coupling(cluster: Composition, ion: int) -> float:
    return cluster.z if ion < cluster.cations else 1.0 / cluster.z


@helper
def _raised(energy: Lanes, beta: float) -> Lanes:
    return lanes.exp(lanes.minimum(energy * beta, lanes.wide_floats(80.0)))


@helper
def _share(cluster: Composition, block: Block, other: int, point: Vector, beta: float) -> Lanes:
    """exp(u / kT) of another ion of the new one's sign, with the new one at this point."""
    square = bonds.square_distance(bonds.position(block, other), point)
    energy = bonds.get(block.saved, 3 * other)
    return _raised(energy + lanes.rsqrt(square) * _coupling(cluster, other), beta)


@helper
def _grow_block(
    cluster: Composition, block: Block, ion: int, beta: float, gap: float, tries: int, stream: Lanes
) -> Lanes:
    """Put the new ion somewhere, and return the factor by which this replica's K has grown."""
    (start, stop), (first, last) = bonds.unlike(cluster, ion), bonds.like(cluster, ion)
    diameter = cluster.cation_diameter if ion < cluster.cations else cluster.anion_diameter
    for other in range(first, last):  # The block's spare room holds their energies so far.
        if other != ion:
            own = _own_energy(cluster, block, other, bonds.position(block, other), ion)[0]
            bonds.put(block.saved, 3 * other, own)
    kept, total, kept_sum = (
        bonds.position(block, start),
        lanes.wide_floats(0.0),
        lanes.wide_floats(1.0),
    )
    rounds = (tries - 1) // (stop - start) + 1
    for attempt in range(rounds * (stop - start)):
        stream = random.lanes_advanced(stream, moves.DRAWS)
        host = bonds.position(block, start + attempt // rounds)
        point, r, is_valid = moves.beside(cluster, host, gap, stream)
        energy, to_like, least = _own_energy(cluster, block, ion, point, ion)
        is_valid &= (to_like >= diameter**2) & moves.is_nearest(r, least)
        is_valid &= (least >= 1.0) & (least <= cluster.bond_length**2)
        shares = _raised(energy, beta)
        for other in range(first, last):
            if other != ion:
                shares += _share(cluster, block, other, point, beta)
        weight = lanes.where(is_valid, moves.hop_volume(cluster, r, gap) / shares, 0.0)
        total += weight
        is_kept = random.lane_uniform(stream, 3) * total < weight
        kept, kept_sum = bonds.chosen(is_kept, point, kept), lanes.where(is_kept, shares, kept_sum)
    bonds.place(block, ion, kept)
    bonds.find_bonds(cluster, block)

    # The choice counted every ion of this sign, but only those that can be spared have a share.
    spared = _raised(_own_energy(cluster, block, ion, kept, ion)[0], beta)
    for other in range(first, last):
        if other != ion:
            share = _share(cluster, block, other, kept, beta)
            spared += lanes.where(bonds.holds_together(cluster, block, other), share, 0.0)
    return lanes.where(total > 0.0, total * (kept_sum / spared) / float(rounds), 0.0)


@kernel
def grow(
    cluster: Composition,
    block: Block,
    room: Words,
    population: Singles,
    parents: Integers,
    offspring: Singles,
    ion: int,
    state: np.uint64,
    factors: Singles,
    record: Singles,
    beta: float,
    gap: float,
    tries: int,
) -> None:
    """As `population.grow`, at the inverse temperature `beta`, with tries `gap` from contact."""
    for first in range(0, len(parents), WIDE):
        stream = random.lane_stream(random.advanced(state, first * STREAM), room)
        load(block, population, parents, first)
        lanes.store(factors, first, _grow_block(cluster, block, ion, beta, gap, tries, stream))
        lanes.store(record, (ENERGY, first), bonds.measure(cluster, block))
        save(block, offspring, first)
