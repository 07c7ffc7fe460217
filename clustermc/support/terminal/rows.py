"""A table of states, of which some may be out of range."""

import warnings
from collections.abc import Callable
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
import typer

from clustermc.errors import NotConvergedError, OutsideTableError
from clustermc.support.terminal.commands import tell

_FAILURES = OutsideTableError, NotConvergedError
_MOST_LOST, _MOST_TOLD = 5000, 5

Answer = TypeVar("Answer")


class Solved(NamedTuple, Generic[Answer]):
    """The answer at the `rows` that have one, and why each of the others has none."""

    answer: Answer
    rows: Any
    lost: list[str]

    def finish(self) -> None:
        """Name the rows that were lost, and fail if there are any."""
        for cause in self.lost[:_MOST_TOLD]:
            tell(f"error: {cause}")
        if self.lost[_MOST_TOLD:]:
            tell(f"error: {len(self.lost) - _MOST_TOLD} more rows are left out")
        if self.lost:
            raise typer.Exit(1)


def as_far_as_possible(solve: Callable[..., Answer], **columns: Any) -> Solved[Answer]:
    """`solve(**columns)`, without the rows that are out of range. They are found by halving."""
    lost: dict[int, str] = {}

    def at(rows: Any) -> Answer:
        return solve(**{name: values[rows] for name, values in columns.items()})

    def search(start: int, stop: int) -> None:
        try:
            at(slice(start, stop))
        except _FAILURES as error:
            if stop - start == 1:
                where = ", ".join(f"{name} = {values[start]:g}" for name, values in columns.items())
                lost[start] = f"the row with {where} is left out: {error}"
            elif len(lost) <= _MOST_LOST:
                search(start, middle := (start + stop) // 2)
                search(middle, stop)

    try:
        return Solved(solve(**columns), ..., [])
    except _FAILURES:
        if (count := max(map(np.size, columns.values()), default=1)) > 1:
            with warnings.catch_warnings(action="ignore"):
                search(0, count)
        if not 0 < len(lost) < min(count, _MOST_LOST):
            raise
    kept = np.delete(np.arange(count), list(lost))
    return Solved(at(kept), kept, list(lost.values()))
