"""What a move costs, and how a round of a walk in N shares its moves among the windows.

The variance of the rise of ln Q across a window goes as 1 over its round trips. A dense window can
need 30 times the moves of a thin one for each of those, and beyond the liquid it hardly affects Tc.
"""

from typing import Any

import numpy as np

from clustermc.support.numerics.arrays import Floats, Integers

_LEAST_SHARE = 0.2
_MOST_FOR_ROUND_TRIPS = 0.8


def move_cost(ions: Any) -> Any:
    """The time of one move, in pair terms: a loop over the ions, and a fixed overhead."""
    return ions + 150


def shares(
    ions: Floats, moves: Floats, round_trips: Floats, needed: int, importance: Floats
) -> Floats:
    """Each window's moves in the next round, over their mean.

    A part of the round evens out the round trips, and fades as they grow beyond those needed. No
    window rests, since the test for drift needs every one in both halves of a run.

    Args:
        ions, moves, round_trips: in each window, so far.
        needed: the round trips that every window must have.
        importance: how much the result changes with the rise of ln Q across each window.
    """
    per_trip = moves / (round_trips + 0.5)
    # Neyman's allocation gives the least variance in a given time.
    wanted = importance * np.sqrt(per_trip / move_cost(ions))
    wanted /= wanted.sum()
    part = min((needed / (round_trips.min() + 0.5)) ** 2, _MOST_FOR_ROUND_TRIPS)
    wanted += part * (per_trip / per_trip.sum() - wanted)
    wanted = np.maximum(wanted, _LEAST_SHARE / len(wanted))
    return wanted / wanted.mean()


def importance_for_shape(P: Floats, windows: Integers) -> Floats:
    """For a result that follows from this distribution of N: 1 between its quartiles, else less."""
    below = np.cumsum(P)
    each = np.clip(4 * np.minimum(below, 1 - below), 0, 1)
    return np.array([each[low:high].mean() for low, high in windows]) + 1e-9
