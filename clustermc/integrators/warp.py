"""A last refinement of rqmc's map, which repays its cost only in a long run.

The uniform number v behind each angle is replaced by u = v + (1 - x^2) P(x), with x = 2v - 1 and a
polynomial P. The variance is least if u has a density in proportion to the rms weight at u, as in
Lepage, J. Comput. Phys. 27, 192 (1978).
"""

import numpy as np
from numpy.polynomial import polynomial

from clustermc.integrators import sobol
from clustermc.kernels import transport
from clustermc.kernels.transport import WARP_TERMS, Transport
from clustermc.support.numerics.arrays import Floats

_BLOCKS = 512
_EDGES = np.linspace(0, 1, 17)
_PROBES = np.linspace(0, 1, 65)
_X = 2 * _PROBES - 1
_BASIS = polynomial.polyvander(_X, WARP_TERMS - 1) * (1 - _X[:, None] ** 2)
_LEAST_SLOPE = 0.3  # Of u in v, which keeps the warp monotone.


def _fitted(u: Floats, squares: Floats) -> Floats:
    """The coefficients of P for one coordinate, from its samples and their squared weights."""
    bins = np.minimum(u * (len(_EDGES) - 1), len(_EDGES) - 2).astype(int)
    below = np.append(0, np.cumsum(np.sqrt(np.bincount(bins, squares) + 1e-3 * squares.sum())))
    shifts = np.interp(_PROBES, below / below[-1], _EDGES) - _PROBES
    terms = np.linalg.lstsq(_BASIS, shifts)[0]
    steepest_fall = -np.min(np.diff(_BASIS @ terms) / np.diff(_PROBES))
    return terms / max(steepest_fall / (1 - _LEAST_SLOPE), 1)


def warped(mapping: Transport, rng: np.random.Generator) -> Transport:
    """The map with a warp for each angle, from a pilot that is then thrown away."""
    draws = transport.draw(mapping, sobol.random_shifts(1, len(mapping.centre), rng)[0], _BLOCKS)
    squares = np.exp(2 * (draws.ln_weight - draws.ln_weight.max()))
    rows = []
    for u in draws.u[mapping.m :]:
        rows.append(terms := _fitted(u, squares))
        at = _PROBES + _BASIS @ terms
        squares *= np.interp(u, at, np.gradient(at, _PROBES))  # What is left for the next angle.
    return mapping._replace(warp=np.array(rows))
