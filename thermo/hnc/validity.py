"""Where the integral equation gives a neutral salt's ln gamma to 0.02.

The range was mapped against the reference equation and against simulations of unequal ions. It is
set by the strongest attraction at contact, in kT, which is 1 / T for one salt.
"""

import numpy as np

from clustermc.support.numerics.arrays import Floats, Mask
from thermo.hnc.thermodynamics import packing_fraction

TOLERANCE = 0.02
_STRONGEST = 6.0
#: The highest packing fraction at each strength of attraction.
_ATTRACTIONS, _PACKINGS = (5.15, 6.0, 8.0), (0.26, 0.12, 0.03)
_MOST_RATIO = 4 * (1 + 1e-9)  # Of two diameters, and of two charges.
#: The attraction counts so much more if diameters differ twofold, or charges over threefold.
_PENALTY = 0.35

BEYOND = (
    f"ln gamma may be off by more than {TOLERANCE}, as the ions attract too strongly, are packed "
    "too densely, or differ more than fourfold"
)


def densest(charges: Floats, diameters: Floats, present: Mask, bjerrum: Floats) -> Floats:
    """The highest packing fraction in range for each state, or -1 if there is none."""
    meet = present[:, :, None] | present[:, None]
    contacts = (diameters[:, :, None] + diameters[:, None]) / 2
    products, sizes = -np.outer(charges, charges), np.where(charges, np.abs(charges), 1)
    ratios = np.where(products > 0, sizes[:, None] / sizes, 1) * meet
    charge_ratio = ratios.max(axis=(1, 2))
    size_ratio = np.where(meet, diameters[:, :, None] / diameters[:, None], 1).max(axis=(1, 2))
    attraction = bjerrum * (meet * products / contacts).max(axis=(1, 2))
    unlike = _PENALTY * np.minimum(np.log2(size_ratio), 1)
    weighted = attraction * (1 + unlike + _PENALTY * (charge_ratio > 3 * (1 + 1e-9)))
    is_mapped = np.maximum(charge_ratio, size_ratio) <= _MOST_RATIO
    is_weak = attraction * (1 + unlike / 2) <= _STRONGEST
    return np.where(is_mapped & is_weak, np.interp(weighted, _ATTRACTIONS, _PACKINGS), -1)


def in_range(charges: Floats, diameters: Floats, rho: Floats, bjerrum: Floats) -> Mask:
    """Whether the promise holds at each state."""
    return packing_fraction(diameters, rho) <= densest(charges, diameters, rho > 0, bjerrum)
