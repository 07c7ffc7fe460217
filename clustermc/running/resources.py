"""Where a long calculation runs, and what stops it short of its tolerance."""

import math
import time
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from clustermc.errors import OutputError
from clustermc.running.checkpoint import Checkpoint
from clustermc.running.runner import Progress, Runner
from clustermc.support.arguments.checks import check
from clustermc.support.numerics import clock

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
        *,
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

    @property
    def seconds_left(self) -> float:
        """What remains of `max_seconds`."""
        return self.deadline - clock.now()

    @property
    def time_is_up(self) -> bool:
        """Whether `max_seconds` have passed."""
        return self.seconds_left < 0

    @property
    def task_deadline(self) -> float:
        """The time of day at which a task is to give up, on whichever machine it runs."""
        return time.time() + max(self.seconds_left, 0) + _GRACE

    def report(self, error_ratio: float) -> None:
        """Show the share of the work that is done, given the error over its target."""
        if self.progress:
            self.progress(int(100 / max(error_ratio, 1) ** 2), 100)
