"""What the quadratures share: Gauss's rule, and an error from rising levels of accuracy."""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from clustermc.support.numerics.arrays import Floats

FEWEST_LEVELS = 3  #: That give an error.


@cache
def gauss_rule(count: int) -> Floats:
    """Nodes and weights on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return np.array([(1 + nodes) / 2, weights / 2])


def ladder_error(values: Sequence[float]) -> float:
    """The error of the last value, from the last three levels: two may agree by accident."""
    if len(values) < FEWEST_LEVELS:
        return math.inf
    return max(2 * abs(values[-1] - values[-2]), abs(values[-2] - values[-3]))
