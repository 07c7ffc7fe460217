"""Scrambled Sobol' direction numbers, from which the kernel generates its own points.

The polynomials and initial numbers are the first fifteen of Joe and Kuo, SIAM J. Sci. Comput. 30,
2635 (2008). SciPy uses the same, but scipy.stats takes longer to import than most integrals take.
"""

from functools import cache

import numpy as np

from clustermc.kernels.transport import BLOCK_BITS, DIGITS
from clustermc.support.numerics.arrays import Integers

#: Primitive polynomial (its coefficients as binary digits) -> initial direction numbers.
_INITIAL = {
    3: (1,),
    7: (1, 3),
    11: (1, 3, 1),
    13: (1, 1, 1),
    19: (1, 1, 3, 3),
    25: (1, 3, 5, 13),
    37: (1, 1, 5, 5, 17),
    41: (1, 1, 5, 5, 5),
    47: (1, 1, 7, 11, 19),
    55: (1, 1, 5, 1, 1),
    59: (1, 1, 1, 3, 11),
    61: (1, 3, 5, 5, 31),
    67: (1, 3, 3, 9, 7, 49),
    91: (1, 1, 1, 15, 21, 21),
}
_PLACES = np.arange(DIGITS - 1, -1, -1)


@cache
def direction_numbers() -> Integers:
    """The unscrambled direction numbers times 2^DIGITS, shape (15, DIGITS)."""
    rows = [[1] * DIGITS]
    for polynomial, initial in _INITIAL.items():
        row, degree = list(initial), len(initial)
        while len(row) < DIGITS:
            number = row[-degree]
            for lag in range(1, degree + 1):
                number ^= (polynomial >> (degree - lag) & 1) * (row[-lag] << lag)
            row.append(number)
        rows.append(row)
    return np.array(rows) << _PLACES


def random_shifts(count: int, dimensions: int, rng: np.random.Generator) -> Integers:
    """Independent digital shifts, each of which makes every point of a net uniform."""
    return rng.integers(0, 1 << DIGITS, (count, dimensions))


def scrambled_net(
    ranks: Integers, rng: np.random.Generator, block_bits: int = BLOCK_BITS
) -> tuple[Integers, Integers]:
    """Direction numbers under a random linear scramble, and their first block.

    The scramble is that of Matousek, J. Complexity 14, 527 (1998).
    Coordinate d takes Sobol's dimension ranks[d]; the lower dimensions are the more even.
    """
    plain, dimensions = direction_numbers()[ranks], len(ranks)
    # Each digit flips itself and a random choice of the less significant ones.
    images = rng.integers(1 << _PLACES, 2 << _PLACES, (dimensions, DIGITS))
    digits = plain[:, :, None] >> _PLACES & 1
    directions = np.bitwise_xor.reduce(digits * images[:, None, :], axis=2) & ~1
    points = np.zeros((dimensions, 1), dtype=np.int64)
    for column in range(block_bits):
        points = np.hstack([points, points ^ directions[:, column, None]])
    return np.ascontiguousarray(directions), points
