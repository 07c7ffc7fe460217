"""The cutoff as users ask for it: its value, its uncertainty, and how much K depends on it."""

import math
import warnings
from dataclasses import dataclass

from clustermc import integrators
from clustermc.cluster import Cluster
from clustermc.cutoffs.optimal import PRECISION, Cutoff, resolve
from clustermc.cutoffs.rules import CutoffRule, absence
from clustermc.errors import ConvergenceWarning, NotConvergedError
from clustermc.integrators import request
from clustermc.integrators.interface import Integral
from clustermc.support.arguments import check
from clustermc.support.display.printing import with_error
from clustermc.support.display.results import Result


@dataclass(frozen=True, repr=False)
class CutoffStudy(Result):
    """A cutoff, and the relative changes of K when it is moved 20% in or out."""

    m: int
    z: float
    T: float
    cutoff: str
    satellite_diameter: float
    R: float
    R_error: float
    K_change_inward: float
    K_change_outward: float
    K_change_error: float

    _shown = ("R",)

    def _title(self) -> str:
        return f"Cutoff ({self.cutoff}) for m = {self.m}, z = {self.z:g} at T = {self.T:g}"

    def remarks(self) -> list[str]:
        error = max(100 * self.K_change_error, 1e-4)
        return [
            f"R T = {with_error(self.R * self.T, self.R_error * self.T)}",
            f"R - 20% changes K by {with_error(100 * self.K_change_inward, error)} %",
            f"R + 20% changes K by {with_error(100 * self.K_change_outward, error)} %",
            *([] if Cutoff(self.R).exists else [absence(self.m, self.z, self.T)]),
        ]


def _locate(rule: CutoffRule, cluster: Cluster, T: float, seed: int, threads: int | None) -> Cutoff:
    cutoff = resolve(rule, cluster, T, request.checked_effort(0.1, seed, threads))
    if cutoff.R_error > PRECISION * cutoff.R:
        message = f"the cutoff was found only to {cutoff.R_error / cutoff.R:.2g}, relative"
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    return cutoff


def optimal_cutoff(
    m: int,
    z: float,
    T: float,
    satellite_diameter: float = 1.0,
    seed: int = 0,
    *,
    threads: int | None = None,
) -> float:
    """Return the R, in units of a, at which dK/dR has its interior minimum.

    The standard error is below 0.04%, and far smaller for m <= 2; `cutoff_study` reports it.

    Raises:
        NoCutoffError: there is no such minimum at this temperature.

    Examples:
        >>> round(optimal_cutoff(m=2, z=2, T=0.05), 4)
        5.2599
    """
    cluster = Cluster(m, z, satellite_diameter)
    return _locate(CutoffRule("optimal"), cluster, check.temperature(T), seed, threads).R


def cutoff_study(
    m: int,
    z: float,
    T: float,
    cutoff: str | float = "optimal",
    satellite_diameter: float = 1.0,
    seed: int = 0,
    *,
    threads: int | None = None,
) -> CutoffStudy:
    """Return a cutoff with its standard error, and the sensitivity of K to R +- 20%."""
    cluster, T = Cluster(m, z, satellite_diameter), check.temperature(T)
    rule = CutoffRule.parse(cutoff)
    found = _locate(rule, cluster, T, seed, threads)
    integrator = integrators.load(integrators.choose_method("auto", cluster.m))
    effort = request.checked_effort(integrator.default_rtol(cluster.m), seed, threads)

    def ln_K(factor: float) -> tuple[float, float]:
        if not Cutoff(factor * found.R).exists:
            return -math.inf, 0.0
        integral = Integral(cluster, T, factor * found.R)
        _, result = integrators.integrate("auto", integral, effort.substream(1))
        if result.flaw:
            raise NotConvergedError(f"K at R = {factor * found.R:g} is unreliable: {result.flaw}")
        return result.ln_K, result.error

    (inner, middle, outer), errors = zip(*map(ln_K, (0.8, 1.0, 1.2)), strict=True)
    inward, outward = math.expm1(inner - middle), math.expm1(min(outer - middle, 700))
    error = (1 + outward) * math.sqrt(2) * max(errors)
    if not found.exists:  # K is 0, and stays so unless the larger radius passes contact.
        inward, outward, error = 0.0, math.inf if outer > -math.inf else 0.0, 0.0
    case = cluster.m, cluster.z, T, str(rule), cluster.satellite_diameter
    return CutoffStudy(*case, found.R, found.R_error, inward, outward, error)
