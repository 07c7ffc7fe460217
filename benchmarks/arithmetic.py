"""Time per sample on one thread, against the time that its arithmetic alone would take."""

import math

import numba
import numpy as np

from benchmarks.scaling import with_samples
from benchmarks.timing import CASES, fastest
from clustermc.kernels import simd_math
from clustermc.support.numerics.arrays import Floats

_LANES, _ROUNDS = 1024, 20_000
_MULTIPLY_ADDS_IN_SINCOS = 20


def operations(m: int) -> tuple[int, int]:
    """Per sample: multiply-adds and the like, and roots and divisions.

    They are counted from `clustermc/kernels/transport.py`, to about 10%.
    """
    angles, pairs, clearances = 2 * m - 3, math.comb(m, 2), math.comb(m - 1, 2)
    slopes = sum(6 * math.ceil(d / 3) for d in range(m, 3 * m - 3))
    plain = 42 + 24 * m + 38 * angles + slopes + 17 * (m - 1) + 21 * (m - 2)
    divided = 1 + 3 * (2 * m - 1) + 4 * angles + 2 * (clearances + pairs)
    return plain + 32 * clearances + 9 * pairs, divided


@numba.njit(fastmath=True, error_model="numpy")
def _multiply_adds(x: Floats) -> None:
    for _ in range(_ROUNDS):
        for i in range(len(x)):
            sine, cosine = simd_math.sincos(x[i])
            x[i] = 3 + sine + cosine


@numba.njit(fastmath={"contract"}, error_model="numpy")
def _roots_and_divisions(x: Floats) -> None:
    for _ in range(_ROUNDS):
        for i in range(len(x)):
            x[i] = 2 / math.sqrt(x[i])


def run() -> None:
    """Measure both units' peak rates, and compare the kernel with the busier one."""
    x, count = np.linspace(1, 2, _LANES), _LANES * _ROUNDS
    plain = fastest(_multiply_adds, x) / (count * _MULTIPLY_ADDS_IN_SINCOS)
    divider = fastest(_roots_and_divisions, x) / (count * 2)
    print(f"a multiply-add takes {1e9 * plain:.3f} ns, a root or division {1e9 * divider:.2f} ns")
    for case in CASES:
        seconds = fastest(with_samples, case, 2**23, 1) / with_samples(case, 2**23).samples
        counts = operations(case.m)
        limit = max(counts[0] * plain, counts[1] * divider)
        print(
            f"m = {case.m}: {1e9 * seconds:.0f} ns a sample; {counts[0]} multiply-adds and "
            f"{counts[1]} roots or divisions need {1e9 * limit:.0f} ns: utilisation "
            f"{limit / seconds:.0%}"
        )
