"""The critical point of a finite box, where the distribution of N and U is most like Ising's.

The method is that of Bruce and Wilding, Phys. Rev. Lett. 68, 193 (1992).
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from clustermc.errors import NotConvergedError
from clustermc.simulation.distribution import REACH, Distribution
from clustermc.simulation.transition import check_range, is_in_range
from clustermc.support.numerics.arrays import Floats

WORST_MISFIT = 0.08
_X = np.linspace(-3, 3, 121)
#: Both densities are smoothed by a normal one this wide. N is whole, and an empty box has no spread
#: of energy, so without it some terms would be spikes that fall between the points of `_X`.
_SMOOTHING = 2 * (_X[1] - _X[0])
#: The fit's parameters are Tc over the run's T, a shift of the activity, and the mixing's strength:
#: the factor on the energy's departure from its trend, counted in the energies of formula units.
#: Below -1 it would reverse N. Above 30 it only blurs a colder run until that looks critical.
_BOUNDS = [1 - REACH, -np.inf, -0.9], [1 + REACH, np.inf, 30]
_SCALES = np.array([0.01, 0.01, 3])
_STARTING_STRENGTHS = 5.0, 25.0  # A noisy run may have a second, poorer minimum at strong mixing.


def _smoothed_density(weights: Floats, centres: Floats, variances: Floats | float) -> Floats:
    """On `_X`, a sum of normal densities that is scaled to zero mean and unit variance."""
    centres = centres - weights @ centres
    total = weights @ (centres**2 + variances)
    centres, variances = centres / np.sqrt(total), variances / total + _SMOOTHING**2
    normal = np.exp(-((_X[:, None] - centres) ** 2) / (2 * variances))
    return normal @ (weights / np.sqrt(2 * np.pi * variances))


def _ising_density() -> Floats:
    """That of the critical order parameter in a periodic cube, in three dimensions.

    The form is fitted by Tsypin and Blöte, Phys. Rev. E 62, 73 (2000), doi:10.1103/PhysRevE.62.73.
    """
    m = np.linspace(-2.5, 2.5, 501)
    weights = np.exp(-((m**2 - 1) ** 2) * (0.158 * m**2 + 0.776))
    return _smoothed_density(weights / weights.sum(), m, 0.0)


ISING = _ising_density()


def _energy_slope(distribution: Distribution, P: Floats) -> float:
    """The slope of the straight line that best fits U/kT against N, where N has the weights P."""
    P = P + 1e-12  # So that it exists where a single N has all the weight.
    centred = distribution.units - np.average(distribution.units, weights=P)
    return float(P @ (centred * distribution.mean) / (P @ centred**2))


def _state(run: Distribution, ratio: float, shift: float) -> tuple[Distribution, float]:
    """The distribution at `ratio` times the run's T, and the ln activity that `shift` stands for.

    The shift is measured from a chord of ln Q, so that it need not follow T.
    """
    moved, half = run.at(ratio), len(run.ln_Q) // 2
    return moved, shift - moved.ln_Q[half] / half


def _residuals(parameters: Floats, run: Distribution) -> Floats:
    """The density of N - strength (U / slope - N), less Ising's.

    U is taken as normal at each N. With its trend in N removed, it mixes in without rescaling N.
    """
    ratio, shift, strength = parameters
    moved, ln_activity = _state(run, ratio, shift)
    N, P = moved.units, moved.probabilities(ln_activity)
    mixing = strength / _energy_slope(moved, P)
    centres = (1 + strength) * N - mixing * moved.mean
    return _smoothed_density(P, centres, mixing**2 * moved.variance) - ISING


def _gradient(function: Callable[[Floats], Any], at: Floats, share: float) -> Floats:
    """Central differences in the three parameters, over this share of their typical changes."""
    steps = share * np.diag(_SCALES)
    return np.array([(function(at + h) - function(at - h)) / (2 * h.sum()) for h in steps])


def _misfit(parameters: Floats, run: Distribution) -> float:
    return float(np.square(_residuals(parameters, run)).sum())


@dataclass(frozen=True, eq=False)
class IsingMatch:
    """The temperature, activity and field mixing at which a run is most like Ising's model.

    Attributes:
        ratio: Tc over the run's T.
        mixing: s in N - s U/kT.
        parameters: the three that the fit varies.
        misfit: the rms difference of the two densities, over Ising's peak.
        probabilities: of each N there.
        x, density: the ordering variable at unit variance, and its smoothed density.
    """

    ratio: float
    ln_activity: float
    mixing: float
    parameters: Floats
    misfit: float
    probabilities: Floats
    x: Floats
    density: Floats

    @property
    def covers_the_liquid(self) -> bool:
        """Whether the distribution has died out at the run's largest N."""
        return is_in_range(self.probabilities)

    @property
    def is_within_reach(self) -> bool:
        """Whether Tc is near enough to the run's T for the fit to have found it."""
        return abs(self.ratio - 1) <= 0.999 * REACH

    @property
    def is_usable(self) -> bool:
        """Whether Tc is within the run's reach, the liquid is covered, and the match is fair."""
        return self.is_within_reach and self.covers_the_liquid and self.misfit <= WORST_MISFIT

    def checked(self) -> "IsingMatch":
        """This match, or a NotConvergedError if the run does not cover it."""
        if not self.is_within_reach:
            side = "above" if self.ratio > 1 else "below"
            raise NotConvergedError(
                f"Tc is more than {REACH:.0%} {side} the run's T: run nearer to it"
            )
        check_range(self.probabilities)
        return self


