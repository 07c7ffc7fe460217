"""Error bars from independent replicates of one estimate."""

import math

import numpy as np

from clustermc.arrays import Floats

COUNT = 32
# Student's t with COUNT - 1 degrees of freedom needs 2.084 where a normal variable needs 2.
_SMALL_SAMPLE_FACTOR = 2.084 / 2


def standard_error(replicates: Floats) -> float:
    """The standard error of the mean of COUNT or more replicates, such that two cover 95.4%."""
    return _SMALL_SAMPLE_FACTOR * float(np.std(replicates, ddof=1)) / math.sqrt(len(replicates))
