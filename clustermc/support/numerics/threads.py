"""Run GIL-free work on several threads, with results that do not depend on how many."""

import os
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from typing import TypeVar

from clustermc.support.arguments import check, limits

Item = TypeVar("Item")
Result = TypeVar("Result")


def thread_count(requested: int | None = None) -> int:
    """Return `requested`, checked; or else NUMBA_NUM_THREADS; or else the cores we may use."""
    if requested is None:
        setting = os.environ.get("NUMBA_NUM_THREADS", "")
        if setting.isdecimal():
            requested = int(setting)
        elif hasattr(os, "sched_getaffinity"):
            requested = len(os.sched_getaffinity(0))
        else:
            requested = os.cpu_count() or 1
    return check.whole("threads", requested, 1, limits.MAX_THREADS)


@lru_cache(maxsize=4)
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """One pool for each process, since a forked child inherits no threads."""
    return ThreadPoolExecutor(threads, thread_name_prefix=f"clustermc-{process}")


def parallel_map(
    function: Callable[[Item], Result], items: Iterable[Item], threads: int
) -> list[Result]:
    """Apply `function` to each item, and return the results in the order of the items.

    The caller works too. Were it to sleep, brief jobs would often all be woken on its one core.
    """
    queue = deque(enumerate(items))
    results: dict[int, Result] = {}

    def work() -> None:
        while True:
            try:
                index, item = queue.popleft()
            except IndexError:
                return
            results[index] = function(item)

    others = range(min(threads, len(queue)) - 1)
    helpers = [_pool(threads - 1, os.getpid()).submit(work) for _ in others]
    try:
        work()
    finally:
        queue.clear()
    for helper in helpers:
        if not helper.cancel():
            helper.result()
    return [results[index] for index in range(len(results))]
