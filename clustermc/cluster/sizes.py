"""Ions of two sizes. The unit of length stays the distance at which unlike ions touch."""

from typing import Any

from clustermc.errors import InputError
from clustermc.support.arguments import check, limits
from clustermc.support.arguments.spelling import named

#: Unlike ions this near to each other are bonded, unless the caller gives another distance.
BOND_LENGTH = 2.0


def checked_size_ratio(size_ratio: Any) -> float:
    """The cation's diameter over the anion's, from a caller's argument."""
    ratio, most = check.positive("size_ratio", size_ratio), limits.MAX_SIZE_RATIO
    if not 0.995 / most <= ratio <= most * (1 + 1e-9):  # 1/6 may be typed as 0.166.
        raise InputError(
            f"{named('size_ratio')} must lie between 1/{most:g} and {most:g}, got {ratio:g}"
        )
    return ratio


def diameters(size_ratio: float) -> tuple[float, float]:
    """The diameters of the cation and of the anion, in units of a.

    >>> diameters(3)
    (1.5, 0.5)
    """
    return 2 * size_ratio / (1 + size_ratio), 2 / (1 + size_ratio)


def is_same(ratio: float, other: float) -> bool:
    """Whether two ratios agree as far as people type them."""
    return abs(ratio / other - 1) < 1e-5
