"""The optimal cutoff: the outermost interior minimum of dK/dR, as precisely as K needs it."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import Polynomial

from clustermc import integrators
from clustermc.cluster import Cluster
from clustermc.errors import NoCutoffError
from clustermc.estimates import cutoff_search
from clustermc.estimates.cutoff_search import Branch, Spot
from clustermc.estimates.shell import Shell
from clustermc.integrators.interface import Effort, Integral

#: The relative standard error to which R is found, at least.
PRECISION = 4e-4
#: The share of a tolerance on K that the error of R may take; at high T it is the costly part.
ERROR_SHARE = 0.9
_CURVATURE_BIAS = 0.01  # Relative, from the truncation of the search's polynomial.
_MOST_RESTARTS = 12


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


def _no_cutoff(cluster: Cluster, T: float) -> NoCutoffError:
    return NoCutoffError(
        f"no optimal cutoff for {cluster} at T = {T:.4g}: dK/dR has no interior minimum at so high "
        "a temperature; give a fixed radius (--cutoff 2) or a rule c/T "
        f"(--cutoff {float(f'{2 * T:.2g}'):g}/T)"
    )


def _polish(
    cluster: Cluster, T: float, branch: Branch, spot: Spot, target: float, effort: Effort
) -> tuple[float, float] | None:
    """Return the slope's zero and its error in x, or None if on a closer look there is none.

    This is Newton's method, with the search's curvature and a precise slope from two close radii.
    """
    x, slope = spot.x, spot.profile.deriv()
    for restart in range(_MOST_RESTARTS):
        room = min(x - branch.low, branch.high - x)
        step = min(max(room, 1e-6), 1e-3 if cluster.m > 2 else 2e-5)
        shell = Shell(cluster, T, x, np.array([-step, step]), effort.branch(restart))
        while True:
            slope.coef[0] = shell.profile.coef[1]
            move, is_zero = cutoff_search.next_move(slope)
            move = float(np.clip(move, -0.1, 0.1))
            curvature = max(float(slope.deriv()(move)), 1e-3)
            noise = shell.error(1) / curvature
            if not is_zero and slope(move) > 3 * shell.error(1):
                return None
            reach = abs(move) * (spot.curvature_error / curvature + _CURVATURE_BIAS + abs(move))
            error = math.hypot(noise, reach)
            if is_zero and error <= target:
                return x + move, error
            if (
                is_zero
                and reach > 0.3 * target
                and abs(move) > 3 * noise
                and restart + 1 < _MOST_RESTARTS
            ):
                break  # The zero is too far off for the curvature to be trusted.
            if not shell.top_up(max(error / target, 1.1) if is_zero else 2):
                return (x + move, error) if is_zero else None
        x, slope = x + move, slope(Polynomial([move, 1]))
    return None


def find(cluster: Cluster, T: float, effort: Effort) -> Cutoff:
    """Locate the cutoff to PRECISION, and so well that K is affected by less than `effort.rtol`.

    If the budget runs out first, the result carries the error that was reached.
    """
    if cluster.m == 1:  # dK/dR = 4 pi R^2 exp(1/RT)
        if T >= 0.5:
            raise _no_cutoff(cluster, T)
        return Cutoff(1 / (2 * T))
    integrator = integrators.load(integrators.choose_method("auto", cluster.m))
    for side, branch in enumerate(cutoff_search.branches(cluster)):
        spot = cutoff_search.search(cluster, T, branch, effort.branch(side, 0))
        if not spot.is_minimum:
            continue
        R, rough = 1 + math.exp(spot.x), replace(effort.branch(side, 1), rtol=1e-2)
        ln_K = integrator.integrate(Integral(cluster, T, R), rough).ln_K
        leverage = R * math.exp(spot.profile.coef[0] - ln_K)
        target = min(PRECISION, ERROR_SHARE * effort.rtol / max(leverage, 1e-300)) * R / (R - 1)
        target = min(target, 1e-7) if cluster.m == 2 else 0.99 * target
        if found := _polish(cluster, T, branch, spot, target, effort.branch(side, 2)):
            x, error = found
            return Cutoff(1 + math.exp(x), error * math.exp(x), leverage)
    raise _no_cutoff(cluster, T)
