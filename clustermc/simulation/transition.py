"""The critical point and coexistence in a finite box, from the distribution of N and U."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq, least_squares

from clustermc.errors import NotConvergedError
from clustermc.simulation.distribution import Distribution
from clustermc.support.numerics.arrays import Floats

#: A run is carried to temperatures within this share of its own.
REACH = 0.06
WORST_MISFIT = 0.1
_X = np.linspace(-3, 3, 121)
_BLUR = 0.6  # In N: it hides that N is whole.
_MOST_AT_THE_EDGE = 0.01  # P at the largest N, over its peak.
_LEAST_BARRIER = 0.7  # In ln P. That of the critical distribution is 0.78.


def _ising(x: Floats) -> Floats:
    """The critical order parameter's density in a periodic cube, scaled to unit variance.

    This is the form fitted to the three-dimensional Ising class by Tsypin and Blöte, Phys. Rev. E
    62, 73 (2000).
    """

    def unscaled(m: Floats) -> Floats:
        return np.exp(-((m**2 - 1) ** 2) * (0.158 * m**2 + 0.776))

    m = np.linspace(-2.5, 2.5, 501)
    norm = np.trapezoid(unscaled(m), m)
    width = np.sqrt(np.trapezoid(m**2 * unscaled(m), m) / norm)
    return unscaled(width * x) * width / norm


ISING = _ising(_X)


def _is_in_range(P: Floats) -> bool:
    return bool(P[-1] <= _MOST_AT_THE_EDGE * P.max())


def _check_range(P: Floats) -> None:
    if not _is_in_range(P):
        raise NotConvergedError("the liquid is denser than the run reaches: raise max_units")


def _energy_slope(distribution: Distribution, P: Floats) -> float:
    """The slope of the straight line that best fits U/kT against N, where N has the weights P."""
    centred = distribution.units - P @ distribution.units
    return float(P @ (centred * distribution.mean) / max(float(P @ centred**2), 1e-12))


def ordering_density(distribution: Distribution, ln_activity: float, mixing: float) -> Floats:
    """The density of N - `mixing` (U - slope N), at zero mean and unit variance.

    U is taken as normal at each N. With its trend in N removed, it mixes in without rescaling N.
    """
    N, P = distribution.units, distribution.probabilities(ln_activity)
    centres = N - mixing * (distribution.mean - _energy_slope(distribution, P) * N)
    centres, variances = centres - P @ centres, mixing**2 * distribution.variance + _BLUR**2
    width = np.sqrt(P @ (centres**2 + variances))
    normal = np.exp(-((width * _X[:, None] - centres) ** 2) / (2 * variances))
    return width * normal @ (P / np.sqrt(2 * np.pi * variances))


@dataclass(frozen=True, eq=False)
class IsingMatch:
    """Where the distribution is most like Ising's.

    The method is that of Bruce and Wilding, Phys. Rev. Lett. 68, 193 (1992).

    Attributes:
        ratio: Tc over the run's T.
        mixing: s in N - s U/kT.
        detrended_mixing: the same for U less its trend in N, which is what the fit varies.
        misfit: the rms difference of the two densities, over Ising's peak.
    """

    ratio: float
    ln_activity: float
    mixing: float
    detrended_mixing: float
    misfit: float
    probabilities: Floats
    x: Floats
    density: Floats

    @property
    def covers_the_liquid(self) -> bool:
        """Whether the distribution has died out at the run's largest N."""
        return _is_in_range(self.probabilities)

    @property
    def is_usable(self) -> bool:
        """Whether Tc is within the run's reach, the liquid is covered, and the match is fair."""
        is_within_reach = abs(self.ratio - 1) <= 0.999 * REACH
        return is_within_reach and self.covers_the_liquid and self.misfit <= WORST_MISFIT

    def checked(self) -> "IsingMatch":
        """This match, or a NotConvergedError if the run does not cover it."""
        if abs(self.ratio - 1) > 0.999 * REACH:
            side = "above" if self.ratio > 1 else "below"
            raise NotConvergedError(
                f"Tc is more than {REACH:.0%} {side} the run's T: run nearer to it"
            )
        _check_range(self.probabilities)
        return self


