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
    return rows, theory / rows["osmotic_coefficient"] - 1


def _first_crossing(rho: Floats, miss: Floats) -> float:
    """The density up to which the miss stays within the tolerance, as far as it was simulated."""
    for i in np.flatnonzero(np.abs(miss) > TOLERANCE)[:1]:
        if i == 0:
            return float(rho[0] * (TOLERANCE / miss[0]) ** 2)  # Dilute terms go as its square root.
        share = (np.copysign(TOLERANCE, miss[i]) - miss[i - 1]) / (miss[i] - miss[i - 1])
        return float(rho[i - 1] * (rho[i] / rho[i - 1]) ** share)
    return float(rho[-1])


def densest_validated(model: Model, T: float) -> float | None:
    """The rho up to which the theory holds at T; None if no simulations bracket this T."""
    rows, miss = misses(model)
    isotherms = np.unique(rows["T"])
    if len(isotherms) < 2 or not isotherms[0] * 0.999 <= T <= isotherms[-1] * 1.001:
        return None
    # Every isotherm was simulated at the same molarities, so the misses are interpolated at each.
    upper = int(np.clip(np.searchsorted(isotherms, T), 1, len(isotherms) - 1))
    pair = isotherms[upper - 1 : upper + 1]
    share = np.interp(np.log(T), np.log(pair), [0, 1])
    cold, hot = (np.array([np.log(rows["rho"][on]), miss[on]]) for on in rows["T"] == pair[:, None])
    count = min(cold.shape[1], hot.shape[1])
    ln_rho, between = (1 - share) * cold[:, :count] + share * hot[:, :count]
    return _first_crossing(np.exp(ln_rho), between)
