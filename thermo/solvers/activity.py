"""The density of the stable phase at a given activity."""

from collections.abc import Callable

import numpy as np

from clustermc.errors import NotConvergedError, OutOfReachError
from clustermc.support.arguments.rounding import span
from clustermc.support.numerics.arrays import Floats

#: (T, rho) -> ln activity, and its derivative in ln rho.
Activity = Callable[[Floats, Floats], tuple[Floats, Floats]]
_MOST_STEPS = 200


def stable_density(
    activity: Activity, T: Floats, target: Floats, limits: tuple[Floats, Floats], gap: Floats
) -> Floats:
    """The rho within `limits` at which ln activity meets its `target`, outside the phases' `gap`.

    On either side of the gap the activity rises with the density. So Newton's method in ln rho is
    kept within a bracket, which is halved where a step would leave it.
    """
    if np.isnan(gap).any():
        raise NotConvergedError(
            f"at T = {T[np.isnan(gap[0])][0]:.6g} the coexistence curve is not known, so neither "
            "is the stable phase: give the density"
        )
    low, high = limits
    least, most = activity(T, low)[0], activity(T, high)[0]
    if (beyond := (target < least) | (target > most)).any():
        i = beyond.argmax()
        raise OutOfReachError(
            f"at T = {T[i]:.6g}, ln activity runs from {span(least[i], most[i])} as rho runs "
            f"from {low[i]:.3g} to {high[i]:.3g}: {target[i]:g} is beyond that"
        )
    is_liquid = target > activity(T, np.maximum(gap[0], low))[0]
    is_liquid |= gap[0] == 0
    low, high = np.log(np.where(is_liquid, [np.maximum(gap[1], low), high], [low, gap[0]]))
    ln_rho = np.clip(-5, low, high)
    for _ in range(_MOST_STEPS):
        value, slope = activity(T, np.exp(ln_rho))
        low, high = np.where(value < target, [ln_rho, high], [low, ln_rho])
        newton = ln_rho + (target - value) / np.maximum(slope, 1e-12)
        is_met = (np.abs(target - value) < 1e-13 * (100 + np.abs(target))) | (high - low < 1e-13)
        if is_met.all():
            return np.exp(ln_rho)
        moved = np.where((low < newton) & (newton < high), newton, (low + high) / 2)
        ln_rho = np.where(is_met, ln_rho, moved)
    raise NotConvergedError("no density was found for this activity")
