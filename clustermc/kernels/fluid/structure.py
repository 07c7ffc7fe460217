"""Measurements on one configuration."""

import math

import numpy as np

from clustermc.kernels import simd_math
from clustermc.kernels.compile import helper, kernel
from clustermc.kernels.fluid import pairs
from clustermc.kernels.fluid.pairs import Ions
from clustermc.kernels.lanes import WIDTH, Words
from clustermc.support.numerics.arrays import Floats, Integers

_USUAL_BONDS = 8  # For each ion, at most.
#: Unlike ions' correlation falls from contact by 0.5 to 1 times their own Boltzmann factor's slope.
_OWN_SHARE = 0.8


@helper
def _contact_virial(ions: Ions, i: int, j: int, r: float, depth: float) -> float:
    """A pair's share of d delta(r - d), where d is its distance at contact.

    The density of pairs within `depth` of contact is extrapolated to contact by a cubic. A
    parabola would put the osmotic coefficient of a cold fluid 0.02 too high. Unlike ions have most
    of their own Boltzmann factor taken out first. Like ions keep theirs, since without it their
    weight would be a rare, large one.
    """
    d = pairs.contact(ions, ions.charges[i], ions.charges[j])
    depth *= min(d, 1.0)
    t = (r - d) / depth
    if t > 1.0:
        return 0.0
    attraction = min(ions.coupling * ions.charges[i] * ions.charges[j], 0.0)
    weight = math.exp(_OWN_SHARE * attraction * (1.0 / r - 1.0)) * d**3 / (r * r)
    return weight * (16.0 + t * (t * (240.0 - 140.0 * t) - 120.0)) / depth


@kernel
def _count_pairs(
    ions: Ions,
    units: int,
    first: int,
    stride: int,
    depth: float,
    histogram: Floats,
    squares: Floats,
    index: Words,
) -> float:
    bins, virial = histogram.shape[1] - 1, 0.0
    smallest = min(ions.cation_diameter, ions.anion_diameter)
    limit = (max(ions.cation_diameter, ions.anion_diameter) + depth) ** 2
    scale = 0.5 * bins / math.log(ions.box / 2 / smallest)
    start, count = ions.middle - units, units * (ions.z + 1)
    for i in range(first, count, stride):
        point = pairs.point_at(ions.positions, start + i)
        for j in range(i):
            squares[j] = pairs.square_distance(
                ions, pairs.point_at(ions.positions, start + j), point
            )
        for j in range(i):
            index[j] = np.int32(min(max(scale * simd_math.log(squares[j] / smallest**2), 0), bins))
        for j in range(i):
            histogram[int(i >= units) + int(j >= units), np.uint32(index[j])] += stride
            if squares[j] < limit:
                virial += _contact_virial(ions, start + i, start + j, math.sqrt(squares[j]), depth)
    return virial * stride


def count_pairs(
    ions: Ions, units: int, first: int, stride: int, depth: float, histogram: Floats
) -> float:
    """Add pairs to histogram[anions in the pair, bin], and return their hard cores' virial.

    The bins are even in ln r from the smallest diameter to box / 2, and the last takes all pairs
    beyond. Every `stride`th ion from the `first` is paired with all before it, at that weight.
    """
    room = np.empty(len(ions.charges)), np.empty(len(ions.charges), np.int32)
    return _count_pairs(ions, units, first, stride, depth, histogram, *room)


@helper
def _root(parents: Integers, i: int) -> int:
    while parents[i] != i:
        parents[i] = parents[parents[i]]
        i = parents[i]
    return i


@kernel
def _find_bonds(
    ions: Ions, units: int, bond_length: float, found: Words, squares: Floats, ends: Integers
) -> int:
    """List each bond's square length, cation and anion, as room allows. Returns their number."""
    start, count = ions.middle - units, 0
    for cation in range(units):
        centre = pairs.point_at(ions.positions, start + cation)
        for k in range(
            pairs.neighbours(ions, pairs.anions(ions, units), centre, bond_length, found)
        ):
            if count < len(squares):
                anion = int(found[k])
                squares[count] = pairs.square_distance(
                    ions, pairs.point_at(ions.positions, anion), centre
                )
                ends[count, 0], ends[count, 1] = cation, anion - start
            count += 1
    return count


@kernel
def _join(
    units: int, z: int, ends: Integers, room: Integers, species: Floats, connected: Floats
) -> None:
    """Make the bonds in their order, and add up the clusters. `room` has four rows of zeros."""
    parents, made, cations, anions = room[0], room[1], room[2], room[3]
    for i in range(len(parents)):
        parents[i] = i
    for k in range(len(ends)):
        cation, anion = ends[k, 0], ends[k, 1]
        parents[_root(parents, anion)] = _root(parents, cation)
        if made[cation] < z and not made[anion]:
            made[cation] += 1
            made[anion] = 1
    for i in range(len(parents)):
        room[2 if i < units else 3, _root(parents, i)] += 1
    for i in range(len(parents)):
        size = cations[i] + anions[i]
        is_listed = size < len(connected)
        connected[is_listed * cations[i], is_listed * anions[i]] += size
    for cation in range(units):
        species[made[cation] + 1 if made[cation] else 0] += made[cation] + 1
        species[1] += z - made[cation]


def count_clusters(
    ions: Ions, units: int, bond_length: float, species: Floats, connected: Floats
) -> None:
    """Add up the ions in each kind of cluster, by two rules. Both bond unlike ions within reach.

    `species` runs cation, anion, dimer, trimer, ...: there the bonds are made in the order of their
    length, once for each anion and up to z times for each cation. connected[cations, anions] has
    every bond made. Its entry [0, 0] takes the clusters with too many ions to be listed.
    """
    found, size = np.empty(len(ions.charges) + WIDTH, np.int32), units * (ions.z + 1)
    squares, count = np.empty(0), _USUAL_BONDS * size + 1
    while count > len(squares):
        squares, ends = np.empty(count), np.empty((count, 2), np.int64)
        count = _find_bonds(ions, units, bond_length, found, squares, ends)
    in_order = ends[squares[:count].argsort()]
    _join(units, ions.z, in_order, np.zeros((4, size), np.int64), species, connected)
