"""Get tasks done: from the checkpoint, in this process, or on an executor."""

import contextlib
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor, as_completed

from clustermc.errors import InputError
from clustermc.regen.checkpoint import Checkpoint
from clustermc.regen.tasks import Result, Task, perform

#: Called with the number of tasks done and the number known so far.
Progress = Callable[[int, int], None]
_TASKS_AT_ONCE = 4


class Runner:
    """Runs batches of tasks, and saves each result as it arrives."""

    def __init__(
        self,
        checkpoint: Checkpoint,
        threads: int,
        executor: Executor | None,
        progress: Progress | None,
    ) -> None:
        self._checkpoint, self._threads = checkpoint, threads
        self._executor, self._progress = executor, progress
        self._results: dict[str, Result] = {}

    def __getitem__(self, task: Task) -> Result:
        return self._results[task.key]

    def run(self, tasks: Sequence[Task]) -> None:
        """Make the result of each task available as `self[task]`."""
        pending = []
        for key, task in {task.key: task for task in tasks}.items():
            result = self._results.get(key) or self._checkpoint.load(task)
            if result is None:
                pending.append(task)
            else:
                self._results[key] = result
        total = len(self._results) + len(pending)
        self._report(total)
        with contextlib.closing(self._perform(pending)) as finished:
            for task, result in finished:
                self._checkpoint.save(task, result)
                self._results[task.key] = result
                self._report(total)

    def _report(self, total: int) -> None:
        if self._progress:
            self._progress(len(self._results), total)

    def _perform(self, tasks: list[Task]) -> Generator[tuple[Task, Result], None, None]:
        if self._executor is None and self._threads == 1:
            yield from ((task, perform(task, 1)) for task in tasks)
            return
        # In this process a few tasks run at once, so that one's Python overlaps another's kernels.
        executor = self._executor or ThreadPoolExecutor(min(self._threads, _TASKS_AT_ONCE))
        futures = {executor.submit(perform, task, self._threads): task for task in tasks}
        try:
            yield from ((futures[future], future.result()) for future in as_completed(futures))
        finally:
            for future in futures:
                future.cancel()
            if executor is not self._executor:
                executor.shutdown(wait=False)


@contextlib.contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    """An executor on the Dask scheduler at `address`, such as tcp://head-node:8786."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask: pip install ".[dask]" in the checkout') from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from error
    with client:
        yield client.get_executor()
