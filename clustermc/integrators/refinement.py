"""A finer fit of rqmc's map, which repays its cost only in a long run.

Each angle's centre and width get terms in the products of earlier angles, and the uniform number v
behind it is warped into u = v + (1 - x^2) P(x), with x = 2v - 1 and a polynomial P.

Under a perfect map the weighted samples have a uniform v, whatever the earlier angles are. So each
round moves the centre by the regression of x on those, and the width by that of x^2. It then gives
u a density in proportion to the rms weight, as in Lepage, J. Comput. Phys. 27, 192 (1978).
"""

from functools import partial

import numpy as np
from numpy.polynomial import polynomial

from clustermc.integrators import sobol
from clustermc.kernels import moments, transport
from clustermc.kernels.transport import WARP_TERMS, Draws, Transport
from clustermc.support.numerics.arrays import Floats, Integers
from clustermc.support.numerics.threads import parallel_map

_ROUNDS, _PARTS, _BLOCKS = 4, 2, 48  # A round draws some parts, each of so many blocks.
_CENTRE_GAIN, _WIDTH_GAIN = 0.8, 0.35  # Of a round's corrections.
_HEAVIEST = 20.0  # A weight counts for no more than this many mean ones.
_MOST_SQUARE = 50.0  # Of the weights over their mean. Beyond it too few count for a regression.
_FOR_GRAM = 2048  # The normal equations only scale a step, so they get by with fewer samples.
_RIDGE = 1e-3
_BINS = 16
_PROBES = np.linspace(0, 1, 65)
_X = 2 * _PROBES - 1
_BASIS = polynomial.polyvander(_X, WARP_TERMS - 1) * (1 - _X[:, None] ** 2)
_LEAST_SLOPE = 0.3  # Of u in v, which keeps the warp monotone.


def _columns(m: int) -> Integers:
    """The columns of a refined map that hold 1, then each angle followed by its products."""
    angles = 2 * m - 4  # The last is followed by none.
    first_product = 3 * m - 2 + np.cumsum(np.arange(angles))
    return np.concatenate(
        [[0], *([m + 1 + j, *(first_product[j] + np.arange(j + 1))] for j in range(angles))]
    )


def _features(angles: Floats) -> Floats:
    """What the columns of `_columns` multiply, for each sample."""
    count = len(angles) - 1
    features = np.ones((1 + count * (count + 3) // 2, angles.shape[1]))
    for j, angle in enumerate(angles[:-1]):
        row = 1 + j * (j + 3) // 2
        features[row] = angle
        np.multiply(angle, angles[: j + 1], out=features[row + 1 : row + j + 2])
    return features


def _mean_products(left: Floats, right: Floats, weight: Floats) -> Floats:
    products = np.zeros((len(left), len(right)))
    moments.add_products(left, right, weight / weight.sum(), products)
    return products


def _padded(mapping: Transport) -> Transport:
    """The map with room for the products and warps, and with no slopes in the radii."""
    m, size = mapping.m, len(mapping.centre)
    tables = np.zeros((2, size, _columns(m).max() + 1))
    tables[:, :, : size + 1] = mapping.centre, mapping.widening
    tables[:, :, 1 : m + 1] = 0
    return mapping._replace(
        centre=tables[0], widening=tables[1], warp=np.zeros((size - m, WARP_TERMS))
    )


def _sums(mapping: Transport, part: tuple[Draws, Floats]) -> tuple[Floats, Floats, Floats]:
    """Mean products of the features with each other and with the misses; and w^2 by v."""
    m, columns, (draws, weight) = mapping.m, _columns(mapping.m), part
    features = _features(draws.coordinates[m:])
    warped = _PROBES + mapping.warp @ _BASIS.T
    v = np.array([np.interp(u, at, _PROBES) for u, at in zip(draws.u[m:], warped, strict=True)])
    x, typical = 2 * v - 1, mapping.width[m:, None]
    widening = np.einsum("af,fi->ai", mapping.widening[m:, columns], features)
    width = typical * np.minimum((1 + widening * (0.5 + 0.125 * widening)) ** 2, 2)
    misses = np.vstack([x * width, (x * x - 1 / 3) / np.sqrt(4 / 45)])
    few = features[:, :_FOR_GRAM].copy()
    bins = np.minimum(v * _BINS, _BINS - 1).astype(int)
    squares = np.array([np.bincount(each, weight**2, _BINS) for each in bins], float)
    return (
        _mean_products(few, few, weight[:_FOR_GRAM]),
        _mean_products(misses, features, weight),
        squares,
    )


def _rewarped(terms: Floats, squares: Floats) -> Floats:
    """The coefficients of P for one angle, from the sums of squared weights in bins of v."""
    below = np.append(0, np.cumsum(np.sqrt(squares + 1e-3 * squares.sum())))
    v = np.interp(_PROBES, below / below[-1], np.linspace(0, 1, _BINS + 1))
    new = np.linalg.lstsq(_BASIS, np.interp(v, _PROBES, _PROBES + _BASIS @ terms) - _PROBES)[0]
    steepest_fall = -np.min(np.diff(_BASIS @ new) / np.diff(_PROBES))
    return new / max(steepest_fall / (1 - _LEAST_SLOPE), 1)


def _corrected(mapping: Transport, gram: Floats, misses: Floats, squares: Floats) -> Transport:
    m, columns, angles = mapping.m, _columns(mapping.m), np.arange(len(squares))
    # One Cholesky factor serves the nested regressions of every angle on its predecessors.
    whiten = np.linalg.inv(np.linalg.cholesky(gram + _RIDGE**2 * np.eye(len(gram))))
    earlier = np.arange(len(gram)) <= angles[:, None] * (angles[:, None] + 3) // 2
    shift, stretch = ((each @ whiten.T * earlier) @ whiten for each in np.split(misses, 2))
    stretch[:, 0] -= stretch @ gram[0]  # The mean width is left to the warp.
    centre, widening = mapping.centre.copy(), mapping.widening.copy()
    centre[m:, columns] += _CENTRE_GAIN * shift * earlier
    widening[m:, columns] += _WIDTH_GAIN * stretch * earlier
    warp = np.array([_rewarped(*each) for each in zip(mapping.warp, squares, strict=True)])
    return mapping._replace(centre=centre, widening=widening, warp=warp)


def refined(mapping: Transport, rng: np.random.Generator, threads: int) -> Transport:
    """The map whose pilot had the most even weights. The pilots are then thrown away."""
    best, least_square = mapping, np.inf
    for attempt in range(_ROUNDS + 1):
        shifts = sobol.random_shifts(_PARTS, len(mapping.centre), rng)
        draws = parallel_map(partial(transport.draw, mapping, blocks=_BLOCKS), shifts, threads)
        ln_weights = np.array([each.ln_weight for each in draws])
        weights = np.exp(ln_weights - ln_weights.max())
        weights /= weights.mean()
        if (square := np.square(weights).mean()) < least_square:
            best, least_square = mapping, square
        if square > _MOST_SQUARE:
            break
        if attempt == 0:
            mapping = _padded(mapping)
        if attempt < _ROUNDS:
            parts = zip(draws, np.minimum(weights, _HEAVIEST), strict=True)
            sums = parallel_map(partial(_sums, mapping), parts, threads)
            mapping = _corrected(
                mapping, *(np.mean(each, axis=0) for each in zip(*sums, strict=True))
            )
    return best
