"""A costly, smooth function of T at many temperatures, from its values at a few."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from clustermc.support.numerics.arrays import Floats

#: At one T: some values and then their errors, as two rows; or None where it has no value.
Node = Callable[[float], Floats | None]

_DEGREES = 4, 8, 16, 32
_TRUNCATION = 0.3  # The share of the tolerance that interpolating may take.


def _chebyshev_piece(
    node: Node, T: Floats, atol: Floats, scatter: float, power: int
) -> Floats | None:
    """Values and errors at rising T from one polynomial, or None if none will do.

    Its variable is the distance in ln T from the warm end, to the power 1 / `power`.
    A logarithm of K goes as 1/T when cold, so it is T / (1 + T) times that which is interpolated.
    """
    width, known = np.log(T[-1] / T[0]), dict[int, Floats | None]()
    places, weight = 1 - 2 * (np.log(T[-1] / T) / width) ** (1 / power), (T / (1 + T))[:, None]
    for degree in (each for each in _DEGREES if each + 1 < len(T)):
        steps = np.arange(degree + 1) * (_DEGREES[-1] // degree)  # So that nodes are used again.
        x = -np.cos(np.pi * steps / _DEGREES[-1])
        at = np.clip(T[-1] * np.exp(-width * ((1 - x) / 2) ** power), T[0], T[-1])
        at[0], at[-1], found = T[0], T[-1], []
        for step, each in zip(steps.tolist(), at.tolist(), strict=True):
            value = known[step] = known[step] if step in known else node(each)
            if value is None or not np.isfinite(value).all():
                return None
            found.append(value * each / (1 + each))
        values, errors = np.swapaxes(found, 0, 1)
        to_series = np.linalg.inv(chebyshev.chebvander(x, degree))
        # The last two terms, beyond what the nodes' errors put in them, bound all that follow.
        noise = np.sqrt(to_series[-2:] ** 2 @ errors**2)
        tail = np.maximum(np.abs(to_series[-2:] @ values) - scatter * noise, 0).sum(axis=0)
        # But past a corner the terms fall slowly, and the rest is then more.
        earlier, last = np.abs(to_series[-4:] @ values).reshape(2, 2, -1).sum(axis=1)
        fall = np.minimum(last / np.maximum(earlier, 1e-300), 0.6)
        tail *= np.maximum(3 * fall / (1 - fall), 1)
        if (tail <= _TRUNCATION * atol * weight[0]).all():
            shares = chebyshev.chebvander(places, degree) @ to_series
            total = np.sqrt(shares**2 @ errors**2 + tail**2) / weight
            # Over a wide range the errors of the warm nodes would swamp the cold end.
            allowed = np.maximum(atol, 1.2 * (errors * (1 + 1 / at[:, None])).max(axis=0))
            return np.stack([shares @ values / weight, total]) if (total <= allowed).all() else None
    return None


def interpolated(
    node: Node, T: Floats, atol: Floats, is_sampled: bool = True, ends_steeply: bool = False
) -> Floats:
    """Values and errors, of shape (2, temperatures, values), at a flat array of T.

    Where there is a corner, or the function ends, the range is halved until few temperatures are
    left, and those are computed one by one. So `node` may be called at any T within their range,
    and may return None only where none of them lies.

    Args:
        atol: for each value. The nodes' own errors should be about 0.9 of it or less.
        is_sampled: whether those are standard errors. If not they are bounds, and the nodes
            scatter far less, so that they must not excuse what a corner leaves.
        ends_steeply: whether the function goes like a square root at the highest T.
    """

    def piece(some: Floats) -> Floats:
        if len(some) <= _DEGREES[0] + 1:
            return np.stack([np.asarray(node(each)) for each in some.tolist()], axis=1)
        power = 2 if ends_steeply and some[-1] == T.max() else 1
        found = _chebyshev_piece(node, some, atol, 2.5 if is_sampled else 0.2, power)
        if found is not None:
            return found
        middle = int(np.searchsorted(some, np.sqrt(some[0] * some[-1])).clip(1, len(some) - 1))
        return np.concatenate([piece(some[:middle]), piece(some[middle:])], axis=1)

    distinct, where = np.unique(T, return_inverse=True)
    return piece(distinct)[:, where]
