"""The integrators of K_{m,z}(T;R), one module each, loaded only when used."""

from importlib import import_module
from typing import cast

from clustermc.cluster import Cluster
from clustermc.errors import InputError
from clustermc.integrators.interface import Effort, Integral, Integrator
from clustermc.support import limits

#: The largest m that each method can do.
METHODS = {
    "quadrature": 2,
    "legendre": 3,
    "rqmc": limits.MAX_SATELLITES,
    "weighted": limits.MAX_SATELLITES,
    "mcmc": limits.MAX_SATELLITES,
}


#: With a tolerance as small as this, and no tight budget, "auto" prefers legendre to rqmc.
_LEGENDRE_RTOL, _LEGENDRE_SAMPLES = 5e-6, 2**30
LEGENDRE_RANGE = "m = 3, z T >= 0.03 and R <= max(4, 1/T)"


def suits_legendre(cluster: Cluster, T: float, R: float = 1.0) -> bool:
    """Whether a case lies in LEGENDRE_RANGE."""
    return cluster.m == 3 and cluster.z * T >= 0.03 and R <= max(4, 1 / T)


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


def fastest(integral: Integral, effort: Effort) -> tuple[str, ...]:
    """The methods that "auto" tries in turn, now that the cutoff and the tolerance are known."""
    is_precise = effort.rtol <= _LEGENDRE_RTOL and effort.max_samples >= _LEGENDRE_SAMPLES
    if is_precise and suits_legendre(integral.cluster, integral.T, integral.R):
        return "legendre", "rqmc"
    return (choose_method("auto", integral.cluster.m),)


def load(method: str) -> Integrator:
    """Import the integrator of that name."""
    return cast(Integrator, import_module(f"{__name__}.{method}"))
