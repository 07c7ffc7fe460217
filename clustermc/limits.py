"""The stated limits on inputs, and the checks that enforce them."""

import math
from numbers import Integral, Real

from clustermc.errors import InputError

MAX_SATELLITES = 6
MAX_CHARGE = 1000.0
MIN_TEMPERATURE = 1e-3
MAX_TEMPERATURE = 1e3
MAX_RADIUS = 1e6
MAX_THREADS = 1024
MIN_SAMPLES = 4096
MAX_CONFIGURATIONS = 5_000_000
#: Highest order of the low-temperature series, by number of satellites.
MAX_SERIES_ORDER = {1: 100, 2: 100, 3: 14, 4: 5, 5: 2, 6: 1}
MAX_BATCH_ROWS = 100_000
MAX_BATCH_BYTES = 50_000_000
MAX_TABLE_BYTES = 500_000_000


def finite(name: str, value: object) -> float:
    """Return `value` as a float, or raise InputError unless it is a finite real number."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, got {value!r}")
    return float(value)


def positive(name: str, value: object) -> float:
    """Return `value` as a float, or raise InputError unless it is finite and above zero."""
    number = finite(name, value)
    if number <= 0:
        raise InputError(f"{name} must be positive, got {number:g}")
    return number


def within(name: str, value: object, low: float, high: float) -> float:
    """Return `value` as a float, or raise InputError unless low <= value <= high."""
    number = finite(name, value)
    if not low <= number <= high:
        raise InputError(f"{name} must lie between {low:g} and {high:g}, got {number:g}")
    return number


def whole(name: str, value: object, low: int, high: float = math.inf) -> int:
    """Return `value` as an int, or raise InputError unless it is a whole number in range."""
    if isinstance(value, Integral) and not isinstance(value, bool) and low <= int(value) <= high:
        return int(value)
    number = finite(name, value)
    if not number.is_integer() or not low <= number <= high:
        span = f"from {low} to {high}" if math.isfinite(high) else f"of at least {low}"
        raise InputError(f"{name} must be a whole number {span}, got {value}")
    return int(number)


def temperature(value: object, name: str = "T") -> float:
    """Return a reduced temperature that the integrators accept, or raise InputError."""
    return within(name, positive(name, value), MIN_TEMPERATURE, MAX_TEMPERATURE)


def tolerance(value: object) -> float:
    """Return a relative tolerance, or raise InputError."""
    return within("rtol", positive("rtol", value), 1e-12, 1)


def radius(value: object) -> float:
    """Return a cutoff radius that the integrators accept, or raise InputError."""
    R = finite("the cutoff radius R", value)
    if not 1 < R <= MAX_RADIUS:
        raise InputError(
            f"the cutoff radius R must exceed 1 (contact) and be at most {MAX_RADIUS:g}, got {R:g}"
        )
    return R
