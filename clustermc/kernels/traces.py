"""The angular integrals over four or five satellites, in the conventions of `harmonics`.

The outermost satellite lies on the polar axis. Of five, the next takes each node of a rule for its
polar angle. Their repulsion of another is a matrix G between spherical harmonics, and the three
inner satellites give the trace of G a G a G a.

functions[order, l] is a normalised associated Legendre function at the nodes of that rule.
"""

from typing import NamedTuple

import numpy as np

from clustermc.kernels.compile import bundle, helper, kernel
from clustermc.kernels.lanes import WIDTH, Lanes, load, store
from clustermc.kernels.simd_math import aligned_zeros
from clustermc.support.numerics.arrays import Floats, Integers


@bundle
class Basis(NamedTuple):
    """The harmonics of one symmetry in the plane of the two outer satellites."""

    sign: float  #: 1 for cosines, and -1 for sines.
    orders: Integers
    polar: Floats  #: (harmonics, nodes): their polar parts, times the root of the nodes' weights.


def matrices(radii: int, size: int) -> Floats:
    """Room for a G at each radius and two more, padded to whole vectors and by a spare row."""
    padded = size + -size % WIDTH
    return aligned_zeros((radii + 2) * (padded + 1), padded, float).reshape(radii + 2, -1, padded)


@helper
def _repulsion(a: Floats, functions: Floats, node: int) -> float:
    """A pair's Boltzmann factor, with one on the axis and the other at this polar node."""
    factor = 0.0
    for l in range(len(functions)):
        factor += (2 * l + 1) ** 0.5 * a[l] * functions[0, l, node]
    return factor


@helper
def _product_with(left: Floats, right: Floats, third: Floats, size: int) -> Lanes:
    """The elements of (left right) times those of `third`, summed by lane. Zeros pad all three."""
    total = zero = 0.0 * load(right, (0, 0))
    for n in range(0, size, WIDTH):
        for h in range(0, size, 4):  # Four rows at once keep the sums in registers.
            row_0 = row_1 = row_2 = row_3 = zero
            for k in range(size):
                each = load(right, (k, n))
                row_0 += left[k, h] * each
                row_1 += left[k, h + 1] * each
                row_2 += left[k, h + 2] * each
                row_3 += left[k, h + 3] * each
            total += row_0 * load(third, (h, n)) + row_1 * load(third, (h + 1, n))
            total += row_2 * load(third, (h + 2, n)) + row_3 * load(third, (h + 3, n))
    return total


@helper
def _trace(a: Floats, low: int, size: int, G: Floats, weights: Floats, j: int, ties: int) -> float:
    """The sum over radii k >= s >= t, up to j, of tr(G_k a_ks G_s a_st G_t a_tk).

    The diagonal matrices a begin at `low`. Radius j has been chosen `ties` times.
    """
    right, third = G[-1], G[-2]
    total = 0.0 * load(right, (0, 0))
    for k in range(j + 1):
        ties_k = ties + 1 if k == j else 1
        for s in range(k + 1):
            ties_s = ties_k + 1 if s == k else 1
            last = weights[s] / (ties_s + 1)
            for n in range(0, size, WIDTH):
                for h in range(size):
                    column = np.uint64(low + h)
                    own = a[k, s, column] * load(G, (s, h, n))
                    store(right, (h, n), own)
                    inner = last * own * load(a, (s, s, low + n))
                    for t in range(s):
                        factor = weights[t] * a[k, t, column]
                        inner += factor * load(G, (t, h, n)) * load(a, (s, t, low + n))
                    store(third, (h, n), inner)
            share = weights[k] * weights[s] / (ties_k * ties_s)
            total += share * _product_with(G[k], right, third, size)
    store(right, (len(right) - 1, 0), total)
    result = 0.0
    for n in range(WIDTH):
        result += right[-1, n]
    return result


@kernel
def of_four(
    a: Floats,
    weights: Floats,
    outermost: Integers,
    shifted: Floats,
    repulsions: Floats,
    G: Floats,
    out: Floats,
) -> None:
    """Add the sum over the three inner radii to out[i], for each i in `outermost`.

    The orders do not mix. `shifted` has the functions at [order, node, l - order]; it and `a` end
    in zeros. `repulsions` has a pair's Boltzmann factor times the polar weight, at [place in
    `outermost`, other radius, node].
    """
    terms = len(shifted)
    for size in range(1, terms + 1):  # Growing matrices leave their padding zero.
        order = terms - size
        for place in range(len(outermost)):
            i = outermost[place]
            for j in range(i + 1):
                for l in range(size):
                    for n in range(0, size, WIDTH):
                        mean = 0.0 * load(shifted, (order, 0, n))
                        for q in range(shifted.shape[1]):
                            left = repulsions[place, j, q] * shifted[order, q, l]
                            mean += left * load(shifted, (order, q, n))
                        store(G, (j, l, n), mean)
            out[i] += (2 if order else 1) * _trace(a, order, size, G, weights, i, 1)


@helper
def _fill_waves(functions: Floats, first: Floats, second: Floats, node: int, waves: Floats) -> None:
    """The Fourier coefficients of a satellite's repulsion from the two outer ones, at each node.

    It has the coefficients `first` and `second` with those, of which the second is at `node`.
    """
    for q in range(waves.shape[1]):
        axial = _repulsion(first, functions, q)
        for order in range(len(functions)):  # Higher ones are zero.
            wave = 0.0
            for l in range(order, len(functions)):
                wave += second[l] * functions[order, l, node] * functions[order, l, q]
            waves[order, q] = wave * axial


@helper
def _fill_matrix(basis: Basis, waves: Floats, work: Floats, G: Floats) -> None:
    orders, polar = basis.orders, basis.polar
    for h in range(len(orders)):
        for n in range(len(orders) if h == 0 or orders[h] != orders[h - 1] else 0):
            slow, fast = waves[abs(orders[h] - orders[n])], waves[orders[h] + orders[n]]
            for q in range(len(slow)):
                work[q, n] = polar[n, q] * (slow[q] + basis.sign * fast[q])
        for n in range(0, len(orders), WIDTH):
            mean = polar[h, 0] * load(work, (0, n))
            for q in range(1, polar.shape[1]):
                mean += polar[h, q] * load(work, (q, n))
            store(G, (h, n), mean)


@kernel
def of_five(
    a: Floats,
    by_harmonic: Floats,
    weights: Floats,
    outermost: Integers,
    basis: Basis,
    functions: Floats,
    polar_weights: Floats,
    waves: Floats,
    G: Floats,
    out: Floats,
) -> None:
    """Add this basis's sum over the four inner radii to out[i], for each i in `outermost`.

    `by_harmonic` is `a` at each harmonic's degree, padded to whole vectors. `waves` is zeros of the
    shape (2 terms, nodes).
    """
    for i in outermost:
        for j in range(i + 1):
            ties = 2 if j == i else 1
            for node in range(len(polar_weights) if weights[j] else 0):
                for k in range(j + 1):
                    _fill_waves(functions, a[i, k], a[j, k], node, waves)
                    _fill_matrix(basis, waves, G[-1], G[k])
                share = (
                    weights[j] / ties * polar_weights[node] * _repulsion(a[i, j], functions, node)
                )
                out[i] += share * _trace(by_harmonic, 0, len(basis.orders), G, weights, j, ties)
