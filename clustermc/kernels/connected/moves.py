"""Metropolis moves of one ion, made in sixteen replicas at once.

A displacement is a small step. A hop puts the ion beside any unlike ion, its host, which lets a
cold cluster pass between isomers. It is refused unless that host is then the nearest one.
"""

from clustermc.kernels import lanes
from clustermc.kernels.compile import helper
from clustermc.kernels.connected import bonds
from clustermc.kernels.connected.bonds import Block, Composition, Vector
from clustermc.kernels.lanes import Lanes
from clustermc.kernels.random import lane_cube, lane_uniform

DRAWS = 4  #: The most random numbers that a move takes.
_TIE = 1 + 2e-5  # Of square distances, in single precision.


@helper
def _centred(stream: Lanes, draw: int, half: float) -> Lanes:
    return (lane_uniform(stream, draw) - 0.5) * (2 * half)


@helper
def _plus(a: Vector, factor: Lanes, b: Vector) -> Vector:
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@helper
def hop_volume(cluster: Composition, r: Lanes, gap: float) -> Lanes:
    """1 over the probability density with which `beside` lands at the distance r from its host."""
    width = cluster.bond_length - 1.0
    spread = r * (r + (gap - 1.0))
    return spread * spread * (16.0 * width / (gap * (width + gap)))


@helper
def beside(
    cluster: Composition, host: Vector, gap: float, stream: Lanes
) -> tuple[Vector, Lanes, Lanes]:
    """A point bonded to the host, typically `gap` from contact; its distance; and if it is valid.

    The direction is Marsaglia's, which fails with the probability 1 - pi/4.
    """
    width = cluster.bond_length - 1.0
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
def move(
    cluster: Composition,
    block: Block,
    ion: int,
    host: int,
    step: float,
    beta: float,
    gap: float,
    keeps_bonds: bool,
    stream: Lanes,
) -> tuple[Lanes, Lanes]:
    """Try a hop to `host`, or a displacement if that is -1. Returns the change, and where made.

    `gap` is a hop's typical distance from contact. Unless the move `keeps_bonds`, it may split the
    cluster, and leaves the record of bonds out of date.
    """
    old, r, ratio = bonds.position(block, ion), lanes.wide_floats(1.0), lanes.wide_floats(1.0)
    if host < 0:
        new = _plus(old, lanes.wide_floats(step), lane_cube(stream))
    else:
        new, r, is_valid = beside(cluster, bonds.position(block, host), gap, stream)
        ratio = lanes.where(is_valid, hop_volume(cluster, r, gap), 0.0)
    change, is_made, before, after = bonds.energy_change(cluster, block, ion, new)
    threshold = lane_uniform(stream, 3)
    if host >= 0:
        threshold *= hop_volume(cluster, before * lanes.rsqrt(before), gap)
        is_made &= is_nearest(r, after)
    is_made &= (after >= 1.0) & (lanes.maximum(before, after) <= cluster.bond_length**2)
    is_made &= threshold < ratio * lanes.exp(change * -beta)

    if keeps_bonds:
        old_bonds = lanes.wide_load(block.bonds, (ion, 0))
        new_bonds = bonds.bonds_at(cluster, block, ion, new)
        # Only a broken bond can split the cluster, and not that of an ion which had no other.
        had_several = (old_bonds & (old_bonds - 1)) != 0
        wanted = lanes.where(is_made & had_several, old_bonds, 0)
        is_made &= bonds.reaches(cluster, block, new_bonds, wanted, ion)
        bonds.rebond(cluster, block, ion, lanes.where(is_made, old_bonds ^ new_bonds, 0))
    bonds.place(block, ion, bonds.chosen(is_made, new, old))
    return lanes.where(is_made, change, 0.0), is_made


def typical_gap(beta: float, bond_length: float) -> float:
    """How far from contact a bonded ion is looked for, at this inverse temperature."""
    return 1 / (beta / 3 + 1 / (bond_length - 1))
