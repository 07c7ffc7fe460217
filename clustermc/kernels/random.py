"""SplitMix64 (Steele, Lea and Flood, OOPSLA 2014): random bits as a hash of a counter.

The state is one integer, so it travels with a walker, fits in a checkpoint, and vectorises.
"""

import numpy as np

from clustermc.kernels.compile import helper
from clustermc.kernels.simd_math import BITS_OF_ONE

#: Add this to the state, which wraps around, before each draw.
STRIDE = 0x9E3779B97F4A7C15 - 2**64


@helper
def bits(state: int) -> np.uint64:
    """64 random bits."""
    word = np.uint64(state)
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@helper
def _fraction(digits: np.uint64) -> float:
    """A number in (0, 1) from 52 binary digits."""
    return float(np.uint64(digits | np.uint64(BITS_OF_ONE)).view(np.float64) - 1.0)


@helper
def uniform(state: int) -> float:
    """A uniform number in (0, 1)."""
    return _fraction(bits(state) >> np.uint64(12))


@helper
def two_uniforms(state: int) -> tuple[float, float]:
    """Two uniform numbers in (0, 1), of 32 binary digits each."""
    word = bits(state)
    high, low = word >> np.uint64(32), word & np.uint64(0xFFFFFFFF)
    return _fraction(high << np.uint64(20)), _fraction(low << np.uint64(20))
