"""Get tasks done: from the checkpoint, in this process, or on an executor."""

import contextlib
import queue
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import Any

from clustermc.running.checkpoint import Checkpoint
from clustermc.running.dask import DaskExecutor
from clustermc.running.tasks import CUT_SHORT, Result, Task, perform
from clustermc.support.numerics.threads import thread_count

#: Called with the number of tasks done and the number known so far.
Progress = Callable[[int, int], None]
_TASKS_AT_ONCE = 4
_SECONDS_BETWEEN_CHECKS = 2.0


class Runner:
    """Runs batches of tasks, and saves each result as it arrives."""

    def __init__(
        self,
        checkpoint: Checkpoint | None,
        threads: int | None,
        executor: Any = None,
        progress: Progress | None = None,
        threaded_tasks: bool = True,
    ) -> None:
        """`threads` is for each task: by default every core, or one on an executor or client.

        Tasks that are not `threaded_tasks` use one thread each, and that many run at once instead.
        """
        self._threads = thread_count(1 if executor is not None and threads is None else threads)
        self._executor: Executor | None = (
            DaskExecutor(executor) if hasattr(executor, "get_executor") else executor
        )
        self._at_once = min(self._threads, _TASKS_AT_ONCE) if threaded_tasks else self._threads
        self._checkpoint, self._progress = checkpoint, progress
        self._results: dict[str, Result] = {}

    def __getitem__(self, task: Task) -> Result:
        return self._results[task.key]

    def run(self, tasks: Sequence[Task]) -> None:
        """Make the result of each task available as `self[task]`."""
        pending = []
        for key, task in {task.key: task for task in tasks}.items():
            result = self._results.get(key)
            if result is None and self._checkpoint:
                result = self._checkpoint.load(task)
            if result is None:
                pending.append(task)
            else:
                self._results[key] = result
        total = len(self._results) + len(pending)
        self._report(total)
        with contextlib.closing(self._perform(pending)) as finished:
            for task, result in finished:
                if self._checkpoint and CUT_SHORT not in result:
                    self._checkpoint.save(task, result)
                self._results[task.key] = result
                self._report(total)

    def take(self, tasks: Sequence[Task]) -> list[Result]:
        """Run distinct tasks and hand over their results, which are then not kept in memory."""
        self.run(tasks)
        return [self._results.pop(task.key) for task in tasks]

    def _report(self, total: int) -> None:
        if self._progress:
            self._progress(len(self._results), total)

    def _perform(self, tasks: list[Task]) -> Generator[tuple[Task, Result], None, None]:
        if self._executor is None and self._threads == 1:
            yield from ((task, perform(task, 1)) for task in tasks)
            return
        # In this process a few tasks run at once, so that one's Python overlaps another's kernels.
        executor = self._executor or ThreadPoolExecutor(self._at_once)
        futures: dict[Future[Result], Task] = {}
        finished: queue.SimpleQueue[Future[Result]] = queue.SimpleQueue()
        try:
            for task in tasks:
                future = executor.submit(perform, task, self._threads)
                futures[future] = task
                future.add_done_callback(finished.put)
            while futures:
                try:
                    future = finished.get(timeout=_SECONDS_BETWEEN_CHECKS)
                except queue.Empty:
                    self._check_executor()
                else:
                    yield futures.pop(future), future.result()
        except Exception as failure:
            self._check_executor(failure)  # A lost connection shows first as some other error.
            raise
        finally:
            for future in futures:
                future.cancel()
            if executor is not self._executor:
                executor.shutdown(wait=False)

    def _check_executor(self, failure: Exception | None = None) -> None:
        if isinstance(self._executor, DaskExecutor):
            self._executor.check(failure)
