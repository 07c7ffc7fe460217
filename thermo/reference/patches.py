"""A spline in two variables as a polynomial on each cell of its knots, which is quick to read."""

import bisect
import math
from typing import Any

import numpy as np

from clustermc.support.numerics.arrays import Floats


def _to_powers(knots: Floats, degree: int) -> tuple[Floats, Floats]:
    """The cells' left edges, and each B-spline's Taylor series there: (cell, power, spline)."""
    from scipy.interpolate import BSpline

    edges = np.unique(knots[degree:-degree])[:-1]
    splines = BSpline(np.array(knots), np.eye(len(knots) - degree - 1), degree)
    return edges, np.stack([splines(edges, k) / math.factorial(k) for k in range(degree + 1)], 1)


class Patches:
    """A product of B-splines in u and v. It gives its value, and its derivative in v."""

    def __init__(self, u_knots: Floats, v_knots: Floats, coefficients: Floats, degree: int) -> None:
        (self._u, in_u), (self._v, in_v) = (_to_powers(k, degree) for k in (u_knots, v_knots))
        terms = np.einsum("ipa,ab,jqb->ijqp", in_u, coefficients, in_v, optimize=True)
        terms = terms[..., ::-1, ::-1]  # The cells in u and v, and falling powers of v and u.
        self._lists = self._u.tolist(), self._v.tolist(), terms.tolist()
        self._by_power = terms.transpose(2, 3, 0, 1).reshape(degree + 1, degree + 1, -1).copy()

    def at_point(self, u: float, v: float) -> tuple[float, float]:
        """At one point, without NumPy."""
        u_edges, v_edges, terms = self._lists
        i, j = bisect.bisect(u_edges, u, 1) - 1, bisect.bisect(v_edges, v, 1) - 1
        return _horner(terms[i][j], u - u_edges[i], v - v_edges[j])

    def at_points(self, u: Floats, v: Floats) -> tuple[Floats, Floats]:
        """At flat arrays of points."""
        i, j = np.searchsorted(self._u[1:], u, "right"), np.searchsorted(self._v[1:], v, "right")
        cells = i * len(self._v) + j
        terms = ((each.take(cells) for each in row) for row in self._by_power)
        return _horner(terms, u - self._u[i], v - self._v[j])


def _horner(terms: Any, x: Any, y: Any) -> tuple[Any, Any]:
    value = slope = 0.0
    for row in terms:
        inner = 0.0
        for term in row:
            inner = inner * x + term
        value, slope = value * y + inner, slope * y + value
    return value, slope
