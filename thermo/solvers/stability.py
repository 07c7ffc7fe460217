"""Whether a uniform state would rather split into two phases."""

import contextlib
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from clustermc.support.numerics.arrays import Floats, Mask
from thermo.errors import NoCriticalPointError, NotConvergedError, OutsideTableError
from thermo.solvers.continuation import TwoPhaseCurve

_MARGIN = 1e-7  # A state on the coexistence curve, to the solver's precision, is stable.
_CHUNK = 2048


def _coexisting_densities(curve: TwoPhaseCurve, T: Floats) -> Floats:
    """The vapor's and the liquid's density at ascending T below Tc; NaN where the curve is lost."""
    densities = np.full((2, len(T)), np.nan)
    traced = np.flatnonzero(T >= curve.lowest(T[0]))
    for start in range(0, len(traced), _CHUNK):
        part = traced[start : start + _CHUNK]
        with contextlib.suppress(NotConvergedError):
            densities[:, part] = [phase.rho for phase in curve.at(T[part])]
    return densities


def stability(
    coexistence: Callable[[], TwoPhaseCurve], T: Floats, rho: Floats, rises: Mask
) -> NDArray[np.str_]:
    """The field `State.stability`, for states whose pressure `rises` with the density or not."""
    labels = np.where(rises, "stable", "unstable").astype("U12")
    try:
        curve = coexistence()
    except NoCriticalPointError:
        return labels
    except (NotConvergedError, OutsideTableError):
        labels[rises] = "undetermined"
        return labels
    cold = np.flatnonzero(rises & (T < curve.Tc))
    if cold.size:
        isotherms, index = np.unique(T[cold], return_inverse=True)
        vapor, liquid = _coexisting_densities(curve, isotherms)[:, index]
        inside = (vapor * (1 + _MARGIN) < rho[cold]) & (rho[cold] < liquid * (1 - _MARGIN))
        labels[cold[inside]], labels[cold[np.isnan(vapor)]] = "metastable", "undetermined"
    return labels
