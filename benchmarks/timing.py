"""The cases, and a stopwatch."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple


class Case(NamedTuple):
    """The first four arguments of `association_constant`."""

    m: int
    z: int
    T: float
    R: float

    def __str__(self) -> str:
        return f"m = z = {self.m}, T = {self.T}, R = {self.R}"


CASES = Case(3, 3, 0.05, 3.92), Case(4, 4, 0.03, 4.43), Case(6, 6, 0.02, 4.5)
HEXAMER = Case(5, 5, 0.025, 4.5)
COLD_AND_WIDE = tuple(
    Case(m, m, T, R) for m in (3, 4) for T, R in ((0.003, 40), (0.008, 18), (0.05, 30), (0.2, 60))
)


def timed(function: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[float, Any]:
    """The wall time of one call, and its result."""
    started = time.perf_counter()
    result = function(*arguments, **options)
    return time.perf_counter() - started, result


def fastest(function: Callable[..., Any], *arguments: Any, **options: Any) -> float:
    """The least wall time of five calls: the one that other work on the machine disturbed least."""
    return min(timed(function, *arguments, **options)[0] for _ in range(5))
