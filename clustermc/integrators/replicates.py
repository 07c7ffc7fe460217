"""Error bars from independent replicates of one estimate."""

import math
from collections.abc import Callable

import numpy as np

from clustermc.support.numerics.arrays import Floats

#: Of chains, or of shifts where their number is fixed.
COUNT = 32


def standard_error(replicates: Floats) -> float:
    """The standard error of their mean, widened so that two of them cover 95.4%."""
    freedom = len(replicates) - 1
    student = 1 + 1.25 / freedom + 1.53 / freedom**2  # The expansion of t's quantile about 2.
    return student * float(np.std(replicates, ddof=1)) / math.sqrt(len(replicates))


def jackknife(estimate: Callable[[Floats], Floats], sums: Floats) -> tuple[Floats, Floats]:
    """`estimate` of the total of the replicates' `sums`, and its error from leaving each out."""
    total, count = sums.sum(axis=0), len(sums)
    value = np.asarray(estimate(total))
    others = np.array([estimate(total - each) for each in sums]).reshape(count, -1)
    errors = [(count - 1) * standard_error(column) for column in others.T]
    return value, np.reshape(errors, value.shape)
