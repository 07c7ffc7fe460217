"""Truncated Taylor series in one variable, which carry exact derivatives through a formula."""

import math
import operator
from collections.abc import Sequence
from typing import Any

import numpy as np


class Series:
    """The coefficients of 1, h, h^2 and at most h^3, each a number or an array.

    >>> x = Series.growing(2.0, order=2)  # 2 exp(h)
    >>> (x * x + 1).derivatives
    [5.0, 8.0, 16.0]
    """

    __array_ufunc__ = None  # So that an array on the left hands the operation over to a series.

    def __init__(self, terms: Sequence[Any]) -> None:
        self.terms = list(terms)

    @classmethod
    def growing(cls, value: Any, order: int) -> "Series":
        """`value` times exp(h), so that derivatives in h are those in its logarithm."""
        return cls([value / math.factorial(k) for k in range(order + 1)])

    @property
    def value(self) -> Any:
        """The value at h = 0."""
        return self.terms[0]

    @property
    def derivatives(self) -> list[Any]:
        """The value and each derivative at h = 0."""
        return [term * math.factorial(k) for k, term in enumerate(self.terms)]

    def __add__(self, other: Any) -> "Series":
        a, b = self.terms, _terms(other)
        return Series([*map(operator.add, a, b), *a[len(b) :], *b[len(a) :]])

    def __mul__(self, other: Any) -> "Series":
        a, b = self.terms, _terms(other)
        a, b = (a, b) if len(a) >= len(b) else (b, a)
        terms = [each * b[0] for each in a]
        for j in range(1, len(b)):
            terms[j:] = [term + each * b[j] for term, each in zip(terms[j:], a, strict=False)]
        return Series(terms)

    __radd__, __rmul__ = __add__, __mul__

    def __sub__(self, other: Any) -> "Series":
        return self + other * -1

    def __rsub__(self, other: Any) -> "Series":
        return self * -1 + other

    def __truediv__(self, other: Any) -> "Series":
        return self * other**-1.0

    def through(self, derivatives: Sequence[Any]) -> "Series":
        """A function of this series, from that function's value and derivatives at `value`."""
        a, d = self.terms, derivatives
        terms = [d[0], *(d[1] * each for each in a[1:])]
        if len(a) > 2:
            terms[2] = terms[2] + d[2] / 2 * a[1] ** 2
        if len(a) > 3:
            terms[3] = terms[3] + a[1] * (d[2] * a[2] + d[3] / 6 * a[1] ** 2)
        return Series(terms)

    def _relative(self) -> "Series":
        """This over its value, which keeps the derivatives of a tiny one from overflowing."""
        return Series([1.0, *(term / self.value for term in self.terms[1:])])

    def __pow__(self, exponent: float) -> "Series":
        factors = [1.0, exponent, (second := exponent * (exponent - 1)), second * (exponent - 2)]
        return self._relative().through(factors) * self.value**exponent

    def exp(self) -> "Series":
        """The exponential."""
        return self.through([np.exp(self.value)] * len(self.terms))

    def expm1(self) -> "Series":
        """The exponential less 1."""
        return Series([np.expm1(self.value), *self.exp().terms[1:]])

    def log(self) -> "Series":
        """The natural logarithm."""
        return self._relative().through([np.log(self.value), 1, -1, 2, -6])

    def log1p(self) -> "Series":
        """The natural logarithm of 1 plus this."""
        return Series([np.log1p(self.value), *(self + 1).log().terms[1:]])


def _terms(value: Any) -> list[Any]:
    """The coefficients of a series. Anything else is a constant, which has only the first."""
    return value.terms if isinstance(value, Series) else [value]
