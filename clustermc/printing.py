"""Numbers as text."""

import math


def with_error(value: float, error: float) -> str:
    """Show a value to the two leading digits of its error.

    >>> with_error(44.8760712, 3.3e-6), with_error(3.92, 0)
    ('44.8760712 +- 3.3e-06', '3.92')
    """
    if not 0 < error < math.inf:
        return f"{value:.10g}"
    places = min(max(1 - math.floor(math.log10(error)), 0), 12)
    shown = (
        f"{value:.{places}f}"
        if 1e-6 < abs(value) < 1e12 or error > 1e-6 > abs(value)
        else f"{value:.6e}"
    )
    return f"{shown} +- {error:.2g}"
