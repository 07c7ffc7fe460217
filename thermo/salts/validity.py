"""Where the theory's osmotic coefficient agrees with simulations of the same ions."""

from functools import cache

import numpy as np

from clustermc.support.numerics.arrays import Floats
from clustermc.support.storage import files
from thermo.model import Model

#: The relative miss up to which the theory counts as holding.
TOLERANCE = 0.05


@cache
def simulated() -> np.ndarray:
    """The states of `scripts/simulate_salts.py`, as an array with named columns."""
    rows = np.genfromtxt(files.shipped("salt_simulations.csv"), delimiter=",", names=True)
    rows.flags.writeable = False
    return rows


def misses(model: Model) -> tuple[np.ndarray, Floats]:
    """The simulated states of a model's z that it covers, and its relative miss at each."""
    rows, (low, high) = simulated(), model.T_range
    rows = rows[(rows["z"] == model.settings.z) & (rows["T"] >= low) & (rows["T"] <= high)]
    if len(rows):
        rows = rows[rows["rho"] < 0.9 * model.fluid.densest(rows["T"])]
    theory = model.state(rows["T"], rows["rho"]).osmotic_coefficient if len(rows) else np.zeros(0)
    return rows, theory / (rows["osmotic_coefficient"] - rows["energy_box_shift"] / 3) - 1


def _last_within(miss: Floats) -> float:
    """How far along an isotherm's states the size of the miss stays within the tolerance.

    It is counted in states from the first, and is negative if even that one misses.
    """
    if not (beyond := miss > TOLERANCE).any():
        return len(miss) - 1.0
    if (i := int(beyond.argmax())) == 0:
        return -1.0
    # The miss may rise early in the interval, so only half of the straight line's way counts.
    return float(i - 1 + 0.5 * (TOLERANCE - miss[i - 1]) / (miss[i] - miss[i - 1]))


def densest_validated(model: Model, T: float) -> float | None:
    """The rho up to which the theory holds at T; None if no simulations bracket this T.

    Every isotherm was simulated at the same molarities. Between two, the lower limit holds, and
    each miss is enlarged by the simulation's standard error.
    """
    rows, miss = misses(model)
    miss = np.abs(miss) + rows["osmotic_coefficient_error"] / rows["osmotic_coefficient"]
    isotherms = np.unique(rows["T"])
    if len(isotherms) < 2 or not isotherms[0] * 0.999 <= T <= isotherms[-1] * 1.001:
        return None
    upper = int(np.clip(np.searchsorted(isotherms, T), 1, len(isotherms) - 1))
    pair = isotherms[upper - 1 : upper + 1]
    share, sides = np.interp(np.log(T), np.log(pair), [0, 1]), rows["T"] == pair[:, None]
    weighted = [(w, on) for w, on in zip([1 - share, share], sides, strict=True) if w > 1e-3]
    place = min(_last_within(miss[on]) for _, on in weighted)
    ln_rho = sum(
        w * np.interp(place, range(on.sum()), np.log(rows["rho"][on])) for w, on in weighted
    )
    # Below the first state the miss falls at least as the square root of the density.
    first = max(miss[on][0] for _, on in weighted)
    return float(np.exp(ln_rho / sum(w for w, _ in weighted)) * min(TOLERANCE / first, 1) ** 2)
