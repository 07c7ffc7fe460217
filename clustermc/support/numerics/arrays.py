"""Type names for NumPy arrays, and the places of pairs in them."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]
Unsigned = NDArray[np.uint64]


@lru_cache(maxsize=16)
def pair_places(count: int) -> tuple[tuple[Integers, ...], Integers]:
    """i and j of each pair i <= j of so many things, and the place of each (i, j) among them."""
    (i, j), square = np.triu_indices(count), np.empty((count, count), int)
    square[i, j] = square[j, i] = np.arange(len(i))
    return (i, j), square
