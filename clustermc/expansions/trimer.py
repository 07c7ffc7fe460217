"""The series of I_{2,z} in rational arithmetic.

Put the satellites at radii rho and rho t, with t >= 1. Stretched out straight their energy is
e(t)/rho, with e = 1 + 1/t - 1/(z (1 + t)). Integrating by parts over their distance (index k) and
over rho (index j) leaves the integral of sum_n T^n amplitude_n(t) exp(e/T), where

    amplitude_n = t sum_{k+j=n} (-z)^k (k+2)!/2 (k+8)_j (1 + t)^(k+3) / e^(j+1).

Watson's lemma at t = 1 finishes the job. Functions of t are held as Taylor series in t - 1.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

Taylor = list[Fraction]
_T_ONE_PLUS_T = (2, 3, 1)


def _times(series: Taylor, polynomial: Sequence[Fraction | int]) -> Taylor:
    return [
        sum((c * series[n - k] for k, c in enumerate(polynomial[: n + 1])), Fraction())
        for n in range(len(series))
    ]


def _over(series: Taylor, polynomial: Sequence[Fraction]) -> Taylor:
    quotient: Taylor = []
    for term in series:
        known = sum(c * q for c, q in zip(polynomial[1:], reversed(quotient), strict=False))
        quotient.append((term - known) / polynomial[0])
    return quotient


def _amplitude(z: Fraction, n: int, length: int) -> Taylor:
    """By Horner's rule in 1/e = t (1 + t) / ((1 + t)^2 - t/z)."""
    total = [Fraction()] * length
    for k in range(n + 1):
        factor = (-z) ** k * (math.factorial(k + 2) // 2) * math.perm(n + 7, n - k)
        for power in range(min(k + 4, length)):
            total[power] += factor * math.comb(k + 3, power) * 2 ** (k + 3 - power)
        total = _over(_times(total, _T_ONE_PLUS_T), (4 - 1 / z, 4 - 1 / z, Fraction(1)))
    return _times(total, (1, 1))


def trimer_series(z: Fraction, order: int) -> list[Fraction]:
    """Return the coefficients of T^0 to T^order."""
    coefficients, carried = [], [Fraction()] * (order + 1)
    for n in range(order + 1):
        integrand = [a + b for a, b in zip(_amplitude(z, n, len(carried)), carried, strict=True)]
        # Divide by -e'(t) = ((1 + t)^2 - t^2/z) / (t (1 + t))^2.
        integrand = _times(_times(integrand, _T_ONE_PLUS_T), _T_ONE_PLUS_T)
        boundary = _over(integrand, (4 - 1 / z, 4 - 2 / z, 1 - 1 / z))
        coefficients.append(boundary[0])
        carried = [power * term for power, term in enumerate(boundary)][1:]
    return [term / coefficients[0] for term in coefficients]
