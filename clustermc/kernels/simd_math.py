"""Elementary functions without branches or library calls, so that loops over them vectorise.

Each is a polynomial on a reduced range, good to 1e-12.
"""

import math
from collections.abc import Callable, Iterable
from typing import Any, cast

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.polynomial import chebyshev

from clustermc.kernels.compile import helper


def _polynomial(coefficients: Iterable[float]) -> Callable[[float], float]:
    """Horner's rule written out as straight-line code; a loop here would not vectorise."""
    *rest, leading = map(float, coefficients)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        total = context.get_constant(types.float64, leading)
        for coefficient in reversed(rest):
            product = builder.fmul(total, arguments[0], flags=["contract"])
            constant = context.get_constant(types.float64, coefficient)
            total = builder.fadd(product, constant, flags=["contract"])
        return total

    def typed(typing_context: Any, x: Any) -> Any:
        return types.float64(types.float64), emit

    return cast(Callable[[float], float], intrinsic(typed))


_LOG2_E = 1 / math.log(2)
_power_of_two = _polynomial(math.log(2) ** k / math.factorial(k) for k in range(11))
_BITS_OF_ROOT_HALF = 0x3FE6A09E667F3BCD
_artanh_over_x = _polynomial(1 / (2 * k + 1) for k in range(8))
_sine_over_x = _polynomial((-1) ** k / math.factorial(2 * k + 1) for k in range(9))
_cosine = _polynomial((-1) ** k / math.factorial(2 * k) for k in range(10))
_binomial_series = _polynomial(math.comb(2 * k, k) / 4**k for k in range(5))  # (1 - x)^(-1/2)
# arccos(x) / sqrt(1 - x) is analytic on [0, 1]; this is its interpolant in t = 2x - 1.
_t = chebyshev.chebpts1(15)
_arccos_over_root = _polynomial(
    chebyshev.cheb2poly(chebyshev.chebfit(_t, np.arccos((1 + _t) / 2) / np.sqrt((1 - _t) / 2), 14))
)


@helper
def exp(x: float) -> float:
    """e^x, held between 2^-900 and 2^900 so that products with it stay normal numbers."""
    power = min(max(x * _LOG2_E, -900.0), 900.0)
    nearest = np.floor(power + 0.5)
    # The detour through int32 has a vector instruction on AVX2 too.
    scale = np.int64((np.int64(np.int32(nearest)) + 1023) << 52).view(np.float64)
    return float(scale * _power_of_two(power - nearest))


@helper
def log(x: float) -> float:
    """The natural logarithm of a positive normal number."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _BITS_OF_ROOT_HALF) >> 52
    fraction = np.int64(bits - (exponent << 52)).view(np.float64)  # Within sqrt(2) of 1.
    ratio = (fraction - 1.0) / (fraction + 1.0)
    return float(np.int32(exponent) / _LOG2_E + 2.0 * ratio * _artanh_over_x(ratio * ratio))


@helper
def sincos(angle: float) -> tuple[float, float]:
    """The sine and cosine of an angle in [0, 2 pi]."""
    half = 0.5 * (angle - math.pi)
    sine = half * _sine_over_x(half * half)
    cosine = _cosine(half * half)
    return -2.0 * sine * cosine, 2.0 * sine * sine - 1.0


@helper
def arccos(x: float) -> float:
    """The arc cosine, with x held to [-1, 1]."""
    size = min(abs(x), 1.0)
    angle = math.sqrt(1.0 - size) * _arccos_over_root(2.0 * size - 1.0)
    return angle if x >= 0.0 else math.pi - angle


@helper
def rsqrt(x: float) -> float:
    """1/sqrt(x) for x > 0, in multiplications: the divider is the kernels' scarcest unit."""
    # Halving and negating the exponent in the bit pattern gives the answer to 3.5%.
    guess = np.int64(0x5FE6EB50C7B537A9 - (np.float64(x).view(np.int64) >> 1)).view(np.float64)
    guess *= _binomial_series(1.0 - x * guess * guess)
    return float(guess * (1.5 - 0.5 * x * guess * guess))
