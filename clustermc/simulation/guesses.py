"""Rough critical temperatures and liquid densities. They only say where a calculation starts."""

import numpy as np

# For z = 1 to 6: a temperature just below Tc, and a density beyond the liquid's there.
_T = (0.0485, 0.046, 0.040, 0.033, 0.0246, 0.0165)
_DENSEST = (0.25, 0.3, 0.36, 0.44, 0.5, 0.6)


def near_critical(z: float, size_ratio: float) -> tuple[float, float]:
    """A T and a density. Unequal sizes lower both, unless the cation is just a little larger."""
    if z < 1:
        return near_critical(1 / z, 1 / size_ratio)
    charges = np.arange(1, len(_T) + 1)
    asymmetry, best = (size_ratio - 1) / (size_ratio + 1), 0.25 * min(z - 1, 1)
    T = np.interp(z, charges, _T) * min(len(_T) / z, 1)
    T *= 1 - 0.65 * ((asymmetry - best) ** 2 - best**2)
    return float(f"{T:.3g}"), float(np.interp(z, charges, _DENSEST)) * (1 - 0.4 * asymmetry**2)
