"""The angular part of `legendre`: the bases and the room that its kernels need, for each m."""

from functools import cache

import numpy as np

from clustermc.integrators.rules import gauss_rule
from clustermc.kernels import harmonics, traces
from clustermc.kernels.lanes import WIDTH
from clustermc.support.numerics.arrays import Floats, Integers


@cache
def _associated_functions(terms: int, count: int) -> tuple[Floats, Floats]:
    """P_l^order with mean square 1, at the `count` nodes of a Gauss rule; and its weights."""
    nodes, weights = gauss_rule(count)
    x, l = 2 * nodes - 1, np.arange(terms)
    functions, lowest = np.zeros((terms, terms, len(x))), np.ones(len(x))
    for order, rows in enumerate(functions):
        ladder = np.sqrt(np.abs((l**2 - order**2) / (4 * l**2 - 1)))
        rows[order] = lowest
        for n in range(order + 1, terms):
            rows[n] = (x * rows[n - 1] - ladder[n - 1] * rows[n - 2]) / ladder[n]
        lowest = lowest * np.sqrt((1 - x**2) * (2 * order + 3) / (2 * order + 2))
    return functions, weights


@cache
def _bases(terms: int) -> list[tuple[traces.Basis, Integers]]:
    """The cosines and the sines for five satellites, each with its degrees in whole vectors."""
    (functions, weights), bases = _associated_functions(terms, terms), []
    for lowest, sign in enumerate((1.0, -1.0)):
        orders, degrees = np.array(np.triu_indices(terms - lowest)) + lowest
        polar = functions[orders, degrees] * np.sqrt(weights / (1 + (orders[:, None] == 0)))
        bases.append(
            (traces.Basis(sign, orders, polar), np.pad(degrees, (0, -len(degrees) % WIDTH)))
        )
    return bases


@cache
def _axial(terms: int) -> tuple[Floats, Floats]:
    """The functions for four satellites, and what takes a pair's coefficients to the nodes."""
    functions, weights = _associated_functions(terms, 3 * terms // 2)  # Exact for three functions.
    shifted = np.zeros((terms, len(weights), terms + -terms % WIDTH))
    for order, rows in enumerate(functions):
        shifted[order, :, : terms - order] = rows[order:].T
    return shifted, np.sqrt(2 * np.arange(terms) + 1)[:, None] * functions[0] * weights


def _add_four(a: Floats, weights: Floats, outermost: Integers, sums: Floats) -> None:
    count, _, terms = a.shape
    shifted, to_nodes = _axial(terms)
    padded = np.zeros((count, count, terms + WIDTH))
    padded[..., :terms] = a
    G = traces.matrices(count, terms)
    traces.of_four(padded, weights, outermost, shifted, a[outermost] @ to_nodes, G, sums)


def _add_five(a: Floats, weights: Floats, outermost: Integers, sums: Floats) -> None:
    count, _, terms = a.shape
    rule = _associated_functions(terms, terms)  # More nodes would gain less than one more term.
    for basis, degrees in _bases(terms):
        work = np.zeros((2 * terms, terms)), traces.matrices(count, len(degrees))
        traces.of_five(a, a.take(degrees, 2), weights, outermost, basis, *rule, *work, sums)


#: By m: adds to sums[i], for each i in `outermost`, the angular mean summed over the inner radii.
ADD = {3: harmonics.triangles, 4: _add_four, 5: _add_five}
