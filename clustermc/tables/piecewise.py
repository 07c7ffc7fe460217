"""Polynomials between nodes in T, the form in which a table interpolates."""

import numpy as np
from numpy.typing import ArrayLike

from clustermc.support.numerics.arrays import Floats, Integers


def spline_variable(T: ArrayLike, T_pivot: ArrayLike) -> Floats:
    """u, which rises with T, and in which the optimal cutoff is smooth up to its end."""
    return -np.sqrt(1 - np.divide(T, T_pivot))


def interval(nodes: Floats, T: Floats) -> Integers:
    """The i for which T lies between nodes i and i + 1."""
    return np.searchsorted(nodes[1:-1], T)


def evaluate(nodes: Floats, pivots: Floats, rows: Floats, T: Floats) -> Floats:
    """Row i holds a polynomial in u - u_i, constant term first; its terms may be arrays."""
    i = interval(nodes, T)
    offset = spline_variable(T, pivots[i]) - spline_variable(nodes[i], pivots[i])
    powers = offset[..., None] ** np.arange(rows.shape[1])
    return (rows[i] * powers.reshape(powers.shape + (1,) * (rows.ndim - 2))).sum(axis=np.ndim(T))
