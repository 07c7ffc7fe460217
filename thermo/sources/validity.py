"""Where the theory agrees with the equation fitted to simulations."""

from typing import Any

import numpy as np

from clustermc.cluster.ionic_fluid import IonicFluid, records_of
from clustermc.support.numerics.arrays import Floats, Mask
from thermo.model import Model
from thermo.reference.equation import load_equations
from thermo.reference.fluid import ReferenceFluid
from thermo.reference.results import ReferenceState

_LN_GAMMA_TOLERANCE = 0.03
#: The relative miss of the osmotic coefficient up to which the theory counts as holding.
TOLERANCE = 0.05
_MARGIN = 0.008  # The least that is allowed for the reference's own miss.
_THINNEST, _POINTS = 1e-12, 100


def _reference(fluid: IonicFluid) -> ReferenceFluid | None:
    """The shipped equation of a fluid, if there is one."""
    found = records_of(fluid, load_equations().fluids.values())
    return ReferenceFluid(found[0].z, size_ratio=found[0].size_ratio) if found else None


def reference_states(
    fluid: IonicFluid, T: Floats, rho: Floats
) -> tuple[Mask, ReferenceState | None]:
    """Which of these states a shipped equation covers, and its values at those, if any."""
    if (reference := _reference(fluid)) is None:
        return np.zeros(T.shape, bool), None
    covered = np.array((T >= reference.settings.T_min) & (rho <= reference.settings.rho_max))
    return covered, reference.state(T[covered], rho[covered]) if covered.any() else None


def meets_reference(z: float, T: Floats, rho: Floats, ln_activity: Floats) -> Any:
    """Whether the reference covers each state with one phase, and has its ln gamma within 0.03."""
    good, true = reference_states(IonicFluid(z), np.asarray(T), np.asarray(rho))
    if true:
        miss = np.abs(np.asarray(ln_activity)[good] - true.ln_activity) / (z + 1)
        good[good] = (miss <= _LN_GAMMA_TOLERANCE) & ~true.two_phase
    return good[()]


def misses(model: Model, T: float) -> tuple[Floats, Floats, Floats] | None:
    """Rising densities along an isotherm, the theory's relative miss at each, and its error.

    None if no shipped equation covers this z and T. They end where the fluid has two phases.
    """
    reference = _reference(model.ionic_fluid)
    if reference is None or T < reference.settings.T_min:
        return None
    densest = min(reference.settings.rho_max, 0.9 * model.fluid.densest(np.array([T]))[0])
    rho = np.linspace(_THINNEST**0.2, densest**0.2, _POINTS) ** 5
    true = reference.state(T, np.minimum(rho, densest))
    kept = ~np.logical_or.accumulate(true.two_phase)
    phi, error = true.osmotic_coefficient[kept], true.osmotic_coefficient_error[kept]
    return rho[kept], model.state(T, rho[kept]).osmotic_coefficient / phi - 1, error / phi


def densest_validated(model: Model, T: float) -> float | None:
    """The rho up to which the miss, enlarged by two errors, is within the tolerance at T."""
    if (found := misses(model, T)) is None:
        return None
    rho, miss, error = found
    worst = np.maximum.accumulate(np.abs(miss) + np.maximum(2 * error, _MARGIN))
    return float(np.interp(TOLERANCE, worst, rho, left=0))
