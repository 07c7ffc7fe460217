"""Padé approximants of a power series."""

from collections.abc import Sequence
from typing import SupportsFloat

import numpy as np

from clustermc.support.arguments import check
from clustermc.support.numerics.arrays import Floats
from clustermc.tables.forms import T_SCALE, Pade

#: Beyond this total order the equations are too ill-conditioned for doubles.
MAX_ORDER = 14


def pade_table(series: Sequence[SupportsFloat] | Floats, T_max: float = 0.1) -> dict[str, Pade]:
    """Every approximant [L/M] that the series determines, up to L + M = MAX_ORDER, by name.

    One whose equations are singular does not exist, and is left out.

    Examples:
        >>> pade_table([1, 20, 400])["[0/1]"].poles
        array([0.05])
    """
    T_max = check.positive("T_max", T_max)
    terms = check.columns(series=list(series)[: MAX_ORDER + 1])[0]
    scales = T_SCALE ** np.arange(len(terms))
    # Row n of this matrix, times the denominator, is term n of the numerator.
    lags = np.subtract.outer(np.arange(len(terms)), np.arange(len(terms)))
    convolution = np.tril((terms * scales)[lags])
    table = {}
    for total in range(len(terms)):
        for M in range(total + 1):
            L = total - M
            equations = convolution[L + 1 : total + 1, : M + 1]
            if M and np.linalg.matrix_rank(equations[:, 1:]) < M:
                continue
            denominator = np.append(1, np.linalg.solve(equations[:, 1:], -equations[:, 0]))
            numerator = convolution[: L + 1, : M + 1] @ denominator
            entry = Pade(numerator / scales[: L + 1], denominator / scales[: M + 1], T_max)
            table[entry.name] = entry
    return table
