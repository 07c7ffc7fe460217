"""While a kernel of ours compiles: say so, and stop the clock of the budgets.

Nothing here listens to Numba at any other time, so a user's own code compiles as without us.
"""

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


class _Announcer(event.Listener):  # type: ignore[misc]
    """Numba sends this event when it compiles, and not when it loads from the cache."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher

    def on_start(self, compiling: Any) -> None:
        if compiling.data.get("dispatcher") is self._dispatcher:
            _announce()

    def on_end(self, _: Any) -> None:
        pass


def watch(dispatcher: Any) -> None:
    """Hold the clock and the garbage collector back whenever this kernel compiles or loads."""
    plain = dispatcher.compile

    def watched(signature: Any) -> Any:
        was_collecting = gc.isenabled()
        clock.pause()
        gc.disable()
        try:
            with event.install_listener("numba:compile", _Announcer(dispatcher)):
                return plain(signature)
        finally:
            clock.resume()
            if was_collecting:
                gc.enable()

    dispatcher.compile = watched
