"""Ions of two sizes. The unit of length stays the distance at which unlike ions touch."""

from collections.abc import Iterable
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


def described(z: float, size_ratio: float) -> str:
    """A fluid in words, with its sizes if they differ."""
    return f"z = {z:g}" if size_ratio == 1 else f"z = {z:g} with size ratio {size_ratio:g}"


def is_same(ratio: float, other: float) -> bool:
    """Whether two size ratios agree as far as people type them."""
    return abs(ratio / other - 1) < 1e-5


def stored_name(z: int, size_ratio: float) -> str:
    """A fluid's name in a file of states or of equations."""
    return f"z{z}_ratio{size_ratio:.8g}"


def sole_ratio(z: float, fluids: Iterable[Any]) -> float:
    """The size ratio of the one fluid among these that has this z; if there is no such one, 1."""
    ratios = [each.size_ratio for each in fluids if each.z == z]
    return ratios[0] if len(ratios) == 1 else 1.0
