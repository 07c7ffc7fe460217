"""Checks on the arguments that callers give. Each returns a plain value, or names the fault."""

import math
import reprlib
from collections.abc import Callable, Iterable
from decimal import Decimal
from numbers import Integral, Real
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeVar

from clustermc.errors import InputError
from clustermc.support.arguments import limits
from clustermc.support.arguments.rounding import rounded_down, rounded_up
from clustermc.support.arguments.spelling import named

if TYPE_CHECKING:
    from clustermc.support.numerics.arrays import Floats

Kind = TypeVar("Kind")
_NUMBERS = float, int, Real, Decimal  # The plain types are much the quickest to recognise.


def unmasked(name: str, value: Any) -> Any:
    """The value, unless it or one of its rows has masked entries, which NumPy would unmask."""
    for part in value if isinstance(value, list | tuple) else [value]:
        if hasattr(part, "recordmask") and part.mask.any():
            raise InputError(
                f"{named(name)} has masked values: leave those points out of every argument, "
                "as with x[~mask]"
            )
    return value


def _scalar(name: str, value: Any) -> Any:
    """The content of a NumPy scalar or 0-d array; anything else as it is."""
    return unmasked(name, value).item() if getattr(value, "ndim", None) == 0 else value


def _holds_numbers(array: Any) -> bool:
    """Whether this is an array of Python objects, such as fractions, that are all numbers."""
    return array.dtype == object and all(isinstance(item, _NUMBERS) for item in array.flat)


def finite(name: str, value: Any) -> float:
    """A finite real number."""
    value = _scalar(name, value)
    is_number = isinstance(value, _NUMBERS) and not isinstance(value, bool)
    if not is_number or not -1e308 < value < 1e308:
        raise InputError(f"{named(name)} must be a finite number, got {reprlib.repr(value)}")
    return float(value)


def positive(name: str, value: Any) -> float:
    """A finite number above zero."""
    number = finite(name, value)
    if number <= 0:
        raise InputError(f"{named(name)} must be positive, got {number:g}")
    return number


def within(name: str, value: Any, low: float, high: float) -> float:
    """A number from `low` to `high`."""
    number = finite(name, value)
    if not low <= number <= high:
        raise InputError(
            f"{named(name)} must lie between {rounded_up(low)} and {rounded_down(high)}, "
            f"got {number:.12g}"
        )
    return number


def whole(name: str, value: Any, low: int, high: float = math.inf) -> int:
    """A whole number from `low` to `high`."""
    value = _scalar(name, value)
    if (
        isinstance(value, (int, Integral))
        and not isinstance(value, bool)
        and low <= int(value) <= high
    ):
        return int(value)
    number = finite(name, value)
    if not number.is_integer() or not low <= number <= high:
        span = f"from {low} to {high}" if math.isfinite(high) else f"of at least {low}"
        raise InputError(f"{named(name)} must be a whole number {span}, got {value}")
    return int(number)


def array(name: str, value: Any, low: float = -1e308, high: float = 1e308) -> "Floats":
    """A number, list, array or pandas column, as a new array of doubles in range."""
    import numpy as np  # `--help` does without it.

    unmasked(name, value)
    try:
        array = np.asarray(value)
        array = array.astype(float) if _holds_numbers(array) else array
    except (ValueError, OverflowError):  # Ragged rows, or a number beyond a double.
        array = np.asarray(None)
    if array.dtype.kind not in "fiu" or not array.size:
        raise InputError(
            f"{named(name)} must be a number or an array of numbers, got {reprlib.repr(value)}"
        )
    array = array.astype(float)
    if not (is_right := (array >= low) & (array <= high)).all():
        within(name, array[~is_right][0], low, high)
    return array


def broadcast(**arrays: Any) -> list["Floats"]:
    """Copies of these arrays in the one shape that they broadcast to."""
    import numpy as np

    shapes = " and ".join(f"{named(n)} of shape {np.shape(each)}" for n, each in arrays.items())
    try:
        size = math.prod(np.broadcast_shapes(*map(np.shape, arrays.values())))
    except ValueError:
        raise InputError(f"the shapes do not go together: {shapes}") from None
    if size > limits.MAX_STATES:
        raise InputError(
            f"{shapes} broadcast to {size:,} states, more than the limit of {limits.MAX_STATES:,}"
        )
    return [np.array(each) for each in np.broadcast_arrays(*arrays.values())]


def columns(**values: Any) -> list["Floats"]:
    """Lists of finite numbers, all of one length."""
    lists = [array(name, value) for name, value in values.items()]
    if any(each.ndim != 1 or len(each) != len(lists[0]) for each in lists):
        shapes = ", ".join(str(each.shape) for each in lists)
        raise InputError(f"{', '.join(values)} must be lists of one length, got shapes {shapes}")
    return lists


def loaded(name: str, value: Any, kind: type[Kind], load: Callable[[Any], Kind]) -> Kind:
    """Something of this kind as it is, or else loaded from a path or, for None, as shipped."""
    if isinstance(value, kind):
        return value
    if not isinstance(value, str | PathLike | None):
        raise InputError(f"{name} must come from {load.__name__} or be a path, got {value!r}")
    return load(value)


def choice(name: str, value: Any, options: Iterable[str]) -> str:
    """One of `options`, whatever the letter case."""
    for option in options:
        if isinstance(value, str) and value.lower() == option.lower():
            return option
    raise InputError(f"unknown {named(name)} {value!r}: choose {', '.join(options)}")


def temperature(value: Any, name: str = "T") -> float:
    """A reduced temperature that the samplers accept."""
    T = positive(name, value)
    return within(name, T, limits.MIN_TEMPERATURE, limits.MAX_TEMPERATURE)


def tolerance(value: Any, name: str = "rtol") -> float:
    """A target for a standard error."""
    return within(name, positive(name, value), 1e-12, 1)


def radius(value: Any) -> float:
    """A cutoff radius that the integrators accept."""
    R = finite("the cutoff radius R", value)
    if not 1 < R <= limits.MAX_RADIUS:
        raise InputError(
            "the cutoff radius R must exceed 1 (contact) and be at most "
            f"{limits.MAX_RADIUS:g}, got {R:g}"
        )
    return R
