"""Padé approximants of a power series."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import SupportsFloat

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike

from clustermc import limits
from clustermc.arrays import Floats

#: Beyond this total order the equations are too ill-conditioned for doubles.
MAX_ORDER = 14
_SCALE = 0.05  # In units of this temperature the coefficients are of like size.


def real_roots(coefficients: Floats, T_max: float) -> Floats:
    """The zeros of a polynomial in 0 < T <= T_max, ascending."""
    roots = polynomial.polyroots(coefficients * T_max ** np.arange(len(coefficients)))
    real = np.sort(roots.real[np.abs(roots.imag) < 1e-6])
    return T_max * real[(real > 0) & (real <= 1)]


@dataclass(frozen=True, eq=False)
class Pade:
    """A ratio of polynomials in T, constant terms first, meant for 0 < T <= `T_max`."""

    numerator: Floats
    denominator: Floats
    T_max: float

    @property
    def name(self) -> str:
        """The two degrees, as in "[5/2]"."""
        return f"[{len(self.numerator) - 1}/{len(self.denominator) - 1}]"

    @property
    def poles(self) -> Floats:
        """The poles in range."""
        return real_roots(self.denominator, self.T_max)

    def __call__(self, T: ArrayLike) -> Floats:
        T = np.asarray(T, dtype=float)
        return polynomial.polyval(T, self.numerator) / polynomial.polyval(T, self.denominator)


def pade_table(series: Sequence[SupportsFloat] | Floats, T_max: float = 0.1) -> dict[str, Pade]:
    """Every approximant [L/M] that the series determines, up to L + M = MAX_ORDER, by name.

    One whose equations are singular does not exist, and is left out.

    >>> pade_table([1, 20, 400])["[0/1]"].poles
    array([0.05])
    """
    T_max = limits.positive("T_max", T_max)
    terms = np.array([float(term) for term in series[: MAX_ORDER + 1]])
    scales = _SCALE ** np.arange(len(terms))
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
