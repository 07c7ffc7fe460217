"""Independent chains that advance in rounds, and what they have measured.

The rounds grow on a schedule that no tolerance changes. So a run that finds its checkpoint replays
it and goes on, and ends with the bits of a run that was never stopped.
"""

import math
import time
from collections.abc import Callable
from dataclasses import astuple, dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from clustermc.errors import OutputError
from clustermc.integrators import replicates
from clustermc.kernels.fluid import moves
from clustermc.running.checkpoint import Checkpoint
from clustermc.running.runner import Progress, Runner
from clustermc.running.tasks import Task
from clustermc.simulation import segment
from clustermc.simulation.fluid import Fluid
from clustermc.support.arguments.checks import check
from clustermc.support.numerics.arrays import Floats

#: By name, arrays of sums whose first axis runs over the chains.
Sums = dict[str, Floats]
#: Displacements, cluster translations, cluster rotations, pivots and hops.
CANONICAL_MIX = (0.45, 0.1, 0.05, 0.15, 0.25)
_GROWTH = 1.2
_LONGEST_ROUND = 2e9  # Moves times ions, for one chain: a few seconds.
_ACCEPTANCE = 0.3
_MOST_BLOCKS = 24
_DISCARDED_SHARE = 0.2
_MOST_DRIFT = 3.5  # In standard errors.


@dataclass(frozen=True)
class Resources:
    """Where a simulation runs, and what stops it short of its tolerance."""

    seed: int
    chains: int
    threads: int | None
    executor: Any
    checkpoint: Path | None
    progress: Progress | None
    deadline: float

    @classmethod
    def checked(
        cls,
        seed: int,
        chains: int,
        threads: int | None,
        executor: Any,
        checkpoint: str | PathLike[str] | None,
        progress: Progress | None,
        max_seconds: float | None,
    ) -> "Resources":
        """Check a caller's arguments, and start the clock."""
        seconds = math.inf if max_seconds is None else check.positive("max_seconds", max_seconds)
        folder = None if checkpoint is None else Path(checkpoint)
        if folder and not (folder if folder.exists() else folder.parent).is_dir():
            raise OutputError(
                f"cannot keep checkpoints in {folder}: it must be a folder, or lie in one"
            )
        seed, chains = check.whole("seed", seed, 0, 2**53), check.whole("chains", chains, 8, 1024)
        return cls(seed, chains, threads, executor, folder, progress, time.monotonic() + seconds)

    @property
    def time_is_up(self) -> bool:
        """Whether `max_seconds` have passed."""
        return time.monotonic() > self.deadline

    def report(self, shortfall: float) -> None:
        """Show the share of the work that is done, given the error over its target."""
        if self.progress:
            self.progress(int(100 / max(shortfall, 1) ** 2), 100)


