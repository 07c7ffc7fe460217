"""Lists of numbers as they are typed in a flag."""

import numpy as np

from clustermc.errors import InputError
from clustermc.support.arguments import check
from clustermc.support.arguments.limits import MAX_POINTS
from clustermc.support.numerics.arrays import Floats


def number_list(
    flag: str, texts: list[str], logarithmic: bool = False, from_zero: bool = False
) -> Floats:
    """Numbers separated by commas, each of which may be a range LOW:HIGH:COUNT.

    With `from_zero`, a range that has no logarithm is spaced evenly instead of being refused.

    >>> number_list("--T", ["0.5,1:2:3"])
    array([0.5, 1. , 1.5, 2. ])
    """
    values: list[float] = []
    for item in ",".join(texts).split(","):
        try:
            numbers = [float(part) for part in item.split(":")]
        except ValueError:
            numbers = []
        if len(numbers) == 3:
            is_geometric = logarithmic and not (from_zero and min(numbers[:2]) <= 0)
            ends = check.array(flag, numbers[:2], 1e-300 if is_geometric else -1e300, 1e300)
            count = check.whole(f"the count in {flag}", numbers[2], 2, MAX_POINTS)
            spaced = np.geomspace if is_geometric else np.linspace
            numbers = spaced(ends[0], ends[1], count).tolist()
        elif len(numbers) != 1:
            raise InputError(
                f"{flag} takes numbers such as 0.1,0.2 or LOW:HIGH:COUNT, got {item!r}"
            )
        values += numbers
        if len(values) > MAX_POINTS:
            raise InputError(f"{flag} has more than the limit of {MAX_POINTS:,} values")
    return np.array(values)
