"""Where the gas is good to 0.03 in ln gamma. The limits are read off the reference equation."""

from dataclasses import replace

import numpy as np

from clustermc.cluster.sizes import BOND_LENGTH
from clustermc.support.numerics.arrays import Floats, Mask
from thermo.gas.mixture import Mixture
from thermo.theory.free_energy import CLOSE_PACKING

TOLERANCE = 0.03
#: The share of the ions that may be in clusters which the gas lacks.
MOST_MISSING = 0.05

#: Temperatures, and the rho b^3 up to which second virial coefficients are enough at each.
_CROWDING = (0.05, 0.07, 0.15, 0.25), (0.064, 0.017, 0.017, 0.081)
#: With them ln gamma is off by this when dilute, and too high by the whole tolerance at that limit.
_MARGIN = 0.006


def _volume(bond_length: float) -> float:
    """b^3. A bond shorter than the usual one is no better, as it leaves more attraction outside."""
    return max(bond_length, BOND_LENGTH**2 / bond_length) ** 3


def has_good_shares(bond_length: float, rho: Floats, missing: Floats) -> Mask:
    """Whether the shares of the gas with second virial coefficients are good to 0.03."""
    return np.asarray((rho * _volume(bond_length) <= _CROWDING[1][-1]) & (missing <= MOST_MISSING))


def crowding(mixture: Mixture, rho: Floats) -> Floats:
    """The density over the highest at which second virial coefficients are enough."""
    return rho * _volume(mixture.bond_length) / np.interp(mixture.T, *_CROWDING)


def in_range(mixture: Mixture, rho: Floats, ln_activity: Floats, missing: Floats) -> Mask:
    """Whether each state is good. A gas without those coefficients is held to one with them."""
    crowded = crowding(mixture, rho)
    good = (crowded <= 1) & (missing <= MOST_MISSING)
    if mixture.interaction != "second virial" and good.any():
        better = replace(mixture, interaction="second virial")
        other = better.solve(rho[good], ln_activity[good], CLOSE_PACKING, 1e-3).ln_activity
        above = (ln_activity[good] - other) / (mixture.fluid.z + 1)
        room = TOLERANCE - _MARGIN * max(BOND_LENGTH / mixture.bond_length, 1) ** 2
        good[good] = (above > -room) & (above < room - TOLERANCE * crowded[good])
    return good