class Chains:
    """The same number of chains in each window of N, with the step sizes of that window."""

    def __init__(self, fluid: Fluid, windows: list[list[int]], resources: Resources) -> None:
        self.fluid, self.windows, self.resources = fluid, windows, resources
        settings = vars(fluid) | {"windows": np.array(windows), "seed": resources.seed}
        checkpoint = Checkpoint(resources.checkpoint, settings) if resources.checkpoint else None
        self._runner = Runner(
            checkpoint, resources.threads, resources.executor, threaded_tasks=False
        )
        rng, shares = np.random.default_rng(resources.seed), np.linspace(0, 1, resources.chains)
        self.states = [
            [
                segment.first_state(fluid.scattered(round(low + s * (high - low)), rng))
                for s in shares
            ]
            for low, high in windows
        ]
        self._steps = np.full((len(windows), moves.HOP), 0.4)
        #: The number of rounds so far, and the moves that each chain has made in them.
        self.rounds = self.moves = 0

    def advance(self, first_length: int, mix: list[float], **walk: Any) -> list[Sums]:
        """Run a round, and return the sums of each window."""
        ions = self.windows[-1][1] * (self.fluid.z + 1)
        longest = max(_LONGEST_ROUND / (ions + 100), ions)
        length = int(min(first_length * _GROWTH ** min(self.rounds, 200), longest))
        shared = {"fluid": astuple(self.fluid), "length": length, "mix": mix, **walk}
        tasks = [
            Task(
                "clustermc.simulation.segment:run_segment",
                shared
                | {
                    "window": window,
                    "steps": steps,
                    "state": state,
                    "label": [self.rounds, c],
                },
                self.resources.seed,
            )
            for window, steps, states in zip(
                self.windows, self._steps.tolist(), self.states, strict=True
            )
            for c, state in enumerate(states)
        ]
        results, count = self._runner.take(tasks), self.resources.chains
        by_window = [results[start : start + count] for start in range(0, len(results), count)]
        self.states = [[result["state"] for result in each] for each in by_window]
        self.rounds, self.moves = self.rounds + 1, self.moves + length
        return [
            {
                name: np.array([result["sums"][name] for result in each], float)
                for name in each[0]["sums"]
            }
            for each in by_window
        ]

    def tune_steps(self, sums: list[Sums]) -> None:
        """Aim at a fixed acceptance. This breaks detailed balance, so such rounds are not kept."""
        tallies = np.array([each["tally"].sum(axis=0)[: moves.HOP] for each in sums])
        acceptance = (tallies[..., 1] + _ACCEPTANCE) / (tallies[..., 0] + 1)
        factors = np.exp(np.minimum(3 * (acceptance - _ACCEPTANCE) / (1.1 - acceptance), 2))
        largest = [self.fluid.box / 2, self.fluid.box / 2, 1.5, 1.5]
        self._steps = np.clip(self._steps * factors, 0.003, largest).round(5)


def _added(blocks: list[Sums]) -> Sums:
    return {name: np.sum([block[name] for block in blocks], axis=0) for name in blocks[0]}


class History:
    """The rounds' sums, in a bounded number of blocks. The first fifth is discarded."""

    def __init__(self) -> None:
        self._blocks: list[Sums] = []

    def __len__(self) -> int:
        return len(self._blocks)

    def _lengths(self) -> Floats:
        return np.array([block["tally"][..., 0].sum() for block in self._blocks])

    def add(self, sums: Sums) -> None:
        """Append a round, and merge the two shortest neighbours if there are too many."""
        self._blocks.append(sums)
        if len(self._blocks) > _MOST_BLOCKS:
            lengths = self._lengths()
            i = int((lengths[1:] + lengths[:-1]).argmin())
            self._blocks[i : i + 2] = [_added(self._blocks[i : i + 2])]

    def halves(self) -> tuple[Sums, Sums]:
        """The earlier and the later half of what is kept. There must be two rounds."""
        done = np.cumsum(self._lengths()) / self._lengths().sum()
        first = min(int(np.searchsorted(done, _DISCARDED_SHARE)), len(done) - 2)
        middle = int(
            np.clip(np.searchsorted(done, (1 + _DISCARDED_SHARE) / 2), first + 1, len(done) - 1)
        )
        return _added(self._blocks[first:middle]), _added(self._blocks[middle:])

    def kept(self) -> Sums:
        """Both halves together."""
        return _added(list(self.halves()))

    def drift(self, name: str, estimate: Callable[[Floats], Floats]) -> float:
        """By how many standard errors the halves differ in `estimate` of the named sums."""
        both = np.stack([half[name] for half in self.halves()], axis=1)
        change, error = replicates.jackknife(
            lambda sums: estimate(sums[1]) - estimate(sums[0]), both
        )
        return float(np.max(np.abs(change) / np.maximum(error, 1e-300)))


def drift_problem(drift: float, what: str) -> str | None:
    """Say so if the halves of a run differ by more than chance allows."""
    if drift <= _MOST_DRIFT:
        return None
    return (
        f"it has not equilibrated: {what} drifts by {drift:.1f} standard errors between its halves"
    )
