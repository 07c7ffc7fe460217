"""Limits as a message prints them: rounded so that whoever types one back is not refused."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Context


def _rounded(value: float, digits: int, rounding: str) -> str:
    if math.isfinite(value):  # The first rounding drops the noise in a number such as 0.1 + 0.2.
        value = float(Context(digits, rounding).create_decimal(f"{value:.14g}"))
    return f"{value:.{max(digits, 6)}g}"


def rounded_up(value: float, digits: int = 6) -> str:
    """The least number of so many digits that is not below `value`.

    >>> rounded_up(0.18811024, 5), rounded_up(0.15)
    ('0.18812', '0.15')
    """
    return _rounded(value, digits, ROUND_CEILING)


def rounded_down(value: float, digits: int = 6) -> str:
    """The greatest number of so many digits that is not above `value`."""
    return _rounded(value, digits, ROUND_FLOOR)


def span(low: float, high: float, digits: int = 6) -> str:
    """A range whose printed ends both lie within it."""
    return f"{rounded_up(low, digits)} to {rounded_down(high, digits)}"
