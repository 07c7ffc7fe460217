"""The flags and the messages of subcommands that checkpoint."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

from clustermc.cli.flags import Seed, Threads
from clustermc.support.arguments import check
from clustermc.support.terminal.commands import INTERRUPTED, Strict, given, progress_bar, tell
from clustermc.support.terminal.signals import LateInterrupt

Scheduler = Annotated[str | None, Option(help="Address of a Dask scheduler to run on.")]
Wait = Annotated[float, Option(help="Seconds to wait while that scheduler has no workers.")]
WAIT = 45.0


@contextlib.contextmanager
def long_run(
    scheduler: str | None, wait: float, unit: str, resumes: bool, output: Path | None = None
) -> Iterator[dict[str, Any]]:
    """Yield the arguments `executor` and `progress`. If interrupted, say what has been kept."""
    from clustermc.running.dask import connect

    patience = check.positive("wait", wait)
    try:
        with connect(scheduler, patience) as executor, progress_bar(unit) as report:
            yield {"executor": executor, "progress": report}
    except KeyboardInterrupt as interrupt:
        if isinstance(interrupt, LateInterrupt):
            tell(f"interrupted, but the work was done: {output} is complete")
        elif resumes:
            tell("interrupted: the finished tasks are saved, and the same command resumes")
        else:
            tell("interrupted: with --checkpoint a run can be resumed")
        raise typer.Exit(INTERRUPTED) from None


@dataclass(frozen=True)
class RunFlags:
    """How and where a sampler runs."""

    seed: Seed = 0
    threads: Threads = None
    max_seconds: Annotated[float | None, Option(help="Budget in time.")] = None
    strict: Strict = False
    checkpoint: Annotated[
        Path | None, Option(help="Keep the run in this folder, to resume or extend it.")
    ] = None
    scheduler: Scheduler = None
    wait: Wait = WAIT

    @contextlib.contextmanager
    def running(self, output: Path | None = None) -> Iterator[dict[str, Any]]:
        """Yield the arguments that the samplers share. An output has a checkpoint beside it."""
        checkpoint = self.checkpoint or (output and output.with_name(f"{output.name}.checkpoint"))
        options = given(
            seed=self.seed,
            threads=self.threads,
            max_seconds=self.max_seconds,
            checkpoint=checkpoint,
        )
        with long_run(self.scheduler, self.wait, "percent", bool(checkpoint), output) as found:
            yield options | found
