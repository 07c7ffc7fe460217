"""The clock on which budgets of time run. It stands still while kernels are being compiled."""

import threading
import time

_lock = threading.Lock()
_pauses = 0
_paused_at = 0.0
_seconds_paused = 0.0


def now() -> float:
    """Seconds since some fixed moment, less those that were spent paused."""
    with _lock:
        return (_paused_at if _pauses else time.monotonic()) - _seconds_paused


def pause() -> None:
    """Stop the clock until `resume` has been called as often as this."""
    global _pauses, _paused_at
    with _lock:
        if not _pauses:
            _paused_at = time.monotonic()
        _pauses += 1


def resume() -> None:
    """End one pause."""
    global _pauses, _seconds_paused
    with _lock:
        if _pauses == 1:
            _seconds_paused += time.monotonic() - _paused_at
        _pauses = max(_pauses - 1, 0)
