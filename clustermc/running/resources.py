"""Where a long calculation runs, and what stops it short of its tolerance."""

import math
import time
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from clustermc.errors import OutputError
from clustermc.running.checkpoint import Checkpoint
from clustermc.running.runner import Progress, Runner
from clustermc.running.tasks import CUT_SHORT, Result, Task
from clustermc.support.arguments import check
from clustermc.support.numerics import clock
from clustermc.support.numerics.threads import thread_count

_GRACE = 0.5  # Seconds past the budget in which a task may still finish.


@dataclass(frozen=True)
class Resources:
    """A caller's seed, threads or executor, checkpoint folder, progress bar and budget."""

    seed: int
    threads: int | None
    executor: Any
    checkpoint: Path | None
    progress: Progress | None
    deadline: float  #: On the budgets' clock.

    @classmethod
    def checked(
        cls,
        seed: int,
        threads: int | None = None,
        executor: Any = None,
        checkpoint: str | PathLike[str] | None = None,
        progress: Progress | None = None,
        max_seconds: float | None = None,
    ) -> "Resources":
        """Check a caller's arguments, and start the clock."""
        seconds = math.inf if max_seconds is None else check.positive("max_seconds", max_seconds)
        folder = None if checkpoint is None else Path(checkpoint)
        if folder and not (folder if folder.exists() else folder.parent).is_dir():
            raise OutputError(
                f"cannot keep checkpoints in {folder}: it must be a folder, or lie in one"
            )
        return cls(
            seed=check.whole("seed", seed, 0, 2**53),
            threads=threads,
            executor=executor,
            checkpoint=folder,
            progress=progress,
            deadline=clock.now() + seconds,
        )

    def runner(self, settings: dict[str, Any]) -> Runner:
        """A runner of one-threaded tasks, with the checkpoint that belongs to these settings."""
        settings = settings | {"seed": self.seed}
        checkpoint = Checkpoint(self.checkpoint, settings) if self.checkpoint else None
        return Runner(checkpoint, self.threads, self.executor, threaded_tasks=False)

    def finish(self, runner: Runner, tasks: list[Task]) -> list[Result]:
        """The tasks' results, of which some are cut short only if the budget has run out.

        A task's deadline is a time of day, so compiling can use it up. The task is then run again.
        """
        results: dict[int, Result] = {}
        todo = list(range(len(tasks)))
        while todo and not (results and self.time_is_up):
            deadline = time.time() + max(self.seconds_left, 0) + _GRACE
            found = runner.take([replace(tasks[i], deadline=deadline) for i in todo])
            # Of two attempts that were cut short, the one that had begun says more.
            results |= {
                i: new
                for i, new in zip(todo, found, strict=True)
                if len(new) > 1 or i not in results
            }
            todo = [i for i in todo if CUT_SHORT in results[i]]
        return list(results.values())

    @property
    def seconds_left(self) -> float:
        """What remains of `max_seconds`."""
        return self.deadline - clock.now()

    @property
    def has_spare_core(self) -> bool:
        """Whether the work runs on this machine, and may use a second core of it."""
        return not self.executor and thread_count(self.threads) > 1

    @property
    def time_is_up(self) -> bool:
        """Whether `max_seconds` have passed."""
        return self.seconds_left < 0

    def report(self, error_ratio: float) -> None:
        """Show the share of the work that is done, given the error over its target."""
        if self.progress:
            self.progress(int(100 / max(error_ratio, 1) ** 2), 100)
