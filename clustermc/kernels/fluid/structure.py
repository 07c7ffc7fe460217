"""Measurements on one configuration."""

import heapq
import math

import numpy as np

from clustermc.kernels import simd_math
from clustermc.kernels.compile import kernel
from clustermc.kernels.fluid import pairs
from clustermc.kernels.fluid.pairs import Ions
from clustermc.support.numerics.arrays import Floats


@kernel
def count_pairs(ions: Ions, count: int, depth: float, histogram: Floats) -> float:
    """Add each pair to histogram[anions in it, bin], with bins even in ln r from 1 to box / 2.

    The last bin takes all the pairs beyond. Returns the sum over pairs of delta(r - 1), from those
    within `depth` of contact: their own Boltzmann factor is taken out, and what is left is
    extrapolated to contact by a parabola.
    """
    bins, contacts = histogram.shape[1] - 1, 0.0
    scale, limit = 0.5 * bins / math.log(ions.box / 2), (1.0 + depth) ** 2
    index = np.empty(count, np.int32)
    for i in range(count):
        pairs.fill_squares(ions, i, pairs.position(ions, i), 1e9)
        for j in range(i):
            index[j] = min(max(scale * simd_math.log(float(ions.squares[j])), 0.0), bins)
        for j in range(i):
            histogram[int(ions.charges[i] < 0) + int(ions.charges[j] < 0), index[j]] += 1.0
            if ions.squares[j] < limit:
                r = math.sqrt(ions.squares[j])
                t, pull = (r - 1.0) / depth, ions.coupling * ions.charges[i] * ions.charges[j]
                # Like ions keep their factor: without it their weight would be a rare, large one.
                weight = math.exp(min(pull, 0.0) * (1.0 / r - 1.0)) / (r * r)
                contacts += weight * (9.0 - 36.0 * t + 30.0 * t * t) / depth
    return contacts


@kernel
def count_clusters(ions: Ions, units: int, bond_length: float, out: Floats) -> None:
    """Add the number of ions in each species to `out`: cation, anion, dimer, trimer, ...

    Unlike ions within `bond_length` are bound in the order of their distance, each anion once and
    each cation up to z times.
    """
    size, count = ions.z + 1, units * (ions.z + 1)
    bonds = np.zeros(count, np.int64)
    candidates = [(np.float32(0), 0, 0)][:0]
    for cation in range(0, count, size):
        pairs.fill_squares(ions, count, pairs.position(ions, cation), 0.0)
        for j in range(count):
            if ions.squares[j] < bond_length**2:
                candidates.append((ions.squares[j], cation, j))
    heapq.heapify(candidates)
    while candidates:
        _, cation, anion = heapq.heappop(candidates)
        if bonds[cation] < ions.z and not bonds[anion]:
            bonds[cation], bonds[anion] = bonds[cation] + 1, 1
    for cation in range(0, count, size):
        out[bonds[cation] + 1 if bonds[cation] else 0] += bonds[cation] + 1
        out[1] += ions.z - bonds[cation]
