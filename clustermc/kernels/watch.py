"""While Numba compiles: say so, and stop the clock of the budgets."""

import functools
import gc
import logging
from typing import Any

from numba.core import event

from clustermc.support.numerics import clock


@functools.cache
def _announce() -> None:
    """Say, once in a process, why it waits."""
    logging.getLogger("clustermc").warning(
        "compiling kernels for this machine, which takes some seconds; later runs reuse them"
    )


class _BudgetWatch(event.Listener):  # type: ignore[misc]
    """Stops the budgets' clock while Numba compiles or loads a kernel."""

    def on_start(self, _: Any) -> None:
        clock.pause()

    def on_end(self, _: Any) -> None:
        clock.resume()


class _KernelWatch(event.Listener):  # type: ignore[misc]
    """Announces that a kernel of ours compiles, and holds the garbage collector back meanwhile."""

    def __init__(self) -> None:
        self._was_collecting: list[bool] = []

    def on_start(self, compiling: Any) -> None:
        self._was_collecting.append(gc.isenabled())
        if compiling.data["dispatcher"].py_func.__module__.startswith(__package__):
            _announce()
            gc.disable()

    def on_end(self, _: Any) -> None:
        if self._was_collecting.pop():
            gc.enable()


def start() -> None:
    """Listen to Numba from now on."""
    event.register("numba:compiler_lock", _BudgetWatch())
    event.register("numba:compile", _KernelWatch())
