"""Error bars from independent replicates of one estimate."""

import math
from collections.abc import Callable

import numpy as np

from clustermc.support.numerics.arrays import Floats

#: Of chains, or of shifts where their number is fixed.
COUNT = 32


def student_factor(count: int) -> float:
    """What widens the standard error of so many replicates until two of them cover 95.4%."""
    freedom = count - 1
    return 1 + 1.25 / freedom + 1.53 / freedom**2  # The expansion of t's quantile about 2.


def standard_errors(replicates: Floats) -> Floats:
    """The widened standard errors of the means along the first axis."""
    count = len(replicates)
    return student_factor(count) * np.std(replicates, axis=0, ddof=1) / math.sqrt(count)


def standard_error(replicates: Floats) -> float:
    """The same for one list of replicates."""
    return float(standard_errors(replicates))


def jackknife(estimate: Callable[[Floats], Floats], sums: Floats) -> tuple[Floats, Floats]:
    """`estimate` of the total of the replicates' `sums`, and its error from leaving each out."""
    total = sums.sum(axis=0)
    others = np.array([estimate(total - each) for each in sums])
    return np.asarray(estimate(total)), np.asarray((len(sums) - 1) * standard_errors(others))
