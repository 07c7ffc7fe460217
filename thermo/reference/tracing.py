"""A formula as straight-line code, for calls whose time would go to the series' bookkeeping.

The formula is run once on symbols, which note each operation. What is repeated, trivial or never
used is left out. The code that remains takes floats with `math`, or arrays with `numpy`.
"""

import math
from collections.abc import Callable, Sequence
from functools import partialmethod
from typing import Any, NamedTuple

import numpy as np

from thermo.errors import NotConvergedError

_MOST_STEPS, _SETTLED = 100, 1e-9  # What a last step of Newton's leaves is then below rounding.
_FUNCTIONS = "exp", "expm1", "log", "log1p", "sqrt"
_SIGNS = {"add": "+", "subtract": "-", "multiply": "*", "divide": "/", "power": "**"}


class _Line(NamedTuple):
    name: str
    text: str
    needs: tuple[str, ...]


class Symbol:
    """A variable of the code. All symbols of one formula share its `lines`, by their text."""

    def __init__(self, name: str, lines: dict[str, _Line]) -> None:
        self.name, self.lines = name, lines

    def _noted(self, pattern: str, *operands: Any) -> "Symbol":
        words = [getattr(each, "name", None) or f"({float(each)!r})" for each in operands]
        text = pattern.format(*(sorted(words) if pattern in ("{} + {}", "{} * {}") else words))
        line = self.lines.setdefault(text, _Line(f"x{len(self.lines)}", text, tuple(words)))
        return Symbol(line.name, self.lines)

    def _combined(self, sign: str, other: Any, is_reflected: bool = False) -> Any:
        left, right = (other, self) if is_reflected else (self, other)
        if not isinstance(other, Symbol):
            is_neutral = other == (0 if sign in "+-" else 1)
            if is_neutral and (sign in ("+", "*") or not is_reflected):
                return self
            if sign == "*" and other == 0:
                return 0.0
            if sign == "**" and other in (-1, 0.5, 2):
                return self._noted({-1: "1 / {}", 0.5: "sqrt({})", 2: "{0} * {0}"}[other], self)
        return self._noted(f"{{}} {sign} {{}}", left, right)

    __add__ = __radd__ = partialmethod(_combined, "+")
    __mul__ = __rmul__ = partialmethod(_combined, "*")
    __sub__ = partialmethod(_combined, "-")
    __rsub__ = partialmethod(_combined, "-", is_reflected=True)
    __truediv__ = partialmethod(_combined, "/")
    __rtruediv__ = partialmethod(_combined, "/", is_reflected=True)
    __pow__ = partialmethod(_combined, "**")

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any) -> Any:
        if ufunc.__name__ in _FUNCTIONS:
            return self._noted(f"{ufunc.__name__}({{}})", self)
        left, right = operands
        is_reflected = left is not self
        return self._combined(_SIGNS[ufunc.__name__], left if is_reflected else right, is_reflected)


def root(miss_and_slope: Callable[..., Sequence[Any]], *given: Any) -> Any:
    """The x at which `miss_and_slope(x, *given)` has no miss, by Newton's method from x = 0."""
    if isinstance(given[0], Symbol):
        own, lines = source(miss_and_slope, 1 + len(given), "inner"), given[0].lines
        lines[own] = _Line("inner", own, ())
        call = given[0]._noted(f"root(inner{', {}' * len(given)})", *given)
        text, line = lines.popitem()
        lines[text] = line._replace(needs=(*line.needs, "inner"))
        return call
    x = 0.0
    for _ in range(_MOST_STEPS):
        miss, slope = miss_and_slope(x, *given)
        x = x - miss / slope
        if (abs(miss) if isinstance(miss, float) else np.abs(miss).max()) < _SETTLED:
            return x
    raise NotConvergedError("the base of the reference equation found no chemical equilibrium")


def source(formula: Callable[..., Sequence[Any]], count: int, name: str) -> str:
    """The definition of a function of `count` arguments that returns what the formula does."""
    lines: dict[str, _Line] = {}
    arguments = [Symbol(f"a{index}", lines) for index in range(count)]
    results = [each.name for each in formula(*arguments)]
    needed, body = set(results), [f"return {', '.join(results)}"]
    for line in reversed(lines.values()):
        if line.name in needed:
            if spent := [each for each in set(line.needs) - needed if each.startswith("x")]:
                body += [f"del {', '.join(sorted(spent))}"]  # So that arrays stay in the cache.
            needed.update(line.needs)
            body += [line.text if line.name == "inner" else f"{line.name} = {line.text}"]
    head = f"def {name}({', '.join(each.name for each in arguments)}):"
    return "\n".join([head, *reversed(body)]).replace("\n", "\n    ")


class Compiled(NamedTuple):
    """One formula for two kinds of argument."""

    of_floats: Callable[..., tuple[float, ...]]
    of_arrays: Callable[..., tuple[Any, ...]]

    @classmethod
    def of(cls, formula: Callable[..., Sequence[Any]], count: int) -> "Compiled":
        """Trace a formula of `count` arguments. Only numbers and our own names enter the code."""
        code = compile(source(formula, count, "formula"), "<traced formula>", "exec")
        found = []
        for library in math, np:
            names = {name: getattr(library, name) for name in _FUNCTIONS} | {"root": root}
            exec(code, names)
            found.append(names["formula"])
        return cls(*found)
