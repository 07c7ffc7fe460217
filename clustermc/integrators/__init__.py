"""The integrators of K_{m,z}(T;R), one module each, loaded only when used."""

import math
from dataclasses import replace
from importlib import import_module
from typing import cast

from clustermc.cluster import Cluster
from clustermc.errors import InputError
from clustermc.integrators.interface import Effort, Estimate, Integral, Integrator
from clustermc.support.arguments import limits
from clustermc.support.numerics import clock

#: The largest m that each method can do.
METHODS = {
    "quadrature": 2,
    "legendre": 5,
    "fourier": 4,
    "rqmc": limits.MAX_SATELLITES,
    "weighted": limits.MAX_SATELLITES,
    "mcmc": limits.MAX_SATELLITES,
}

#: By m: the least z T at which rounding leaves something of the Legendre sums.
_LEGENDRE_COLDEST = {3: 0.0089, 4: 0.03, 5: 0.06}
_LEGENDRE_WIDEST = 200.0
LEGENDRE_RANGE = (
    " or ".join(f"m = {m} with z T >= {least}" for m, least in _LEGENDRE_COLDEST.items())
    + f", and R <= max({_LEGENDRE_WIDEST:g}, 1/T),"
)
_FOURIER_COLDEST = {3: 0.0, 4: 0.011}
FOURIER_RANGE = (
    f"m = 3 or 4 with z >= m and R >= 2, where z T is too low for legendre (but for m = 4 at least "
    f"{_FOURIER_COLDEST[4]}),"
)


def suits_fourier(cluster: Cluster, T: float, R: float = math.inf) -> bool:
    """Whether a case lies in FOURIER_RANGE, where the cutoff no longer matters."""
    m, z = cluster.m, cluster.z
    is_cold = m in _FOURIER_COLDEST and _FOURIER_COLDEST[m] <= z * T <= _LEGENDRE_COLDEST[m]
    return is_cold and z >= m and R >= 2


def suits_legendre(cluster: Cluster, T: float, R: float = 1.0) -> bool:
    """Whether a case lies in LEGENDRE_RANGE."""
    return cluster.z * T >= _LEGENDRE_COLDEST.get(cluster.m, math.inf) and R <= max(
        _LEGENDRE_WIDEST, 1 / T
    )


def choose_method(method: str, m: int) -> str:
    """Resolve "auto" by m alone, and check that the method exists and can do this m."""
    if method == "auto":
        return "quadrature" if m <= METHODS["quadrature"] else "rqmc"
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"unknown method {method!r}: choose auto, {', '.join(METHODS)}")
    if m > METHODS[method]:
        raise InputError(
            f"method {method} handles m <= {METHODS[method]} only; for m = {m} use rqmc"
        )
    return method


def load(method: str) -> Integrator:
    """Import the integrator of that name."""
    return cast(Integrator, import_module(f"{__name__}.{method}"))


def _allowance(integral: Integral, rtol: float) -> float:
    """The terms of a quadrature that take about as long as rqmc would; 0 if too few to try."""
    cluster = integral.cluster
    if cluster.m < 5:
        return 3e5 + 300 / rtol
    # As measured: for five, sampling wins at rough tolerances, when cold, and with large cores.
    roughest = 2e-4 * min(cluster.z * integral.T / 0.14, 1) ** 4
    return 25 / rtol**1.4 if rtol < roughest and cluster.satellite_diameter <= 1 else 0.0


def integrate(method: str, integral: Integral, effort: Effort) -> tuple[str, Estimate]:
    """The method that was used, and its result.

    "auto" first gives a quadrature about the time that rqmc would take, if the budget allows that.
    """
    allowance, case = _allowance(integral, effort.rtol), (integral.cluster, integral.T, integral.R)
    first = "legendre" if suits_legendre(*case) else "fourier" if suits_fourier(*case) else None
    if method == "auto" and first and 0 < allowance <= effort.max_samples:
        result = load(first).integrate(integral, replace(effort, max_samples=allowance))
        if result.error <= effort.rtol or clock.now() > effort.deadline:
            return first, result
    method = choose_method(method, integral.cluster.m)
    return method, load(method).integrate(integral, effort)
