"""Arithmetic on truncated power series. Row k holds coefficient k for a batch of points."""

import numpy as np

from clustermc.kernels.compile import helper, kernel, shared_kernel
from clustermc.support.numerics.arrays import Floats


@helper
def _add_product(factor: float, left: Floats, right: Floats, out: Floats) -> None:
    for i in range(len(out)):
        out[i] += factor * left[i] * right[i]


@kernel
def multiply(left: Floats, right: Floats, out: Floats) -> None:
    """Add the product of two series to `out`."""
    for n in range(len(out)):
        for k in range(n + 1):
            _add_product(1.0, left[k], right[n - k], out[n])


@shared_kernel
def raise_to(base: Floats, exponent: float, out: Floats) -> None:
    """Store a power of a series whose constant term is the same at every point."""
    constant = base[0, 0]
    for n in range(len(out)):
        start = 0.0 if n else constant**exponent
        for i in range(out.shape[1]):
            out[n, i] = start
        for k in range(1, n + 1):
            _add_product((k * (exponent + 1.0) - n) / (n * constant), base[k], out[n - k], out[n])


@helper
def _add_scaled(factor: Floats, series: Floats, out: Floats) -> None:
    """Add the product of `series` and `factor`, a polynomial in the square of the variable."""
    for k in range(len(factor)):
        for n in range(2 * k, len(out)):
            scale, source, target = factor[k], series[n - 2 * k], out[n]
            for i in range(len(target)):
                target[i] += scale * source[i]


@kernel
def boltzmann_sums(
    cosines: Floats,
    measure: Floats,
    products: Floats,
    squares: Floats,
    coupling: float,
    work: Floats,
    out: Floats,
) -> None:
    """Sum the even terms of measure * exp(anharmonic energy / T) over the batch, in sqrt(T).

    `cosines[pair]` are series. With s = 1/r, `products[node, pair]` is s_i s_j and `squares` is
    s_i^2 + s_j^2, as quadratics in T. Coefficient j for each radial node is added to out[node, j].
    `work` has room for three series.
    """
    square, inverse, repulsion = work[0], work[1], work[2]
    factor = np.empty(3)
    for node in range(len(products)):
        repulsion.fill(0.0)
        for pair in range(len(cosines)):
            # 1/r_ij = s_i s_j / sqrt(s_i^2 + s_j^2 - 2 s_i s_j cos)
            square.fill(0.0)
            for k in range(3):
                factor[k] = -2.0 * products[node, pair, k]
                if 2 * k < len(square):
                    square[2 * k].fill(squares[node, pair, k])
            _add_scaled(factor, cosines[pair], square)
            raise_to(square, -0.5, inverse)
            _add_scaled(products[node, pair], inverse, repulsion)
        boltzmann, total = inverse, square[0]
        for n in range(len(repulsion) - 2):
            boltzmann[n].fill(0.0 if n else 1.0)
            for k in range(1, n + 1):
                _add_product(-coupling * k / n, repulsion[k + 2], boltzmann[n - k], boltzmann[n])
        for j in range(out.shape[1]):
            total.fill(0.0)
            for k in range(2 * j + 1):
                _add_product(1.0, measure[k], boltzmann[2 * j - k], total)
            for i in range(len(total)):
                out[node, j] += total[i]
