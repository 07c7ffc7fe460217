"""Checks on the numbers that callers give, and the name of the array type they become."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from thermo.errors import InputError

Floats = NDArray[np.float64]


def numbers(name: str, value: Any, low: float, high: float) -> Floats:
    """A number or array as floats, all from `low` to `high`."""
    try:
        array = np.asarray(value)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "fiu" or not array.size:
        raise InputError(f"{name} must be a number or an array of numbers, got {value!r}")
    wrong = array[~((array >= low) & (array <= high))]
    if wrong.size:
        raise InputError(f"{name} must lie between {low:g} and {high:g}, got {wrong[0]:g}")
    return array.astype(float)


def number(name: str, value: Any, low: float, high: float) -> float:
    """A single number from `low` to `high`."""
    array = numbers(name, value, low, high)
    if array.ndim:
        raise InputError(f"{name} must be a single number, got {value!r}")
    return float(array)


def count(name: str, value: Any, low: int, high: int) -> int:
    """A whole number from `low` to `high`."""
    checked = number(name, value, low, high)
    if not checked.is_integer():
        raise InputError(f"{name} must be a whole number, got {checked:g}")
    return int(checked)


def choice(name: str, value: Any, options: Any) -> str:
    """One of `options`, whatever the letter case."""
    for option in options:
        if isinstance(value, str) and value.lower() == option.lower():
            return str(option)
    raise InputError(f"unknown {name} {value!r}: choose {', '.join(options)}")