def match_ising(distribution: Distribution, near: IsingMatch | None = None) -> IsingMatch:
    """Fit T, the activity and the field mixing by least squares, from a scan or from `near`."""

    def state(ratio: float, shift: float) -> tuple[Distribution, float]:
        """The activity is measured from a chord of ln Q, so that it need not follow T."""
        moved = distribution.at(ratio)
        return moved, shift - moved.ln_Q[half] / half

    def residuals(parameters: Floats) -> Floats:
        ratio, shift, mixing = parameters
        return ordering_density(*state(ratio, shift), mixing) - ISING

    def start(ratio: float, ln_activity: float, mixing: float) -> Floats:
        return np.array([ratio, ln_activity - state(ratio, 0)[1], mixing])

    half = len(distribution.ln_Q) // 2
    if near:
        guesses = [start(near.ratio, near.ln_activity, near.detrended_mixing)]
    else:
        scan = [
            start(r, distribution.at(r).widest(), 0)
            for r in 1 + REACH * np.linspace(-0.95, 0.95, 20)
        ]
        guesses = [min(scan, key=lambda parameters: float(np.square(residuals(parameters)).sum()))]
    # In a noisy run, zero mixing and a strong one can each be a local best.
    guesses += [np.append(guesses[0][:2], s) for s in (0.0, -0.5) if abs(s - guesses[0][2]) > 0.35]
    bounds = [1 - REACH, -np.inf, -1], [1 + REACH, np.inf, 1]
    fits = [least_squares(residuals, x, bounds=bounds, x_scale=[0.01, 0.01, 0.1]) for x in guesses]
    fit = min(fits, key=lambda each: each.cost)
    ratio, shift, mixing = map(float, fit.x)
    moved, ln_activity = state(ratio, shift)
    misfit = float(np.sqrt(np.mean(fit.fun**2)) / ISING.max())
    P = moved.probabilities(ln_activity)
    return IsingMatch(
        ratio=ratio,
        ln_activity=ln_activity,
        mixing=mixing / (1 + mixing * _energy_slope(moved, P)),
        detrended_mixing=mixing,
        misfit=misfit,
        probabilities=P,
        x=_X,
        density=fit.fun + ISING,
    )


def covers_coexistence(distribution: Distribution) -> bool:
    """Whether the liquid's peak has died out by the largest N, where N varies most."""
    return _is_in_range(distribution.probabilities(distribution.widest()))


def dividing_N(distribution: Distribution) -> int:
    """The N between the vapor's and the liquid's peak; a NotConvergedError if there is one peak."""
    P = distribution.probabilities(distribution.widest())
    lower_peak = np.minimum(np.maximum.accumulate(P), np.maximum.accumulate(P[::-1])[::-1])
    depths = np.log(lower_peak + 1e-300) - np.log(P + 1e-300)
    if depths.max() < _LEAST_BARRIER:
        raise NotConvergedError(
            "the distribution of N has no two peaks at this T: choose one below Tc"
        )
    _check_range(P)
    return int(depths.argmax())


def coexisting(distribution: Distribution, divide: int) -> Floats:
    """The mean N of the vapor and of the liquid, and ln activity, when their weights are equal."""
    N, centre = distribution.units, distribution.widest()
    vapor = np.clip(divide + 0.5 - N, 0, 1)
    ln_activity = brentq(
        lambda mu: distribution.probabilities(mu) @ vapor - 0.5, centre - 2, centre + 2
    )
    P = distribution.probabilities(ln_activity)
    return np.array([2 * P @ (vapor * N), 2 * P @ ((1 - vapor) * N), ln_activity])
