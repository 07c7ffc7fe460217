"""SplitMix64 (Steele, Lea and Flood, OOPSLA 2014): random bits as a hash of a counter.

The state is one integer, so it travels with a walker, fits in a checkpoint, and vectorises.
"""

import numpy as np

from clustermc.kernels import lanes
from clustermc.kernels.compile import helper
from clustermc.kernels.lanes import Lanes, Words
from clustermc.kernels.simd_math import BITS_OF_ONE

_STRIDE = np.uint64(0x9E3779B97F4A7C15)


@helper
def advanced(state: np.uint64, draws: int) -> np.uint64:
    """The state after this many draws. It is unsigned, since only then may a sum wrap around."""
    return np.uint64(state) + np.uint64(draws) * _STRIDE


@helper
def bits(state: np.uint64) -> np.uint64:
    """64 random bits."""
    word = np.uint64(state)
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@helper
def uniform(state: np.uint64) -> float:
    """A uniform number in (0, 1), from 52 binary digits."""
    digits = bits(state) >> np.uint64(12)
    return float(np.uint64(digits | np.uint64(BITS_OF_ONE)).view(np.float64) - 1.0)


@helper
def lane_stream(state: np.uint64, room: Words) -> Lanes:
    """Sixteen streams of 32-bit numbers, which start at random. `room` is for sixteen words."""
    for lane in range(lanes.WIDE):
        room[lane] = np.int32(bits(advanced(state, lane)) >> np.uint64(32))
    return lanes.wide_load(room, 0)


@helper
def lanes_advanced(stream: Lanes, draws: int) -> Lanes:
    """The sixteen streams after this many draws."""
    return stream + draws * 0x1E3779B9


@helper
def _lane_bits(stream: Lanes, draw: int) -> Lanes:
    """32 random bits from each stream. The hash is Wellons's lowbias32."""
    word = lanes_advanced(stream, draw)
    word = (word ^ (word >> 16)) * 0x7FEB352D
    word = (word ^ (word >> 15)) * 0x846CA68B
    return word ^ (word >> 16)


@helper
def lane_uniform(stream: Lanes, draw: int) -> Lanes:
    """Each stream's number `draw`, uniform in (0, 1)."""
    return (lanes.to_floats(_lane_bits(stream, draw) >> 9) + 0.5) * 2.0**-23


@helper
def lane_cube(stream: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """A point of a fine grid that is symmetric in the cube from -1 to 1, from each draw 0."""
    word = _lane_bits(stream, 0)
    return (
        (lanes.to_floats(word >> 21) - 1023.5) * 2.0**-10,
        (lanes.to_floats((word >> 10) & 2047) - 1023.5) * 2.0**-10,
        (lanes.to_floats(word & 1023) - 511.5) * 2.0**-9,
    )
