"""Where the theory's osmotic coefficient agrees with the equation fitted to simulations."""

import numpy as np

from clustermc.support.numerics.arrays import Floats
from thermo.model import Model
from thermo.reference.equation import load_equations
from thermo.reference.fluid import ReferenceFluid

#: The relative miss up to which the theory counts as holding.
TOLERANCE = 0.05
_MARGIN = 0.008  # The least that is allowed for the reference's own miss.
_THINNEST, _POINTS = 1e-12, 100


def misses(model: Model, T: float) -> tuple[Floats, Floats, Floats] | None:
    """Rising densities along an isotherm, the theory's relative miss at each, and its error.

    None if no shipped equation covers this z and T. They end where the fluid has two phases.
    """
    if all(each.z != model.z or T < each.T_min for each in load_equations().fluids.values()):
        return None
    reference = ReferenceFluid(model.z)
    densest = min(reference.settings.rho_max, 0.9 * model.fluid.densest(np.array([T]))[0])
    rho = np.linspace(_THINNEST**0.2, densest**0.2, _POINTS) ** 5
    true = reference.state(T, np.minimum(rho, densest))
    kept = ~np.logical_or.accumulate(true.two_phase)
    phi, error = true.osmotic_coefficient[kept], true.osmotic_coefficient_error[kept]
    return rho[kept], model.state(T, rho[kept]).osmotic_coefficient / phi - 1, error / phi


def densest_validated(model: Model | ReferenceFluid, T: float) -> float | None:
    """The rho up to which the miss, enlarged by two errors, is within the tolerance at T."""
    if isinstance(model, ReferenceFluid):
        return model.settings.rho_max
    if (found := misses(model, T)) is None:
        return None
    rho, miss, error = found
    worst = np.maximum.accumulate(np.abs(miss) + np.maximum(2 * error, _MARGIN))
    return float(np.interp(TOLERANCE, worst, rho, left=0))
