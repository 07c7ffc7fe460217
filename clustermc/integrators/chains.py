"""Independent Metropolis chains on a ladder from a solvable reference up to the cluster.

On the lowest rung the satellites ignore each other, and feel the central charge weakened to the
mean binding force. Going up, their repulsion and hard cores are switched on.
"""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from clustermc.integrators import replicates
from clustermc.integrators.interface import Effort, Integral
from clustermc.kernels import metropolis
from clustermc.kernels.metropolis import BACKWARD, FORWARD, OFFSET, TURN, TURNS_ACCEPTED
from clustermc.support.numerics.arrays import Floats
from clustermc.support.numerics.threads import parallel_map

Summary = TypeVar("Summary")

_TUNING_SWEEPS = 64
_SETTLED_ROUNDS = 4
_MOST_ROUNDS = 24
_MOST_RUNGS = 48
_WANTED_OVERLAP = 0.45
_WANTED_ACCEPTANCE = 0.35


class ClusterChains:
    """Tuned chains. Nothing about them changes once the constructor returns."""

    def __init__(self, integral: Integral, effort: Effort) -> None:
        self._integral, self._threads = integral, effort.threads
        cluster = integral.cluster
        #: The reference's attraction, as a share of the real one.
        self.reference_pull = float(cluster.binding.mean())
        self._generators = [
            np.random.default_rng(effort.stream(chain)) for chain in range(replicates.COUNT)
        ]
        self._heights = np.linspace(0, 1, max(2, cluster.m - 1))
        self.rungs = self._rungs_at(self._heights)
        # The chains start scattered in size, so that R-hat can tell if they fail to forget it.
        sizes = integral.R ** np.linspace(0.01, 0.99, replicates.COUNT)
        start = np.tile(cluster.ground_state.sites, (len(self.rungs), 1, 1))
        self._states = sizes[:, None, None, None] * start
        self._tune()

    def _rungs_at(self, heights: Floats) -> Floats:
        cluster, T = self._integral.cluster, self._integral.T
        # The angular spread falls as the root of the coupling, so the coupling grows geometrically.
        stiffness = 0.3 / (cluster.z * T)
        coupling = np.expm1(heights * math.log1p(stiffness)) / stiffness
        pull = (self.reference_pull + (1 - self.reference_pull) * coupling) / T
        push = coupling / (cluster.z * T)
        in_ground_state = pull * cluster.m - push * cluster.ground_state.energy
        offset = np.append(np.diff(in_ground_state), 0.0)
        diameter = cluster.satellite_diameter * np.sqrt(heights)
        return np.column_stack([pull, push, diameter, 2 / np.sqrt(1 + push), offset])

    def _tune(self) -> None:
        """Set the step sizes and offsets, and split rungs that overlap too little."""
        settled = 0
        for attempt in range(_MOST_ROUNDS):
            means = np.mean(
                self.advance(_TUNING_SWEEPS, lambda record, _: record.mean(axis=0)), axis=0
            )
            forward, backward = means[[FORWARD, BACKWARD], :-1] + 1e-4
            self.rungs[:-1, OFFSET] += np.log(forward / backward)
            steps = self.rungs[:, TURN] * np.exp(2 * (means[TURNS_ACCEPTED] - _WANTED_ACCEPTANCE))
            self.rungs[:, TURN] = np.minimum(steps, 5.0)
            settled += 1
            if settled >= _SETTLED_ROUNDS and np.abs(np.log(forward / backward)).max() < 0.3:
                break
            poor = np.flatnonzero(forward + backward < _WANTED_OVERLAP)
            room = len(self.rungs) + len(poor) <= _MOST_RUNGS
            if settled == 2 and len(poor) and room and attempt < _MOST_ROUNDS - _SETTLED_ROUNDS:
                self._split(poor)
                settled = 0

    def _split(self, gaps: np.ndarray) -> None:
        """Put a rung in the middle of each of these gaps, starting from the state above it."""
        old_heights, old = self._heights, self.rungs
        missed = np.append(0, np.cumsum((old - self._rungs_at(old_heights))[:-1, OFFSET]))
        middles = (old_heights[gaps] + old_heights[gaps + 1]) / 2
        self._heights = np.insert(old_heights, gaps + 1, middles)
        self._states = np.insert(self._states, gaps + 1, self._states[:, gaps + 1], axis=1)
        self.rungs = self._rungs_at(self._heights)
        self.rungs[:, TURN] = np.interp(self._heights, old_heights, old[:, TURN])
        self.rungs[:-1, OFFSET] += np.diff(np.interp(self._heights, old_heights, missed))

    def advance(self, sweeps: int, summarise: Callable[[Floats, Floats], Summary]) -> list[Summary]:
        """Run every chain, and return `summarise(record, configurations)` for each."""
        scale = self._integral.T / self.reference_pull
        ladder = metropolis.Ladder(self.rungs, self._integral.R, scale)

        def run(chain: int) -> Summary:
            record = np.zeros((sweeps, 3, len(self.rungs)))
            configurations = np.empty((sweeps, self._integral.cluster.m, 3))
            metropolis.run_chain(
                ladder, self._states[chain], self._generators[chain], record, configurations
            )
            return summarise(record, configurations)

        return parallel_map(run, range(replicates.COUNT), self._threads)
