"""Sixteen replicas of a cluster: their distances, energies and bonds.

The cations come first. An ion's bonds are one word, with bit j set if it is bonded to ion j.
"""

from typing import NamedTuple

from clustermc.kernels import lanes
from clustermc.kernels.compile import bundle, helper
from clustermc.kernels.lanes import Lanes, Singles, Words

Vector = tuple[Lanes, Lanes, Lanes]
FAR = 1e30


class Composition(NamedTuple):
    """The ions of a cluster. Energies are in units of the attraction at contact."""

    cations: int
    ions: int
    z: float
    bond_length: float
    cation_diameter: float
    anion_diameter: float


@bundle
class Block(NamedTuple):
    """Room for sixteen replicas, which run along the last axis of each array."""

    positions: Singles  #: Shape (ions, 3, 16).
    bonds: Words  #: Shape (ions, 16).
    saved: Singles  #: The positions at the last test of connectivity.


@helper
def like(cluster: Composition, ion: int) -> tuple[int, int]:
    """The range of the ions that have this one's sign."""
    return (0, cluster.cations) if ion < cluster.cations else (cluster.cations, cluster.ions)


@helper
def unlike(cluster: Composition, ion: int) -> tuple[int, int]:
    """The range of the ions that have the other sign."""
    return (cluster.cations, cluster.ions) if ion < cluster.cations else (0, cluster.cations)


@helper
def position(block: Block, ion: int) -> Vector:
    """Where an ion is."""
    at = block.positions
    return (
        lanes.wide_load(at, (ion, 0, 0)),
        lanes.wide_load(at, (ion, 1, 0)),
        lanes.wide_load(at, (ion, 2, 0)),
    )


@helper
def place(block: Block, ion: int, point: Vector) -> None:
    """Put an ion at a point, and leave its bonds as they are."""
    lanes.store(block.positions, (ion, 0, 0), point[0])
    lanes.store(block.positions, (ion, 1, 0), point[1])
    lanes.store(block.positions, (ion, 2, 0), point[2])


@helper
def chosen(mask: Lanes, a: Vector, b: Vector) -> Vector:
    """`a` where the mask is true, and `b` elsewhere."""
    where = lanes.where
    return where(mask, a[0], b[0]), where(mask, a[1], b[1]), where(mask, a[2], b[2])


@helper
def square_distance(a: Vector, b: Vector) -> Lanes:
    """The square of the distance between two points."""
    x, y, z = a[0] - b[0], a[1] - b[1], a[2] - b[2]
    return x * x + y * y + z * z


@helper
def energy_change(
    cluster: Composition, block: Block, ion: int, new: Vector
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """What moving an ion to `new` would cost, and whether it then clears those of its sign.

    The last two results are the least square distances to an unlike ion, before and after.
    """
    old, total, nearest = position(block, ion), lanes.wide_floats(0.0), lanes.wide_floats(FAR)
    start, stop = like(cluster, ion)
    for count in range(start, stop - 1):
        other = position(block, count + (count >= ion))
        square = square_distance(other, new)
        total += lanes.rsqrt(square) - lanes.rsqrt(square_distance(other, old))
        nearest = lanes.minimum(nearest, square)
    is_cation = ion < cluster.cations
    total *= cluster.z if is_cation else 1.0 / cluster.z
    is_clear = nearest >= (cluster.cation_diameter if is_cation else cluster.anion_diameter) ** 2

    least_before = least_after = lanes.wide_floats(FAR)
    start, stop = unlike(cluster, ion)
    for count in range(start, stop):
        other = position(block, count)
        before, after = square_distance(other, old), square_distance(other, new)
        total += lanes.rsqrt(before) - lanes.rsqrt(after)
        least_before = lanes.minimum(least_before, before)
        least_after = lanes.minimum(least_after, after)
    return total, is_clear, least_before, least_after


@helper
def bonds_at(cluster: Composition, block: Block, ion: int, point: Vector) -> Lanes:
    """The bonds that an ion would have at this point."""
    start, stop = unlike(cluster, ion)
    found = lanes.wide_words(0)
    for other in range(start, stop):
        is_bonded = square_distance(position(block, other), point) <= cluster.bond_length**2
        found |= lanes.where(is_bonded, lanes.wide_words(1 << other), 0)
    return found


@helper
def find_bonds(cluster: Composition, block: Block) -> None:
    """Work out every bond."""
    for anion in range(cluster.cations, cluster.ions):
        lanes.store(block.bonds, (anion, 0), lanes.wide_words(0))
    for cation in range(cluster.cations):
        lanes.store(block.bonds, (cation, 0), lanes.wide_words(0))
        rebond(cluster, block, cation, bonds_at(cluster, block, cation, position(block, cation)))


@helper
def energy(cluster: Composition, block: Block) -> Lanes:
    """The energy of each replica."""
    total = lanes.wide_floats(0.0)
    for ion in range(cluster.ions):
        point, own = position(block, ion), cluster.z if ion < cluster.cations else -1.0
        for other in range(ion):
            factor = own if other < cluster.cations else -own / cluster.z
            total += lanes.rsqrt(square_distance(position(block, other), point)) * factor
    return total


@helper
def save_or_restore(cluster: Composition, block: Block, is_kept: Lanes) -> None:
    """Save the positions of the replicas that are kept, and put the others back as last saved."""
    for ion in range(cluster.ions):
        for axis in range(3):
            now, saved = block.positions, lanes.wide_load(block.saved, (ion, axis, 0))
            kept = lanes.where(is_kept, lanes.wide_load(now, (ion, axis, 0)), saved)
            lanes.store(now, (ion, axis, 0), kept)
            lanes.store(block.saved, (ion, axis, 0), kept)


@helper
def reaches(cluster: Composition, block: Block, start: Lanes, wanted: Lanes, without: int) -> Lanes:
    """Whether bonds lead from the ions in `start` to all in `wanted`, and not by `without`."""
    reached = start
    while lanes.bits((reached & wanted) != wanted):
        before = reached
        for ion in range(cluster.ions):
            if ion != without:
                is_reached = (reached << (31 - ion)) < 0
                reached = lanes.where(
                    is_reached, reached | lanes.wide_load(block.bonds, (ion, 0)), reached
                )
        if not lanes.bits((reached != before) & ((reached & wanted) != wanted)):
            break
    return (reached & wanted) == wanted


@helper
def holds_together(cluster: Composition, block: Block, without: int) -> Lanes:
    """Whether the cluster is connected without this ion. To leave none out, give -1."""
    everyone = (1 << cluster.ions) - 1 - (1 << without if without >= 0 else 0)
    return reaches(
        cluster, block, lanes.wide_words(1 + (without == 0)), lanes.wide_words(everyone), without
    )


@helper
def rebond(cluster: Composition, block: Block, ion: int, changes: Lanes) -> None:
    """Make or break the bonds of an ion that are set in `changes`."""
    start, stop = unlike(cluster, ion)
    for other in range(start, stop):
        flipped = lanes.wide_load(block.bonds, (other, 0)) ^ (((changes >> other) & 1) << ion)
        lanes.store(block.bonds, (other, 0), flipped)
    lanes.store(block.bonds, (ion, 0), lanes.wide_load(block.bonds, (ion, 0)) ^ changes)
