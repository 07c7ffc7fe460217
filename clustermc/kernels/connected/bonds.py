"""Sixteen replicas of a cluster: their distances, energies and bonds.

The cations come first. An ion's bonds are one word, with bit j set if it is bonded to ion j.
"""

from typing import Any, NamedTuple

import numpy as np

from clustermc.kernels import lanes
from clustermc.kernels.compile import bundle, helper
from clustermc.kernels.lanes import WIDE, Lanes, Singles, Words
from clustermc.kernels.simd_math import aligned_zeros
from clustermc.support.numerics.arrays import Integers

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
    """Room for sixteen replicas, in rows of sixteen values.

    The arrays are flat, since the compiler then knows the strides: see `get` and `put`.
    """

    positions: Singles  #: Three rows for each ion.
    bonds: Words  #: One for each ion.
    saved: Singles  #: The positions at the last test of connectivity.
    inverses: Singles  #: 1 / r of each pair of ions, from `measure` on.
    pairs: Integers  #: Shape (ions, ions): each pair's row in that.
    proposals: Singles  #: Five rows for each ion: see `moves`.
    proposed: Singles  #: 1 / r of each ion from the place that is being tried.

    @classmethod
    def empty(cls, ions: int) -> "Block":
        """Room for replicas of so many ions."""

        def rows(count: int) -> Any:
            return aligned_zeros(count, WIDE, np.float32).ravel()

        pairs = np.zeros((ions, ions), np.int64)
        pairs[np.tril_indices(ions, -1)] = np.arange(count := ions * (ions - 1) // 2)
        return cls(
            positions=rows(3 * ions),
            bonds=rows(ions).view(np.int32),
            saved=rows(3 * ions),
            inverses=rows(count),
            pairs=pairs + pairs.T,
            proposals=rows(5 * ions),
            proposed=rows(ions),
        )


@helper
def get(rows: Singles | Words, row: int) -> Lanes:
    """A row of one of a block's arrays."""
    return lanes.wide_load(rows, row * WIDE)


@helper
def put(rows: Singles | Words, row: int, values: Lanes) -> None:
    """Set a row of one of a block's arrays."""
    lanes.store(rows, row * WIDE, values)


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
    return get(at, 3 * ion), get(at, 3 * ion + 1), get(at, 3 * ion + 2)


@helper
def place(block: Block, ion: int, point: Vector) -> None:
    """Put an ion at a point, and leave its bonds as they are."""
    put(block.positions, 3 * ion, point[0])
    put(block.positions, 3 * ion + 1, point[1])
    put(block.positions, 3 * ion + 2, point[2])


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
def least_square(block: Block, among: tuple[int, int], without: int, point: Vector) -> Lanes:
    """The least square distance from a point to a range of ions, less one of them."""
    least = lanes.wide_floats(FAR)
    for other in range(among[0], among[1]):
        if other != without:
            least = lanes.minimum(least, square_distance(position(block, other), point))
    return least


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
        put(block.bonds, anion, lanes.wide_words(0))
    for cation in range(cluster.cations):
        put(block.bonds, cation, lanes.wide_words(0))
        rebond(cluster, block, cation, bonds_at(cluster, block, cation, position(block, cation)))


@helper
def measure(cluster: Composition, block: Block) -> Lanes:
    """Work out every 1 / r, and return the energy of each replica."""
    total = lanes.wide_floats(0.0)
    for ion in range(cluster.ions):
        point, own = position(block, ion), cluster.z if ion < cluster.cations else -1.0
        for other in range(ion):
            factor = own if other < cluster.cations else -own / cluster.z
            inverse = lanes.rsqrt(square_distance(position(block, other), point))
            put(block.inverses, block.pairs[ion, other], inverse)
            total += inverse * factor
    return total


@helper
def save_or_restore(cluster: Composition, block: Block, is_kept: Lanes) -> None:
    """Save the positions of the replicas that are kept, and put the others back as last saved."""
    for ion in range(cluster.ions):
        for axis in range(3):
            now, saved = block.positions, get(block.saved, 3 * ion + axis)
            kept = lanes.where(is_kept, get(now, 3 * ion + axis), saved)
            put(now, 3 * ion + axis, kept)
            put(block.saved, 3 * ion + axis, kept)


@helper
def reaches(cluster: Composition, block: Block, start: Lanes, wanted: Lanes, without: int) -> Lanes:
    """Whether bonds lead from the ions in `start` to all in `wanted`, and not by `without`."""
    reached = start
    while lanes.bits((reached & wanted) != wanted):
        before = reached
        for ion in range(cluster.ions):
            if ion != without:
                is_reached = (reached << (31 - ion)) < 0
                reached = lanes.where(is_reached, reached | get(block.bonds, ion), reached)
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
        flipped = get(block.bonds, other) ^ (((changes >> other) & 1) << ion)
        put(block.bonds, other, flipped)
    put(block.bonds, ion, get(block.bonds, ion) ^ changes)
