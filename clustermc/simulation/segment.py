"""One segment of one chain: the task that threads and Dask workers run.

All that a chain is lies in its `state`, which is plain JSON. So a segment can run anywhere, and its
result is a checkpoint.
"""

import math
import time
from typing import Any

import numpy as np

from clustermc.kernels.fluid import chain, columns, kinds, pairs, structure
from clustermc.kernels.fluid.exchanges import CANDIDATES, Library
from clustermc.kernels.fluid.trial import Trial
from clustermc.running.tasks import CUT_SHORT, Result
from clustermc.simulation import configuration, library
from clustermc.simulation.effort import move_cost
from clustermc.simulation.fluid import PeriodicFluid
from clustermc.support.arguments import limits

PAIR_BINS = 100
_SWEEPS_BETWEEN_MEASUREMENTS = 4
_SWEEPS_BETWEEN_REFRESHES = 200  # Of the potentials. A walk in N counts clusters only this often.
_WORK_BETWEEN_LOOKS = 4e7  # At the time of day, in the units of `move_cost`.
_IONS_PAIRED_IN_HASTE = 1000


class Segment:
    """A chain in the kernels' arrays, and the sums that it has measured."""

    def __init__(
        self,
        fluid: PeriodicFluid,
        state: dict[str, Any],
        window: chain.Window,
        mix: chain.Mix,
        clusters: tuple[np.ndarray, float],
        rng: np.random.Generator,
    ) -> None:
        self._fluid, self._window, self._mix = fluid, window, mix
        text = state.get("positions")
        if text is None:
            text = configuration.encoded(fluid.scattered(state["units"], rng))
        self._ions, units = configuration.load(fluid, text, window.high)
        places = len(self._ions.charges)
        self._library = Library.of(clusters[0], library.radius(fluid), clusters[1], places)
        self._trial = Trial.empty(places, rng)
        self._counters = np.array([units, state.get("last_end", -1), 0])
        self._energy, self._moves_to_refresh = 0.0, 0

        self.is_at_fixed_N = window.low == window.high
        self.sweep = max(window.high * (fluid.z + 1), 32)
        rows, listed = window.high - window.low + 1, limits.MAX_CLUSTER_IONS + 1
        self._sums: dict[str, np.ndarray] = {
            "histogram": np.zeros((rows, columns.COLUMNS)),
            "species": np.zeros((rows, fluid.z + 2)),
            "tally": np.zeros((len(kinds.MOVES), 2)),
        }
        self._connected = np.zeros((listed, listed))
        if self.is_at_fixed_N:
            self._sums["connected"] = self._connected
            self._sums["pairs"] = np.zeros((3, PAIR_BINS + 1))
            self._sums["virial"] = np.zeros(1)
            self._sums["samples"] = np.zeros(1)

    @property
    def _units(self) -> int:
        return int(self._counters[chain.UNITS])

    def move(self, count: int, deadline: float) -> bool:
        """Make this many moves, or return False once some are made and the deadline has passed."""
        if self._moves_to_refresh <= 0:  # So that rounding cannot build up.
            self._energy = pairs.refresh(self._ions, self._units)
            self._moves_to_refresh = _SWEEPS_BETWEEN_REFRESHES * self.sweep
        self._moves_to_refresh -= count
        at_once = int(_WORK_BETWEEN_LOOKS / move_cost(self.sweep))
        for done in range(0, count, at_once):
            self._energy = chain.advance(
                self._ions,
                self._library,
                self._mix,
                self._window,
                self._trial,
                self._counters,
                self._energy,
                min(at_once, count - done),
                self._sums["histogram"],
                self._sums["tally"],
            )
            if time.time() > deadline:
                return False
        return True

    def measure(self, in_haste: bool) -> None:
        """Count the clusters, and at fixed N the pairs: in haste, only a sample of those."""
        fluid, units, sums = self._fluid, self._units, self._sums
        species = sums["species"][units - self._window.low]
        structure.count_clusters(self._ions, units, fluid.bond_length, species, self._connected)
        if self.is_at_fixed_N:
            # The cubic must follow the correlations, which are steeper when cold and dense.
            depth = min(0.4, 3.6 * fluid.T) / (1 + 2 * units * (fluid.z + 1) / fluid.box**3)
            stride = 1 + in_haste * (self.sweep // _IONS_PAIRED_IN_HASTE)
            sums["samples"] += 1
            sums["virial"] += structure.count_pairs(
                self._ions, units, stride // 2, stride, depth, sums["pairs"]
            )

    def result(self) -> Result:
        """The chain's new state, and its sums."""
        state = {
            "positions": configuration.saved(self._ions, self._units),
            "last_end": int(self._counters[chain.LAST_END]),
        }
        sums = {name: values.tolist() for name, values in self._sums.items()}
        return {"state": state, "sums": sums | {"passages": int(self._counters[chain.PASSAGES])}}


def run_segment(
    seed: np.random.SeedSequence,
    threads: int,
    *,
    fluid: dict[str, Any],
    state: dict[str, Any],
    window: list[int],
    length: int,
    weights: list[float],
    steps: list[float],
    label: Any,
    bias: Any = (0.0,),
    reference: Any = (0.0,),
    ln_K: float = 0.0,
    is_essential: bool = False,
    deadline: float = math.inf,
) -> Result:
    """Make `length` moves, of the kinds in the proportions `weights`, with N inside `window`.

    `label` serves only to give chains that start alike different seeds. A segment that meets its
    deadline is cut short. It then has no results unless it had begun, or `is_essential`.
    """
    if time.time() > deadline and not is_essential:
        return {CUT_SHORT: True}
    system, rng = PeriodicFluid(**fluid), np.random.default_rng(seed)
    satellites = np.zeros((CANDIDATES, system.z, 3))
    if weights[kinds.INSERT_CLUSTER]:
        satellites = library.satellites(system, min(max(length // 4096, 8), 128) * 128, rng)
    segment = Segment(
        fluid=system,
        state=state,
        window=chain.Window(window[0], window[1], np.array(bias), np.array(reference)),
        mix=chain.Mix.of(weights, steps),
        clusters=(satellites, ln_K),
        rng=rng,
    )
    sweeps = _SWEEPS_BETWEEN_MEASUREMENTS if segment.is_at_fixed_N else _SWEEPS_BETWEEN_REFRESHES
    samples = max(length // (sweeps * segment.sweep), 1)
    for count in np.diff(np.arange(samples + 1) * length // samples).tolist():
        is_in_time = segment.move(count, deadline)
        segment.measure(in_haste=not is_in_time)
        if not is_in_time:
            return segment.result() | {CUT_SHORT: True}
    return segment.result()
