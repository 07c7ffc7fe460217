"""Metropolis moves of one ion, made in eight replicas at once.

In a cold cluster an ion touches its nearest unlike ions, its hosts. Most moves keep that contact.
They are refused if they change which ions are nearest, since they could then not be undone.
"""

from clustermc.kernels import lanes
from clustermc.kernels.compile import helper
from clustermc.kernels.connected import bonds
from clustermc.kernels.connected.bonds import FAR, Block, Model, Vector
from clustermc.kernels.lanes import Lanes
from clustermc.kernels.random import lane_uniform

#: A displacement; a turn about the host; a turn about the line through two hosts; and a hop to any
#: side of any host.
MOVES = ("displacement", "pivot", "crankshaft", "hop")
DISPLACE, PIVOT, CRANKSHAFT, HOP = range(len(MOVES))
DRAWS = 5  #: The most random numbers that a move takes.
_TIE = 1 + 2e-5  # Of square distances, in single precision.


@helper
def _centred(stream: Lanes, draw: int, half: float) -> Lanes:
    return (lane_uniform(stream, draw) - 0.5) * (2 * half)


@helper
def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@helper
def _plus(a: Vector, factor: Lanes, b: Vector) -> Vector:
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@helper
def _turned(arm: Vector, axis: Vector) -> Vector:
    """Cayley's rotation, by twice the angle whose tangent is the length of `axis`."""
    once = _cross(axis, arm)
    factor = 2.0 / (1.0 + axis[0] * axis[0] + axis[1] * axis[1] + axis[2] * axis[2])
    return _plus(arm, factor, _plus(once, lanes.floats(1.0), _cross(axis, once)))


@helper
def _nearest_host(
    model: Model, block: Block, ion: int, point: Vector, beyond: Lanes
) -> tuple[Vector, Lanes]:
    """The nearest unlike ion whose square distance exceeds `beyond`, and that square distance."""
    start, stop = bonds.unlike(model, ion)
    host, least = point, lanes.floats(FAR)
    for other in range(start, stop):
        candidate = bonds.position(block, other)
        square = bonds.square_distance(candidate, point)
        is_nearer = (square < least) & (square > beyond)
        host, least = bonds.chosen(is_nearer, candidate, host), lanes.where(is_nearer, square, least)
    return host, least


@helper
def hop_volume(model: Model, r: Lanes, gap: float) -> Lanes:
    """1 over the probability density with which `beside` lands at the distance r from its host."""
    width = model.bond_length - 1.0
    spread = r * (r + (gap - 1.0))
    return spread * spread * (16.0 * width / (gap * (width + gap)))


@helper
def beside(model: Model, host: Vector, gap: float, stream: Lanes) -> tuple[Vector, Lanes, Lanes]:
    """A point bonded to the host, typically `gap` from contact; its distance; and if it is valid.

    The direction is Marsaglia's, which fails with the probability 1 - pi/4.
    """
    width = model.bond_length - 1.0
    share = lane_uniform(stream, 0) * (width / (width + gap))
    r = 1.0 + gap * share / (1.0 - share)
    u, v = _centred(stream, 1, 1.0), _centred(stream, 2, 1.0)
    square = u * u + v * v
    ring = 2.0 * lanes.sqrt(lanes.maximum(1.0 - square, 0.0))
    return _plus(host, r, (u * ring, v * ring, 1.0 - 2.0 * square)), r, square < 1.0


@helper
def is_nearest(r: Lanes, least_square: Lanes) -> Lanes:
    """Whether a host at the distance r is the nearest unlike ion."""
    return least_square * _TIE >= r * r


@helper
def _propose(
    model: Model, block: Block, ion: int, kind: int, step: float, gap: float, host: int, stream: Lanes
) -> tuple[Vector, Lanes, Lanes]:
    """A new point, its Hastings ratio, and the distance that the nearest host must then have."""
    old, zero = bonds.position(block, ion), lanes.floats(0.0)
    cube = _centred(stream, 0, step), _centred(stream, 1, step), _centred(stream, 2, step)
    if kind == DISPLACE:
        return _plus(old, zero + 1.0, cube), zero + 1.0, zero
    hub, square = _nearest_host(model, block, ion, old, zero)
    inverse, arm = lanes.rsqrt(square), _plus(old, zero - 1.0, hub)
    if kind == HOP:
        new, r, is_valid = beside(model, bonds.position(block, host), gap, stream)
        ratio = hop_volume(model, r, gap) / hop_volume(model, square * inverse, gap)
        return new, lanes.where(is_valid, ratio, 0.0), r
    if kind == PIVOT:
        opening = square * inverse - 1.0 + _centred(stream, 3, gap)
        r = 1.0 + lanes.maximum(opening, 0.0 - opening)  # It is reflected at contact.
        return _plus(hub, r * inverse, _turned(arm, cube)), r * r * inverse * inverse, r
    second, second_square = _nearest_host(model, block, ion, old, square * _TIE)
    new = _plus(hub, zero + 1.0, _turned(arm, _plus((zero, zero, zero), cube[0], _plus(second, zero - 1.0, hub))))
    third_square = _nearest_host(model, block, ion, new, square * _TIE)[1]
    ratio = lanes.where(third_square * _TIE >= second_square, zero + 1.0, 0.0)
    return new, ratio, square * inverse


@helper
def move(
    model: Model,
    block: Block,
    ion: int,
    kind: int,
    step: float,
    beta: float,
    gap: float,
    host: int,
    stream: Lanes,
) -> tuple[Lanes, Lanes]:
    """Try a move at the inverse temperature `beta`. Returns the change in energy, and where made.

    `gap` is the typical distance from contact, and `host` a random unlike ion.
    """
    old = bonds.position(block, ion)
    new, ratio, r = _propose(model, block, ion, kind, step, gap, host, stream)
    pull, least_square, new_bonds = bonds.attraction(model, block, ion, new)
    push, is_clear = bonds.repulsion(model, block, ion, new)
    change = pull + push - bonds.attraction(model, block, ion, old)[0]
    change -= bonds.repulsion(model, block, ion, old)[0]
    is_made = is_clear & (least_square >= 1.0) & is_nearest(r, least_square) & (new_bonds != 0)
    is_made &= lane_uniform(stream, 4) < ratio * lanes.exp(change * -beta)

    old_bonds = lanes.load(block.bonds, (ion, 0))
    if lanes.bits(is_made & (new_bonds != old_bonds)):
        # Only a broken bond can split the cluster, and not that of an ion which had no other.
        had_several = (old_bonds & (old_bonds - 1)) != 0
        is_made &= bonds.reaches(
            model, block, new_bonds, lanes.where(is_made & had_several, old_bonds, 0), ion
        )
        bonds.rebond(model, block, ion, lanes.where(is_made, old_bonds ^ new_bonds, 0))
    bonds.place(block, ion, bonds.chosen(is_made, new, old))
    return lanes.where(is_made, change, 0.0), is_made


def typical_gap(beta: float, bond_length: float) -> float:
    """How far from contact a bonded ion is looked for, at this inverse temperature."""
    return 1 / (beta / 3 + 1 / (bond_length - 1))