def _start(run: Distribution, ratio: float, strength: float) -> Floats:
    moved, chord = _state(run, ratio, 0)
    return np.array([ratio, moved.widest() - chord, strength])


def _match(run: Distribution, parameters: Floats) -> IsingMatch:
    ratio, shift, strength = parameters.tolist()
    (moved, ln_activity), residuals = _state(run, ratio, shift), _residuals(parameters, run)
    P = moved.probabilities(ln_activity)
    return IsingMatch(
        ratio=ratio,
        ln_activity=ln_activity,
        mixing=strength / (1 + strength) / _energy_slope(moved, P),
        parameters=parameters,
        misfit=float(np.sqrt(np.mean(residuals**2)) / ISING.max()),
        probabilities=P,
        x=_X,
        density=residuals + ISING,
    )


def match_from(run: Distribution, ratio: float, strength: float) -> IsingMatch:
    """The match that least squares reaches from this Tc over the run's T, and this mixing."""
    start = _start(run, ratio, strength)
    fit = least_squares(_residuals, start, bounds=_BOUNDS, x_scale=_SCALES, ftol=1e-11, args=[run])
    return _match(run, fit.x)


def match_ising(run: Distribution) -> IsingMatch:
    """The best match within reach, from the best T of a scan, with weak and strong mixing."""
    ratios = 1 + REACH * np.linspace(-0.9, 0.9, 10)
    ratio = min(ratios, key=lambda each: _misfit(_start(run, each, 0), run))
    matches = [match_from(run, ratio, strength) for strength in _STARTING_STRENGTHS]
    return min(matches, key=lambda match: match.misfit)


class NearbyMatcher:
    """Matches runs that differ slightly from one, by one step of Newton's method."""

    def __init__(self, run: Distribution, best: IsingMatch) -> None:
        self._start = start = best.parameters
        misfit = partial(_misfit, run=run)
        curvature = _gradient(lambda at: _gradient(misfit, at, 1e-3), start, 1e-2)
        # The mixing, which is the last parameter, stays put if it is at a bound.
        free = 3 if _BOUNDS[0][2] + 1e-3 < start[2] < _BOUNDS[1][2] - 1e-3 else 2
        self._inverse = np.pad(np.linalg.inv(curvature[:free, :free]), (0, 3 - free))

    def _parameter(self, other: Distribution, index: int) -> float:
        """Its step is the misfit's slope along its row of the inverse curvature."""
        start, row = self._start, self._inverse[index]
        if not row.any():
            return float(start[index])
        h = 1e-3 / np.abs(row / _SCALES).max()
        rise = _misfit(start + h * row, other) - _misfit(start - h * row, other)
        return float(start[index] - rise / (2 * h))

    def ratio(self, other: Distribution) -> float:
        """Tc over the run's T, in a third of the time of a whole match."""
        return self._parameter(other, 0)

    def match(self, other: Distribution) -> IsingMatch:
        """The whole match."""
        return _match(other, np.array([self._parameter(other, index) for index in range(3)]))
