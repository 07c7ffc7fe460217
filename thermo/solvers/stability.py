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
    """The vapor's and the liquid's density at T below Tc; NaN where the curve is lost."""
    T, index = np.unique(T, return_inverse=True)
    densities = np.full((2, len(T)), np.nan)
    traced = np.flatnonzero(T >= curve.lowest(T[0]))
    for start in range(0, len(traced), _CHUNK):
        part = traced[start : start + _CHUNK]
        with contextlib.suppress(NotConvergedError):
            densities[:, part] = [phase.rho for phase in curve.at(T[part])]
    return densities[:, index]


def phase_gap(coexistence: Callable[[], TwoPhaseCurve], T: Floats) -> Floats:
    """The densities between which the fluid has two phases: 0 if it has one, and NaN if unknown."""
    gap = np.zeros((2, len(T)))
    try:
        curve = coexistence()
    except NoCriticalPointError:
        return gap
    except (NotConvergedError, OutsideTableError):
        return gap + np.nan
    if (cold := T < curve.Tc).any():
        gap[:, cold] = _coexisting_densities(curve, T[cold])
    return gap


def is_between(gap: Floats, rho: Floats) -> Mask:
    """Whether each density lies within its gap."""
    return (gap[0] * (1 + _MARGIN) < rho) & (rho < gap[1] * (1 - _MARGIN))


def stability(gap: Floats, rho: Floats, rises: Mask) -> NDArray[np.str_]:
    """The field `State.stability`, for states whose pressure `rises` with the density or not."""
    cases = [~rises, np.isnan(gap[0]), is_between(gap, rho)]
    return np.select(cases, ["unstable", "undetermined", "metastable"], "stable")
