"""The optimal cutoff: the outermost interior minimum of dK/dR, as precisely as K needs it."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from clustermc import integrators
from clustermc.cluster import Cluster
from clustermc.cutoffs import search
from clustermc.cutoffs.rules import CutoffRule, absence, bjerrum_end, use_fixed_radius
from clustermc.cutoffs.search import Candidate, Interval
from clustermc.cutoffs.shell import Shell, is_sampled
from clustermc.errors import AbsentClusterError, NoCutoffError
from clustermc.integrators.interface import Effort, Integral
from clustermc.support.arguments.spelling import use_bjerrum, with_cutoff

#: The relative standard error to which R is found, at least.
PRECISION = 4e-4
#: The share of a tolerance on K that the error of R may take; at high T it is the costly part.
ERROR_SHARE = 0.9
_CURVATURE_BIAS = 0.01  # Relative, from the truncation of the search's polynomial.
_MOST_RESTARTS = 12
_EXACT_STEP = 2e-5  # In x, for a slope by quadrature.


@dataclass(frozen=True)
class Cutoff:
    """A radius, its standard error, and d ln K / d ln R there where that error matters."""

    R: float
    R_error: float = 0.0
    sensitivity: float = 0.0

    @property
    def exists(self) -> bool:
        """Whether there is room for a cluster, beyond what rounding leaves at R = 1."""
        return self.R > 1 + 1e-12

    @property
    def ln_K_error(self) -> float:
        """What the error of R adds to that of ln K."""
        return self.sensitivity * self.R_error / max(self.R, 1)


def _no_cutoff(cluster: Cluster, T: float) -> NoCutoffError:
    cause = "dK/dR has no interior minimum at so high a temperature"
    if cluster.m >= cluster.z + 1:
        cause = (
            "the cluster is overcharged, so that nothing attracts its last satellite from afar, "
            "and dK/dR has no interior minimum"
        )
    command = f"clustermc integrate --m {cluster.m} --z {cluster.z:g} --T {T:.6g}"
    advice = f"give a fixed radius or a rule c/T, or {use_bjerrum(command)}"
    if T >= bjerrum_end(cluster.m, cluster.z):
        advice = f"{use_fixed_radius(cluster.m, cluster.z, T)}; so does a rule c/T"
        if cluster.m < cluster.z + 1:
            advice += f". Here `{with_cutoff('bjerrum', command)}` has no such cluster either"
    return NoCutoffError(f"no optimal cutoff for {cluster} at T = {T:.4g}: {cause}; {advice}")


def _refine(
    cluster: Cluster,
    T: float,
    interval: Interval,
    candidate: Candidate,
    effort: Effort,
    target: float,
    sample: bool,
) -> tuple[float, float] | None:
    """Return the slope's zero and its error in x, or None if on a closer look there is none.

    This is Newton's method, with the search's curvature and a precise slope from two close radii.
    """
    x, slope = candidate.x, search.derivative(candidate.profile)
    for restart in range(_MOST_RESTARTS):
        room = min(x - interval.low, interval.high - x)
        step = min(max(room, 1e-6), 1e-3 if sample else _EXACT_STEP)
        shell = Shell(cluster, T, x, np.array([-step, step]), effort.substream(restart), sample)
        while True:
            slope.coef[0] = shell.profile.coef[1]
            move, is_zero = search.next_move(slope)
            move = float(np.clip(move, -0.1, 0.1))
            curvature = max(float(search.derivative(slope)(move)), 1e-3)
            noise = shell.error(1) / curvature
            if not is_zero and slope(move) > 3 * shell.error(1):
                return None
            reach = abs(move) * (
                candidate.curvature_error / curvature + _CURVATURE_BIAS + abs(move)
            )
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
        x, slope = x + move, search.shifted(slope, move)
    return None


def find(cluster: Cluster, T: float, effort: Effort, near: float | None = None) -> Cutoff:
    """Locate the cutoff to PRECISION, and so well that K is affected by less than `effort.rtol`.

    If the budget runs out first, the result carries the error that was reached. A radius that is
    `near` shortens the search.
    """
    if cluster.m == 1:  # dK/dR = 4 pi R^2 exp(1/RT)
        if T >= 0.5:
            raise _no_cutoff(cluster, T)
        return Cutoff(1 / (2 * T))
    for side, interval in enumerate(search.smooth_intervals(cluster)):
        candidate = search.bracket(cluster, T, interval, effort.substream(side, 0), near=near)
        if not candidate.is_minimum:
            continue
        R, rough = 1 + math.exp(candidate.x), replace(effort.substream(side, 1), rtol=1e-2)
        ln_K = integrators.integrate("auto", Integral(cluster, T, R), rough)[1].ln_K
        sensitivity = R * math.exp(candidate.profile.coef[0] - ln_K)
        target = min(PRECISION, ERROR_SHARE * effort.rtol / max(sensitivity, 1e-300)) * R / (R - 1)
        refine = partial(_refine, cluster, T, interval, candidate, effort.substream(side, 2))
        found = None
        if not is_sampled(cluster, T):  # Precision is then cheap, and leaves K the whole tolerance.
            found = refine(min(0.1 * target, 1e-7) if cluster.m == 2 else 0.1 * target, False)
        # Legendre quadrature has a finest level, and sampling has none.
        if is_sampled(cluster, T) or (found and cluster.m > 2 and found[1] > target):
            results = filter(None, [found, refine(0.99 * target, True)])
            found = min(results, key=lambda result: result[1], default=None)
        if found:
            x, error = found
            return Cutoff(1 + math.exp(x), error * math.exp(x), sensitivity)
    raise _no_cutoff(cluster, T)


def resolve(
    rule: CutoffRule, cluster: Cluster, T: float, effort: Effort, near: float | None = None
) -> Cutoff:
    """The radius that a rule gives. A search for it starts from `near`, if that is given."""
    if rule.kind == "optimal":
        return find(cluster, T, effort.substream(0), near)
    return Cutoff(rule.radius(cluster.m, cluster.z, T))


def existing(rule: CutoffRule, cluster: Cluster, T: float, effort: Effort) -> float:
    """The cutoff radius, for a caller that needs the cluster's configurations."""
    cutoff = resolve(rule, cluster, T, effort)
    if not cutoff.exists:
        raise AbsentClusterError(f"for {cluster} at T = {T:g} {absence(cluster.m, cluster.z, T)}")
    return cutoff.R
