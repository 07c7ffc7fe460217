"""Error bars from independent replicates of one estimate."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from clustermc.support.numerics.arrays import Floats

#: Of chains, or of shifts where their number is fixed.
COUNT = 32


def student_factor(count: Any) -> Any:
    """What widens the standard error of so many replicates until two of them cover 95.4%."""
    freedom = count - 1
    return 1 + 1.25 / freedom + 1.53 / freedom**2  # The expansion of t's quantile about 2.


def standard_errors(replicates: Floats) -> Floats:
    """The widened standard errors of the means along the first axis."""
    count = len(replicates)
    return student_factor(count) * np.std(replicates, axis=0, ddof=1) / math.sqrt(count)


def standard_error(replicates: Floats) -> float:
    """The widened standard error of the mean of one list of replicates."""
    return float(standard_errors(replicates))


def jackknife(estimate: Callable[[Floats], Floats], sums: Floats) -> tuple[Floats, Floats]:
    """`estimate` of the total of the replicates' `sums`, and its error from leaving each out."""
    total = sums.sum(axis=0)
    others = np.array([estimate(total - each) for each in sums])
    return np.asarray(estimate(total)), np.asarray((len(sums) - 1) * standard_errors(others))


def stratified_errors(
    estimate: Callable[[Floats], Floats], sums: Floats, strata: Sequence[slice]
) -> Floats:
    """The jackknife's error, where each replicate's `sums` have independent parts along axis 1.

    One part of one replicate is left out at a time, so the replicates' order within a stratum does
    not matter. The degrees of freedom are Satterthwaite's.
    """
    total, count, variances = sums.sum(axis=0), len(sums), []
    for rows in strata:
        others = np.repeat(total[None], count, axis=0)
        others[:, rows] -= sums[:, rows]
        variances.append((count - 1) * np.var([estimate(each) for each in others], axis=0))
    variance = np.sum(variances, axis=0)
    freedom = (count - 1) * variance**2 / np.sum(np.square(variances), axis=0)
    return student_factor(freedom + 1) * np.sqrt(variance)
