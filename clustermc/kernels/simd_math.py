"""Elementary functions without branches or library calls, so that loops over them vectorise.

Each is a polynomial on a reduced range, good to 2e-12; or for an argument in single precision, to
about its rounding.
"""

import math
from collections.abc import Callable, Iterable
from typing import Any, cast

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.polynomial import Chebyshev, Polynomial, chebyshev

from clustermc.kernels.compile import either_precision, helper
from clustermc.support.numerics.arrays import Floats


def _polynomial(double: Iterable[float], single: Iterable[float]) -> Callable[[float], float]:
    """Horner's rule written out as straight-line code; a loop here would not vectorise."""
    coefficients = {
        types.float64: list(map(float, double)),
        types.float32: list(map(float, single)),
    }

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = signature.return_type
        *rest, total = (context.get_constant(kind, each) for each in coefficients[kind])
        for constant in reversed(rest):
            product = builder.fmul(total, arguments[0], flags=["contract"])
            total = builder.fadd(product, constant, flags=["contract"])
        return total

    return cast(Callable[[float], float], intrinsic(lambda _, x: (x(x), emit)))


def _interpolant(
    function: Callable[[Floats], Floats], low: float, high: float, *degrees: int
) -> Callable[[float], float]:
    """The polynomial through Chebyshev points, of one degree in double and one in single precision.

    It is nearly the best of its degree.
    """

    def coefficients(degree: int) -> Floats:
        x = low + (high - low) * (1 + chebyshev.chebpts1(degree + 1)) / 2
        return np.asarray(
            Chebyshev.fit(x, function(x), degree).convert(kind=Polynomial).coef, float
        )

    return _polynomial(*map(coefficients, degrees))


#: 1.0, and a last digit that keeps a fraction made of random bits away from 0.
BITS_OF_ONE = 0x3FF0000000000001
PI = math.pi
_LOG2_E = 1 / math.log(2)
_BITS_OF_ROOT_HALF = 0x3FE6A09E667F3BCD
_power_of_two = _interpolant(np.exp2, -0.5, 0.5, 8, 8)
_arccos_over_root = _interpolant(lambda x: np.arccos(x) / np.sqrt(1 - x), 0, 1, 13, 7)
_binomial_series = _polynomial([math.comb(2 * k, k) / 4**k for k in range(5)], [])  # (1 - x)^(-1/2)
# These three are even, and take the square of their argument.
_artanh_over_x = _interpolant(lambda s: np.arctanh(np.sqrt(s)) / np.sqrt(s), 0, 0.0295, 5, 5)
_sine_over_x = _interpolant(lambda s: np.sinc(np.sqrt(s) / np.pi), 0, np.pi**2 / 4, 6, 5)
_cosine = _interpolant(lambda s: np.cos(np.sqrt(s)), 0, np.pi**2 / 4, 6, 5)


def aligned_zeros(rows: int, columns: int, kind: Any) -> Floats:
    """A work array that starts on a cache line, so that no vector load straddles two."""
    memory = np.zeros(rows * columns + 16, kind)
    start = -memory.ctypes.data % 64 // memory.itemsize
    return memory[start : start + rows * columns].reshape(rows, columns)


def _emit_copy(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    def address(index: int) -> Any:
        array = context.make_array(signature.args[index])(context, builder, arguments[index])
        return builder.gep(array.data, [arguments[index + 1]])

    size = signature.args[0].dtype.bitwidth // 8
    cgutils.raw_memcpy(builder, address(2), address(0), cgutils.intp_t(4), size, align=size)


#: (source, offset, target, offset): copy four numbers of contiguous arrays in one load and store.
copy_four = intrinsic(lambda _, a, i, b, j: (types.none(a, types.intp, b, types.intp), _emit_copy))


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


@either_precision
def sincos(angle: float) -> tuple[float, float]:
    """The sine and cosine of an angle in [0, 2 pi]."""
    half = 0.5 * (angle - PI)
    sine = half * _sine_over_x(half * half)
    cosine = _cosine(half * half)
    return -2.0 * sine * cosine, 2.0 * sine * sine - 1.0


@either_precision
def arccos(x: float) -> float:
    """The arc cosine, with x held to [-1, 1]."""
    size = min(abs(x), 1.0)
    angle = math.sqrt(1.0 - size) * _arccos_over_root(size)
    return angle if x >= 0.0 else PI - angle


@either_precision
def rsqrt(x: float) -> float:
    """1/sqrt(x) for x > 0, in multiplications: the divider is the kernels' scarcest unit."""
    if isinstance(x, np.float32):  # Then it is three times as quick.
        return 1.0 / math.sqrt(x)
    # Halving and negating the exponent in the bit pattern gives the answer to 3.5%.
    guess = np.int64(0x5FE6EB50C7B537A9 - (np.float64(x).view(np.int64) >> 1)).view(np.float64)
    guess *= _binomial_series(1.0 - x * guess * guess)
    return float(guess * (1.5 - 0.5 * x * guess * guess))
