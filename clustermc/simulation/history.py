"""What a run's chains have measured, and the tests of whether that can be trusted."""

from collections.abc import Callable

import numpy as np

from clustermc.integrators import replicates
from clustermc.kernels.fluid.kinds import TRIED
from clustermc.support.numerics.arrays import Floats

#: By name, arrays of sums whose first axis runs over the chains.
Sums = dict[str, Floats]

_MOST_BLOCKS = 24
_DISCARDED_SHARE = 0.2
_MOST_DRIFT = 3.5  # In standard errors.
_BATCHES = 4


def _added(blocks: list[Sums]) -> Sums:
    return {name: np.sum([block[name] for block in blocks], axis=0) for name in blocks[0]}


def _rows(values: Floats) -> Floats:
    return values.reshape(len(values), -1)


class History:
    """The rounds' sums, in a bounded number of blocks. The first fifth of the run is discarded.

    The `earlier_moves`, which were made before the first block, count toward that fifth.
    """

    def __init__(self, earlier_moves: int = 0) -> None:
        self._blocks: list[Sums] = []
        self._earlier_moves = earlier_moves

    def __len__(self) -> int:
        return len(self._blocks)

    def _lengths(self) -> Floats:
        return np.array([block["tally"][..., TRIED].sum() for block in self._blocks])

    def add(self, sums: Sums) -> None:
        """Append a round, and merge the two shortest neighbours if there are too many."""
        self._blocks.append(sums)
        if len(self._blocks) > _MOST_BLOCKS:
            lengths = self._lengths()
            i = int((lengths[1:] + lengths[:-1]).argmin())
            self._blocks[i : i + 2] = [_added(self._blocks[i : i + 2])]

    def _parts(self, count: int) -> list[Sums]:
        """What is kept, in about equally long parts: `count`, or as many as there are blocks."""
        done = self._earlier_moves + np.cumsum(self._lengths())
        discarded = max(_DISCARDED_SHARE * done[-1], self._earlier_moves)
        cuts = np.searchsorted(done, np.linspace(discarded, done[-1], count + 1)[:-1])
        first = min(cuts[0], len(done) - 2)
        starts = [first, *np.unique(np.clip(cuts[1:], first + 1, len(done) - 1))]
        return [
            _added(self._blocks[start:stop])
            for start, stop in zip(starts, [*starts[1:], len(done)], strict=True)
        ]

    def kept(self) -> Sums:
        """The sums of all that is kept. There must be two rounds."""
        return _added(self._parts(2))

    def batches(self) -> Sums:
        """The sums that are kept, with each chain cut into batches that count as chains.

        A run that stopped the first time its chains happened to agree would understate its error.
        So it also waits for the error that the batches give, which is nearly independent of that.
        """
        parts = self._parts(_BATCHES)
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def drift(self, names: list[str], estimate: Callable[[Floats], Floats]) -> float:
        """By how many standard errors the halves differ in `estimate`.

        That gets the named sums of one half, flattened and joined.
        """
        halves = [np.hstack([_rows(half[name]) for name in names]) for half in self._parts(2)]
        change, error = replicates.jackknife(
            lambda sums: estimate(sums[1]) - estimate(sums[0]), np.stack(halves, axis=1)
        )
        return float(np.max(np.abs(change) / np.maximum(error, 1e-300)))


def drift_problem(drift: float, what: str) -> str | None:
    """Say so if the halves of a run differ by more than chance allows."""
    if drift <= _MOST_DRIFT:
        return None
    return (
        f"it has not equilibrated: {what} drifts by {drift:.1f} standard errors between its halves"
    )
