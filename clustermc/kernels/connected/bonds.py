"""Eight replicas of a cluster: their distances, energies and bonds.

The cations come first. An ion's bonds are one word, with bit j set if it is bonded to ion j.
"""

from typing import NamedTuple

from clustermc.kernels import lanes
from clustermc.kernels.compile import helper
from clustermc.kernels.lanes import Lanes, Singles, Words

Vector = tuple[Lanes, Lanes, Lanes]
FAR = 1e30


class Model(NamedTuple):
    """The ions of a cluster. Energies are in units of the attraction at contact."""

    cations: int
    ions: int
    z: float
    bond_length: float
    cation_diameter: float
    anion_diameter: float


class Block(NamedTuple):
    """Room for eight replicas, which run along the last axis of each array."""

    positions: Singles  #: Shape (ions, 3, 8).
    bonds: Words  #: Shape (ions, 8).


@helper
def like(model: Model, ion: int) -> tuple[int, int]:
    """The range of the ions that have this one's sign."""
    return (0, model.cations) if ion < model.cations else (model.cations, model.ions)


@helper
def unlike(model: Model, ion: int) -> tuple[int, int]:
    """The range of the ions that have the other sign."""
    return (model.cations, model.ions) if ion < model.cations else (0, model.cations)


@helper
def position(block: Block, ion: int) -> Vector:
    """Where an ion is."""
    at = block.positions
    return lanes.load(at, (ion, 0, 0)), lanes.load(at, (ion, 1, 0)), lanes.load(at, (ion, 2, 0))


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
def repulsion(model: Model, block: Block, ion: int, point: Vector) -> tuple[Lanes, Lanes]:
    """The energy that an ion at `point` has with those of its sign, and whether it clears them."""
    start, stop = like(model, ion)
    total, nearest = lanes.floats(0.0), lanes.floats(FAR)
    for other in range(start, stop):
        if other != ion:
            square = square_distance(position(block, other), point)
            total += lanes.rsqrt(square)
            nearest = lanes.minimum(nearest, square)
    if ion < model.cations:
        return total * model.z, nearest >= model.cation_diameter**2
    return total * (1.0 / model.z), nearest >= model.anion_diameter**2


@helper
def attraction(model: Model, block: Block, ion: int, point: Vector) -> tuple[Lanes, Lanes, Lanes]:
    """The same with the other sign: the energy, the least square distance, and the bonds."""
    start, stop = unlike(model, ion)
    total, nearest, bonds = lanes.floats(0.0), lanes.floats(FAR), lanes.words(0)
    for other in range(start, stop):
        square = square_distance(position(block, other), point)
        total -= lanes.rsqrt(square)
        nearest = lanes.minimum(nearest, square)
        bonds = lanes.where(square <= model.bond_length**2, bonds | (1 << other), bonds)
    return total, nearest, bonds


@helper
def refresh(model: Model, block: Block) -> Lanes:
    """Work out every bond, and return the energy."""
    twice = lanes.floats(0.0)
    for ion in range(model.ions):
        point = position(block, ion)
        energy, _, bonds = attraction(model, block, ion, point)
        twice += energy + repulsion(model, block, ion, point)[0]
        lanes.store(block.bonds, (ion, 0), bonds)
    return twice * 0.5


@helper
def reaches(model: Model, block: Block, start: Lanes, wanted: Lanes, without: int) -> Lanes:
    """Whether bonds lead from the ions in `start` to all in `wanted`, avoiding the ion `without`."""
    reached = start
    while lanes.bits((reached & wanted) != wanted):
        before = reached
        for ion in range(model.ions):
            if ion != without:
                is_reached = (reached << (31 - ion)) < 0
                reached = lanes.where(is_reached, reached | lanes.load(block.bonds, (ion, 0)), reached)
        if not lanes.bits((reached != before) & ((reached & wanted) != wanted)):
            break
    return (reached & wanted) == wanted


@helper
def holds_together(model: Model, block: Block, without: int) -> Lanes:
    """Whether the cluster is connected without this ion. To leave none out, give -1."""
    everyone = (1 << model.ions) - 1 - (1 << without if without >= 0 else 0)
    return reaches(model, block, lanes.words(1 + (without == 0)), lanes.words(everyone), without)


@helper
def rebond(model: Model, block: Block, ion: int, changes: Lanes) -> None:
    """Make or break the bonds of an ion that are set in `changes`."""
    start, stop = unlike(model, ion)
    for other in range(start, stop):
        flipped = lanes.load(block.bonds, (other, 0)) ^ (((changes >> other) & 1) << ion)
        lanes.store(block.bonds, (other, 0), flipped)
    lanes.store(block.bonds, (ion, 0), lanes.load(block.bonds, (ion, 0)) ^ changes)
