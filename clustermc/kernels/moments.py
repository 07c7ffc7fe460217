"""Weighted sums over stored samples. Unlike BLAS they add in one fixed order, on one thread."""

import math

from clustermc.kernels.compile import kernel, shared_kernel
from clustermc.support.numerics.arrays import Floats


@kernel
def add_products(left: Floats, right: Floats, weight: Floats, out: Floats) -> None:
    """Add sum_i weight[i] left[a, i] right[b, i] to out[a, b]."""
    for a in range(len(left)):
        for b in range(len(right)):
            total = 0.0
            for i in range(len(weight)):
                total += weight[i] * left[a, i] * right[b, i]
            out[a, b] += total


@kernel
def add_root_histogram(u: Floats, weight: Floats, out: Floats) -> None:
    """Add weight[i] to the bin of sqrt(u[k, i]) for every row k; the bins divide [0, 1]."""
    for k in range(len(u)):
        for i in range(len(weight)):
            out[min(int(math.sqrt(u[k, i]) * len(out)), len(out) - 1)] += weight[i]


@shared_kernel
def add_legendre(cosine: Floats, weight: Floats, work: Floats, out: Floats) -> None:
    """Add sum_i weight[i] P_l(cosine[i]) to out[l - 1], l >= 1. `work` is (2, samples)."""
    previous, current = work[0], work[1]
    for i in range(len(weight)):
        previous[i], current[i] = 0.0, weight[i]
    for degree in range(1, len(out) + 1):
        rise, fall = (2 * degree - 1) / degree, (degree - 1) / degree
        total = 0.0
        for i in range(len(weight)):
            following = rise * cosine[i] * current[i] - fall * previous[i]
            previous[i], current[i] = current[i], following
            total += following
        out[degree - 1] += total
