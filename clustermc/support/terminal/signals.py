"""Ctrl-C and SIGTERM. Only the main thread can handle signals; elsewhere these do nothing."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from typing import Any


class LateInterrupt(KeyboardInterrupt):
    """An interruption that was held back until the results were saved."""


@contextlib.contextmanager
def _handling(handler: Callable[[int, Any], Any], *numbers: int) -> Iterator[None]:
    is_main = threading.current_thread() is threading.main_thread()
    previous = {number: signal.signal(number, handler) for number in numbers if is_main}
    try:
        yield
    finally:
        for number, old in previous.items():
            signal.signal(number, signal.SIG_DFL if old is None else old)


def terminate_as_interrupt() -> contextlib.AbstractContextManager[None]:
    """Make SIGTERM, which batch queues send, raise KeyboardInterrupt as Ctrl-C does."""
    return _handling(signal.default_int_handler, signal.SIGTERM)


@contextlib.contextmanager
def deferred() -> Iterator[None]:
    """Hold both signals back until the block has ended."""
    received: list[int] = []
    with _handling(lambda number, _: received.append(number), signal.SIGINT, signal.SIGTERM):
        yield
    if received:
        try:
            signal.raise_signal(received[0])
        except KeyboardInterrupt:
            raise LateInterrupt from None
