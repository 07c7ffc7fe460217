"""The integrators of K_{m,z}(T;R), one module each, loaded only when used."""

from importlib import import_module
from typing import cast

from clustermc.errors import InputError
from clustermc.integrators.interface import Integrator
from clustermc.support import limits

#: The largest m that each method can do.
METHODS = {
    "quadrature": 2,
    "rqmc": limits.MAX_SATELLITES,
    "weighted": limits.MAX_SATELLITES,
    "mcmc": limits.MAX_SATELLITES,
}


def choose_method(method: str, m: int) -> str:
    """Resolve "auto", and check that the method exists and can do this m."""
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
