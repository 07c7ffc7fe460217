"""Error bars from independent replicates of one estimate."""

import math

import numpy as np

from clustermc.support.arrays import Floats

#: Of chains, or of shifts where their number is fixed.
COUNT = 32


def standard_error(replicates: Floats) -> float:
    """The standard error of their mean, widened so that two of them cover 95.4%."""
    freedom = len(replicates) - 1
    student = 1 + 1.25 / freedom + 1.53 / freedom**2  # The expansion of t's quantile about 2.
    return student * float(np.std(replicates, ddof=1)) / math.sqrt(len(replicates))
