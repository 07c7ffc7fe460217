"""Find roughly where dK/dR has its interior minimum.

As a function of x = ln(R - 1), the slope of ln(dK/dR) starts positive, dips, and rises again. The
minimum is the upper zero of that slope, and ceases to exist when the dip no longer reaches zero.

The slope has a corner at R = 1 + satellite diameter, within which the outer satellite cannot pass
one at contact. Each side of the corner may have a dip, so the two are searched separately.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from clustermc.cluster import Cluster
from clustermc.cutoffs.shell import Shell
from clustermc.errors import NotConvergedError
from clustermc.integrators.interface import Effort
from clustermc.support.arguments import limits

#: By m: the spacing of a stencil in x, and the least error to which it takes the slope.
_STENCIL = {2: (1e-3, 1.0), 3: (0.03, 5e-5), 4: (0.03, 1.5e-4), 5: (0.05, 1e-3), 6: (0.07, 2e-3)}
_CURVATURE_PRECISION = 0.03
_LONGEST_MOVE = 0.7
_MOST_MOVES = 80
_INNERMOST = math.log(0.05)


@dataclass(frozen=True)
class Interval:
    """A range of x over which dK/dR is smooth."""

    low: float
    high: float

    def clipped(self, x: float, margin: float = 0.0) -> float:
        """The nearest value that is so far inside."""
        return min(max(x, self.low + margin), self.high - margin)


@dataclass(frozen=True)
class Candidate:
    """Where a search ended, with ln(dK/dR) as a polynomial in the distance from there."""

    x: float
    profile: Polynomial
    curvature_error: float
    is_minimum: bool


def smooth_intervals(cluster: Cluster) -> list[Interval]:
    """The sides of the corner, outer first."""
    outermost, diameter = math.log(10 / limits.MIN_TEMPERATURE), cluster.satellite_diameter
    if diameter < 2 * math.exp(_INNERMOST):
        return [Interval(_INNERMOST, outermost)]
    return [Interval(math.log(diameter), outermost), Interval(_INNERMOST, math.log(diameter))]


def _first_guess(cluster: Cluster, T: float) -> float:
    """The upper zero or else the dip of the slope, with all other satellites held at contact."""
    x = np.linspace(math.log(0.3), math.log(1 + 1 / T), 200)
    r = 1 + np.exp(x)
    slope = np.gradient(
        2 * np.log(r) + (1 / r - cluster.ground_state.repulsion(r) / cluster.z) / T, x
    )
    return float(x[slope < 0][-1] if slope.min() < 0 else x[slope.argmin()])


def shifted(polynomial: Polynomial, by: float) -> Polynomial:
    """The polynomial p(x + by), by Horner's rule. NumPy's composition takes 30 times as long."""
    terms = polynomial.coef.tolist()
    for stop in range(len(terms) - 1):
        for k in range(len(terms) - 2, stop - 1, -1):
            terms[k] += by * terms[k + 1]
    return Polynomial(terms)


def derivative(polynomial: Polynomial) -> Polynomial:
    """As `Polynomial.deriv`, in a fifth of the time."""
    return Polynomial([power * term for power, term in enumerate(polynomial.coef.tolist())][1:])


def next_move(slope: Polynomial, to_bottom: bool = False) -> tuple[float, bool]:
    """From three Taylor terms: the way to the upper zero and True, or to the dip and False."""
    value, rise, bend = [*slope.coef, 0, 0][:3]
    discriminant = rise**2 - 4 * value * bend
    if not to_bottom and discriminant > 0 and (rise > 0 or bend > 0):
        return float(-2 * value / (rise + math.sqrt(discriminant))), True
    return float(-rise / (2 * bend)) if bend > 0 else -math.copysign(math.inf, rise), False


def bracket(
    cluster: Cluster,
    T: float,
    interval: Interval,
    effort: Effort,
    to_bottom: bool = False,
    near: float | None = None,
) -> Candidate:
    """Bracket the slope's upper zero, or its lowest point if it has none in the interval.

    The search starts from the radius `near`, if that is given.
    """
    step, least_error = _STENCIL[cluster.m]
    least_error *= 3 if to_bottom else 1
    x = interval.clipped(math.log(near - 1) if near else _first_guess(cluster, T))
    left, right = -math.inf, math.inf
    for attempt in range(_MOST_MOVES):
        centre = interval.clipped(x, 2 * step)
        shell = Shell(cluster, T, centre, step * np.arange(-2.0, 3.0), effort.substream(attempt))
        while True:
            profile = shifted(shell.profile, x - centre)
            slope, error = derivative(profile), shell.error(2, x - centre)
            move, is_zero = next_move(slope, to_bottom)
            # Far from the goal, the direction is all that has to be right.
            is_near = abs(slope.coef[0]) < 0.05 or (abs(move) < 3 * step and not to_bottom)
            wanted = abs(slope.coef[1]) * (_CURVATURE_PRECISION if is_near else 0.3)
            error_ratio = min(
                error / max(wanted, 1e-9), shell.error(1) / least_error / (1 if is_near else 3)
            )
            if error_ratio <= 1 or not shell.top_up(error_ratio):
                break
        goal = interval.clipped(x + move)
        if slope.coef[1] > 0 and (to_bottom or slope.coef[0] > 0):
            right = x
        else:
            left = x
        if abs(goal - x) < step / 2 or right - left < step / 2:
            goal = goal if abs(goal - x) < step else x
            # Noise may put a zero at the corner just outside both intervals; the inner takes it.
            reached = goal == x + move or (goal == interval.high and slope(goal - x) < 0)
            return Candidate(goal, shifted(profile, goal - x), error, bool(is_zero and reached))
        x = float(np.clip(goal, x - _LONGEST_MOVE, x + _LONGEST_MOVE))
        x = x if left < x < right else (left + right) / 2
    raise NotConvergedError(f"the search for the cutoff of {cluster} at T = {T:g} did not end")


def last_temperature(
    cluster: Cluster, interval: Interval, effort: Effort
) -> tuple[float, bool] | None:
    """The highest T, if any, at which the slope dips below zero in the interval.

    Also returns whether the dip then lies at the interval's inner end, so that the minimum does not
    vanish but moves on into the next interval.
    """
    from scipy.optimize import brentq

    candidates: dict[float, Candidate] = {}

    def depth(T: float) -> float:
        if T not in candidates:
            candidates[T] = bracket(cluster, T, interval, effort, to_bottom=True)
        return float(candidates[T].profile.coef[1])

    above, T = 0.5, 0.15
    while depth(T) > 0:
        above, T = T, 0.7 * T
        if T < limits.MIN_TEMPERATURE:
            return None
    T = float(brentq(depth, T, above, rtol=1e-10 if cluster.m == 2 else 2e-4))
    return T, candidates[T].x == interval.low
