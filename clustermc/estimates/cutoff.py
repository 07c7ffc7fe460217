"""The optimal cutoff: the interior minimum of dK/dR.

As a function of x = ln(R - 1), the slope of ln(dK/dR) starts positive, dips, and rises again. The
cutoff is the upper zero of that slope. As T rises the dip grows shallow, and the minimum ceases to
exist when the bottom of the dip reaches zero.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import Polynomial

from clustermc import integrators, limits
from clustermc.cluster import Cluster
from clustermc.errors import NoCutoffError, NotConvergedError
from clustermc.estimates.shell import Shell
from clustermc.integrators.interface import Effort, Integral

#: The relative standard error to which R is found, at least.
PRECISION = 4e-4
_SEARCH_STEP = 0.1
_FINAL_STEP = 0.02
_LONGEST_MOVE = 0.7
_MOST_MOVES = 60


@dataclass(frozen=True)
class Cutoff:
    """A radius, its standard error, and d ln K / d ln R there where that error matters."""

    R: float
    R_error: float = 0.0
    leverage: float = 0.0

    @property
    def ln_K_error(self) -> float:
        """What the error of R adds to that of ln K."""
        return self.leverage * self.R_error / self.R


def _first_guess(cluster: Cluster, T: float) -> float:
    """The upper zero or else the dip of the slope, with all other satellites held at contact."""
    x = np.linspace(math.log(0.3), math.log(1 + 1 / T), 200)
    r = 1 + np.exp(x)
    slope = np.gradient(2 * np.log(r) + (1 / r - cluster.ground_state.repulsion(r) / cluster.z) / T, x)
    return float(x[slope < 0][-1] if slope.min() < 0 else x[slope.argmin()])


def _move(slope: Polynomial, to_bottom: bool) -> float:
    """The offset of the slope's upper zero or else its dip, judged from three Taylor terms."""
    value, rise, bend = slope.coef[:3]
    discriminant = rise**2 - 4 * value * bend
    if not to_bottom and discriminant > 0 and (rise > 0 or bend > 0):
        return float(-2 * value / (rise + math.sqrt(discriminant)))
    return float(-rise / (2 * bend)) if bend > 0 else -math.copysign(math.inf, rise)


def _search(cluster: Cluster, T: float, effort: Effort, to_bottom: bool = False) -> tuple[float, float]:
    """Close in on the upper zero, or on the dip if there is none. Returns x and the slope there."""
    low, high = math.log(min(T, 1) / 2), math.log(10 + 10 / T)
    x = min(max(_first_guess(cluster, T), low + 0.1), high - 0.1)
    for attempt in range(_MOST_MOVES):
        shell = Shell(cluster, T, x, _SEARCH_STEP, effort.branch(0, attempt))
        slope = shell.profile.deriv()
        move = _move(slope, to_bottom)
        if abs(move) < shell.step / 2:
            return x + move, float(slope(move))
        if slope.coef[1] > 0 and (to_bottom or slope.coef[0] > 0):
            high = x
        else:
            low = x
        if high - low < shell.step / 2:
            return x, float(slope.coef[0])
        x += min(max(move, -_LONGEST_MOVE), _LONGEST_MOVE)
        x = x if low < x < high else (low + high) / 2
    raise NotConvergedError(f"the search for the cutoff of {cluster} at T = {T:g} did not end")


def _no_cutoff(cluster: Cluster, T: float) -> NoCutoffError:
    return NoCutoffError(
        f"no optimal cutoff for {cluster} at T = {T:.4g}: dK/dR has no interior minimum at so high "
        "a temperature; give a fixed radius (--cutoff 2) or a rule c/T "
        f"(--cutoff {float(f'{2 * T:.2g}'):g}/T)"
    )


def find(cluster: Cluster, T: float, effort: Effort) -> Cutoff:
    """Locate the cutoff to PRECISION, and so well that K is affected by under `effort.rtol` / 2.

    If the budget runs out first, the result carries the error that was reached.
    """
    if cluster.m == 1:  # dK/dR = 4 pi R^2 exp(1/RT)
        if T >= 0.5:
            raise _no_cutoff(cluster, T)
        return Cutoff(1 / (2 * T))
    x, slope_there = _search(cluster, T, effort)
    if slope_there > 0.05:
        raise _no_cutoff(cluster, T)
    rough = replace(effort.branch(1), rtol=1e-2)
    integrator = integrators.load(integrators.choose_method("auto", cluster.m))
    ln_K = integrator.integrate(Integral(cluster, T, 1 + math.exp(x)), rough).ln_K
    for attempt in range(_MOST_MOVES):
        shell = Shell(cluster, T, x, _FINAL_STEP, effort.branch(2, attempt))
        cutoff, move = _polish(shell, x, ln_K, effort.rtol)
        if cutoff:
            return cutoff
        if move is None:
            raise _no_cutoff(cluster, T)
        x += min(max(move, -_SEARCH_STEP), _SEARCH_STEP)
    raise _no_cutoff(cluster, T)


def _polish(shell: Shell, x: float, ln_K: float, rtol: float) -> tuple[Cutoff | None, float | None]:
    """Refine a shell until it gives the cutoff, or says where to look next, or that none exists."""
    while True:
        profile = shell.profile
        slope = profile.deriv()
        move = _move(slope, to_bottom=False)
        if abs(move) > 1.5 * shell.step:
            return None, move
        value, rise, bend = slope.coef[:3]
        if rise**2 <= 4 * value * bend:  # The bottom of the dip is above zero, or so it seems.
            doubt = 4 * shell.slope_error(move) / max(slope(move), 1e-6)
            if doubt > 1 and shell.refine(doubt):
                continue
            return None, None
        curvature = slope.deriv()
        move -= slope(move) / curvature(move)
        R = 1 + math.exp(x + move)
        R_error = (R - 1) * shell.slope_error(move) / abs(curvature(move))
        cutoff = Cutoff(R, float(R_error), R * math.exp(profile(move) - ln_K))
        shortfall = max(R_error / R / PRECISION, 2 * cutoff.ln_K_error / rtol)
        if shortfall <= 1 or not shell.refine(shortfall):
            return cutoff, None


def last_temperature(cluster: Cluster, effort: Effort) -> float:
    """The temperature at which the minimum ceases to exist, to about 0.1%."""
    if cluster.m == 1:
        return 0.5
    from scipy.optimize import brentq

    def bottom(T: float) -> float:
        return _search(cluster, T, effort, to_bottom=True)[1]

    T = 0.25
    while bottom(T) > 0:
        T *= 0.7
        if T < limits.MIN_TEMPERATURE:
            raise _no_cutoff(cluster, T)
    return float(brentq(bottom, T, T / 0.7, rtol=1e-6 if cluster.m == 2 else 2e-4))
