"""U(kappa), the energy of a cluster in its ion atmosphere, with the true exclusion zone."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from clustermc.cluster import Cluster
from clustermc.cutoffs.optimal import existing
from clustermc.cutoffs.rules import CutoffRule
from clustermc.errors import ConvergenceWarning, InputError
from clustermc.integrators import replicates, request
from clustermc.integrators.interface import Effort, Integral
from clustermc.support.arguments import check, limits
from clustermc.support.arguments.spelling import named
from clustermc.support.display.printing import with_error
from clustermc.support.display.results import Result
from clustermc.support.numerics.arrays import Floats
from clustermc.zones.configurations import Configurations, Fixed, Thermal
from clustermc.zones.sampling import ZoneSampling

_ROUNDING = 1e-7  # Relative: the kernel's single precision.


@dataclass(frozen=True, eq=False, repr=False)
class ZoneScreening(Result):
    """U = -sum_i q_i psi(r_i), in q_0^2 / (D a), where psi is the ion atmosphere's potential.

    Attributes:
        T, R, cutoff: of the thermal average; None for a fixed arrangement.
        satellites: the arrangement; for an average, a typical one.
        kappa, U, U_error: a number or an array, as kappa was given.
        volume: the zone's, in units of one unit sphere.
        samples: the number of walks for each kappa.
    """

    m: int
    z: float
    T: float | None
    R: float | None
    cutoff: str | None
    satellites: Floats
    kappa: Floats
    U: Floats
    U_error: Floats
    volume: float
    volume_error: float
    atol: float
    samples: int
    converged: bool

    _shown = ("kappa", "U")

    def _title(self) -> str:
        where = "in a fixed arrangement" if self.T is None else f"at T = {self.T:g}, R = {self.R:g}"
        return f"Exclusion zone for m = {self.m}, z = {self.z:g} {where}"

    def remarks(self) -> list[str]:
        return [
            f"volume = {with_error(self.volume, self.volume_error)} unit spheres",
            f"{self.samples:,} walks for each kappa{'' if self.converged else ': NOT CONVERGED'}",
        ]


def _checked_kappa(kappa: ArrayLike) -> Floats:
    values = check.array("kappa", kappa)
    if values.min() < 0:
        raise InputError(f"{named('kappa')} must not be negative, got {values.min():g}")
    if values.size > limits.MAX_KAPPAS:
        raise InputError(f"kappa has more than the limit of {limits.MAX_KAPPAS:,} values")
    return check.array("kappa", values, 0, limits.MAX_KAPPA)


def _screen(source: Configurations, kappa: Floats, effort: Effort, **fields: Any) -> ZoneScreening:
    # A walk needs some screening. U vanishes with kappa, so it is scaled down from a tiny one.
    walked = np.maximum(kappa.ravel(), 1e-30)
    sampling = ZoneSampling(source, walked, effort)
    converged = sampling.refine(lambda state: state.errors[0, :-1].max() / effort.rtol)
    means, errors = sampling.replicates.mean(axis=0)[0], sampling.errors[0]
    U, U_error = (values[:-1] * kappa.ravel() / walked for values in (means, errors))
    if not converged:
        message = (
            f"U is not converged: it stopped at a standard error of {U_error.max():.2g}, above "
            f"atol = {effort.rtol:g}; raise {named('max_samples', 'max_seconds', 'atol')}"
        )
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    typical = source.batch(0, 0, 256, 0.5)[0][128]
    return ZoneScreening(
        m=len(typical) - 1,
        z=float(source.charges[0]),
        satellites=typical[1:].copy(),
        kappa=kappa[()],
        U=U.reshape(kappa.shape)[()],
        U_error=np.maximum(U_error, _ROUNDING * np.abs(U)).reshape(kappa.shape)[()],
        volume=float(means[-1]),
        volume_error=float(errors[-1]),
        atol=effort.rtol,
        samples=sampling.samples,
        converged=converged,
        **fields,
    )


def zone_screening(
    z: float,
    satellites: ArrayLike,
    kappa: ArrayLike,
    atol: float = 1e-4,
    seed: int = 0,
    *,
    threads: int | None = None,
    max_samples: int | None = None,
    max_seconds: float | None = request.DEFAULT_SECONDS,
) -> ZoneScreening:
    """Screen an ion of charge +z at the origin, with ions of charge -1 at fixed positions.

    Args:
        satellites: up to six positions [x, y, z], in units of a. Their spheres need not be joined.
        kappa: the inverse Debye length, in units of 1/a; a number or an array.
        atol: the target for the largest standard error of U.
        seed: one seed gives the same bits on any number of threads, unless time runs out.

    Raises:
        InputError: ions overlap, or an argument is out of range.

    Warns:
        ConvergenceWarning: a budget ran out.

    Examples:
        >>> round(float(zone_screening(z=2, satellites=[], kappa=1).U), 6)
        2.0
    """
    source, values = Fixed.checked(z, satellites), _checked_kappa(kappa)
    effort = request.checked_effort(
        check.tolerance(atol, "atol"), seed, threads, max_samples, max_seconds
    )
    return _screen(source, values, effort, T=None, R=None, cutoff=None)


def mean_zone_screening(
    m: int,
    z: float,
    T: float,
    cutoff: str | float = "optimal",
    kappa: ArrayLike = 1.0,
    atol: float = 1e-4,
    seed: int = 0,
    *,
    satellite_diameter: float = 1.0,
    threads: int | None = None,
    max_samples: int | None = None,
    max_seconds: float | None = request.DEFAULT_SECONDS,
) -> ZoneScreening:
    """Average U and the volume over the distribution that defines K, at the R that `cutoff` gives.

    The arguments are those of `association_constant` and of `zone_screening`.
    """
    cluster, T = Cluster(m, z, satellite_diameter), check.temperature(T)
    rule, values = CutoffRule.parse(cutoff), _checked_kappa(kappa)
    effort = request.checked_effort(
        check.tolerance(atol, "atol"), seed, threads, max_samples, max_seconds
    )
    R = existing(rule, cluster, T, effort.substream(0))
    source = Thermal(
        [Integral(cluster, T, R)], np.random.default_rng(effort.stream(1)), replicates.COUNT
    )
    return _screen(source, values, effort.substream(2), T=T, R=R, cutoff=str(rule))
