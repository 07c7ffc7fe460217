"""Arithmetic on truncated power series. Row k holds coefficient k for a batch of points."""

from clustermc.kernels.compile import helper, kernel, shared_kernel
from clustermc.support.numerics.arrays import Floats, Integers


@helper
def _convolve(
    left: Floats, right: Floats, n: int, first: int, offset: float, slope: float, out: Floats
) -> None:
    """Add (offset + slope k) left[k] right[n - k] to `out`, for k from `first` to n.

    Four terms in a pass save loads and stores.
    """
    rest = first + (n + 1 - first) % 4
    for k in range(first, rest):
        a, b, factor = left[k], right[n - k], offset + slope * k
        for i in range(len(out)):
            out[i] += factor * a[i] * b[i]
    for k in range(rest, n + 1, 4):
        a, c, e, g = left[k], left[k + 1], left[k + 2], left[k + 3]
        b, d, f, h = right[n - k], right[n - k - 1], right[n - k - 2], right[n - k - 3]
        factor = offset + slope * k
        for i in range(len(out)):
            total = factor * a[i] * b[i] + (factor + slope) * c[i] * d[i]
            out[i] += (
                total + (factor + 2 * slope) * e[i] * f[i] + (factor + 3 * slope) * g[i] * h[i]
            )


@helper
def _fill(row: Floats, value: float) -> None:
    for i in range(len(row)):
        row[i] = value


@kernel
def multiply(left: Floats, right: Floats, out: Floats) -> None:
    """Add the product of two series to `out`."""
    for n in range(len(out)):
        _convolve(left, right, n, 0, 1.0, 0.0, out[n])


@shared_kernel
def raise_to(base: Floats, exponent: float, out: Floats) -> None:
    """Store a power of a series whose constant term is the same at every point."""
    constant = base[0, 0]
    _fill(out[0], constant**exponent)
    for n in range(1, len(out)):
        _fill(out[n], 0.0)
        _convolve(base, out, n, 1, -1.0 / constant, (exponent + 1.0) / (n * constant), out[n])


@helper
def _add_scaled(times: float, factor: Floats, series: Floats, out: Floats) -> None:
    """Add `times` the product of `series` and `factor`, a polynomial in the variable's square."""
    for k in range(len(factor)):
        for n in range(2 * k, len(out)):
            scale, source, target = times * factor[k], series[n - 2 * k], out[n]
            for i in range(len(target)):
                target[i] += scale * source[i]


@kernel
def boltzmann_sums(
    cosines: Floats,
    measure: Floats,
    pairs: Integers,
    products: Floats,
    squares: Floats,
    members: Integers,
    coupling: float,
    work: Floats,
    out: Floats,
) -> None:
    """Sum the even terms of measure * exp(anharmonic energy / T) over the batch, in sqrt(T).

    `cosines[pair]` are series. The radial nodes share their pairs of radii: number u is that of
    `pairs[u]`, and `members[node]` lists a node's. With s = 1/r, `products[u]` is s_i s_j and
    `squares[u]` is s_i^2 + s_j^2, as quadratics in T. Coefficient j for each node is added to
    out[node, j]. `work` has room for a series for each u, and two more.
    """
    square, inverse = work[-1], work[-2]
    for u in range(len(pairs)):  # 1/r_ij = s_i s_j / sqrt(s_i^2 + s_j^2 - 2 s_i s_j cos)
        for n in range(len(square)):
            _fill(square[n], squares[u, n // 2] if n % 2 == 0 and n < 6 else 0.0)
            _fill(work[u, n], 0.0)
        _add_scaled(-2.0, products[u], cosines[pairs[u]], square)
        raise_to(square, -0.5, inverse)
        _add_scaled(1.0, products[u], inverse, work[u])
    repulsion, boltzmann, total = square, inverse, square[-1]
    for node in range(len(members)):
        _fill(boltzmann[0], 1.0)
        for n in range(1, len(square) - 2):
            row = repulsion[n]
            _fill(row, 0.0)
            for u in members[node]:
                source = work[u, n + 2]
                for i in range(len(row)):
                    row[i] += source[i]
            _fill(boltzmann[n], 0.0)
            _convolve(repulsion, boltzmann, n, 1, 0.0, -coupling / n, boltzmann[n])
        for j in range(out.shape[1]):
            _fill(total, 0.0)
            _convolve(measure, boltzmann, 2 * j, 0, 1.0, 0.0, total)
            part = 0.0
            for i in range(len(total)):
                part += total[i]
            out[node, j] += part
