"""Population annealing of one connected cluster, as tasks for the runner.

A population is grown ion by ion at infinite T, and then cooled. The product of its mean weights is
an unbiased estimate of K: Hukushima and Iba, AIP Conf. Proc. 690, 200 (2003).
"""

import math
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from clustermc.cluster import sizes
from clustermc.connected.description import ConnectedCluster
from clustermc.errors import InputError
from clustermc.kernels.connected import moves
from clustermc.kernels.connected import population as kernels
from clustermc.kernels.connected.bonds import Block, Model
from clustermc.kernels.connected.population import ENERGY, FIRST_ENERGY, MEAN_ENERGY
from clustermc.kernels.lanes import WIDTH
from clustermc.running.tasks import CUT_SHORT, Result
from clustermc.support.numerics.arrays import Floats

_PILOT_REPLICAS = 128
_PILOT_SWEEPS = 8
_SPREAD = 0.5  # Of the ln weights over one stage, were the replicas not to move.
_ACCEPTANCE = 0.3
_LARGEST_TURN = 2.0
_GROWTH_SWEEPS = 3
_GROWTH_ATTEMPTS = 40
_FRAMES = 4
_CYCLES = np.array([[0,1,2,3],[0,1,2,3]])
_EFFORT = 10
_TAU = 0.5


class Population:
    """Replicas of a cluster at one temperature, and the estimate of ln K that they carry."""

    def __init__(self, cluster: ConnectedCluster, size: int, rng: np.random.Generator) -> None:
        self._cluster, self._rng = cluster, rng
        self._block = Block(
            positions=np.zeros((cluster.ions, 3, WIDTH), np.float32),
            bonds=np.zeros((cluster.ions, WIDTH), np.int32),
        )
        self._room = np.zeros(WIDTH, np.int32)
        self._positions = self._spare = np.zeros((size, 1, 3), np.float32)
        self._parents = np.arange(size)
        self._record = np.zeros((4, size), np.float32)
        self._ln_weights = np.zeros(size)
        self._model = self._with_ions(1, 0)
        self.beta = 0.0
        self.ln_K = 0.0
        self.tally = np.zeros((2, len(moves.MOVES), 2))

    def _with_ions(self, cations: int, anions: int) -> Model:
        cation_diameter, anion_diameter = sizes.diameters(self._cluster.size_ratio)
        return Model(
            cations=cations,
            ions=cations + anions,
            z=float(self._cluster.z),
            bond_length=float(self._cluster.bond_length),
            cation_diameter=cation_diameter,
            anion_diameter=anion_diameter,
        )

    def _state(self) -> np.uint64:
        return np.uint64(self._rng.bit_generator.random_raw())

    def _resample(self) -> None:
        self._positions, self._spare = self._spare, self._positions
        self.ln_K += kernels.resample(self._ln_weights, self._rng.random(), self._parents)

    def _growth(self) -> Iterator[tuple[int, int, int]]:
        """The numbers of cations and anions at each step, and the place of the new ion.

        A cluster can always spare an ion of its commoner sign, since a tree of its bonds has one as
        a leaf. So this order reaches every configuration.
        """
        cations, anions = 1, 0
        while cations + anions < self._cluster.ions:
            adds_anion = cations == self._cluster.cations or anions < min(cations, self._cluster.anions)
            cations, anions = cations + (not adds_anion), anions + adds_anion
            yield cations, anions, cations + anions - 1 if adds_anion else cations - 1

    def grow(self, sweeps: int = _GROWTH_SWEEPS) -> bool:
        """Add every ion, at infinite T. Returns False if no replica found room for one."""
        factors = np.zeros(len(self._parents), np.float32)
        steps = np.full((2, len(moves.MOVES)), 0.5)
        steps[:, moves.DISPLACE] = (self._cluster.bond_length - 1) / 2
        for cations, anions, place in self._growth():
            self._model = self._with_ions(cations, anions)
            self._positions = np.insert(self._positions, place, 0, axis=1)
            self._spare = np.empty_like(self._positions)
            kernels.grow(
                self._model,
                self._block,
                self._room,
                self._positions,
                self._parents,
                self._spare,
                place,
                self._state(),
                factors,
            )
            with np.errstate(divide="ignore"):
                self._ln_weights[:] = np.log(factors, dtype=float)
            self._resample()
            if self.ln_K == -math.inf:
                return False
            self.cool(0.0, sweeps, steps)
        return True

    def cool(self, beta: float, sweeps: int, steps: Floats) -> None:
        """Go to the inverse temperature `beta` in even steps, with a sweep after each."""
        kernels.cool(
            self._model,
            self._block,
            self._room,
            self._positions,
            self._parents,
            self._spare,
            self.beta + (beta - self.beta) / sweeps * np.arange(sweeps + 1),
            moves.typical_gap(beta, self._cluster.bond_length),
            _CYCLES,
            steps,
            self._state(),
            self.tally,
            self._record,
            self._ln_weights,
        )
        self.beta = beta
        self._resample()

    def energies(self, row: int = ENERGY) -> Floats:
        """Each replica's energy, in units of the attraction at contact."""
        return self._record[row, self._parents].astype(float)

    def frames(self, replicas: Any) -> Floats:
        """The positions of these replicas about their centres, shape (replicas, ions, 3)."""
        positions = self._positions[self._parents[replicas]].astype(float)
        return positions - positions.mean(axis=-2, keepdims=True)


def _grown(cluster: ConnectedCluster, rng: np.random.Generator) -> Population:
    """A pilot population. In a crowded cluster the ions need more sweeps to make room."""
    for attempt in range(4):
        population = Population(cluster, _PILOT_REPLICAS << attempt, rng)
        if population.grow(_GROWTH_SWEEPS << attempt):
            return population
    raise InputError(
        f"{cluster} cannot be connected: no room was found for so many ions around the others; "
        "take a longer bond_length or fewer ions"
    )


def plan(
    seed: np.random.SeedSequence,
    threads: int,
    *,
    cluster: dict[str, Any],
    betas: list[float],
    deadline: float = math.inf,
) -> Result:
    """Choose the stages of the annealing, with a pilot population that is then thrown away.

    The stages pass through `betas`, and are even in the spread of their weights. One gets more
    sweeps where the energy is slow to forget its value, and steps that are tuned to its T.
    """
    system = ConnectedCluster(**cluster)
    population = _grown(system, np.random.default_rng(seed))
    largest = np.full(len(moves.MOVES), _LARGEST_TURN)
    largest[moves.DISPLACE] = system.bond_length
    steps = np.tile(np.minimum(largest / 4, (system.bond_length - 1) / 2), (2, 1))
    stages, memory = [], 0.3
    for target in betas:
        while population.beta < target:
            if time.time() > deadline:
                return {CUT_SHORT: True}
            spread = max(float(population.energies().std()), 1e-6)
            stride = min(_SPREAD / spread, 1 + population.beta / 2)
            stride = (target - population.beta) / math.ceil((target - population.beta) / stride)
            is_last = population.beta + stride > target * (1 - 1e-9)
            population.tally[:] = 0
            population.cool(target if is_last else population.beta + stride, _PILOT_SWEEPS, steps)

            before, after = population.energies(FIRST_ENERGY), population.energies()
            change = np.var(after - before) / (np.var(after) + np.var(before) + 1e-30)
            memory += 0.3 * (min(max(1 - change, 0.0), 0.97) - memory)
            slowness = (1 + memory) / (1 - memory)
            sweeps = _EFFORT * spread * stride / _SPREAD * slowness**_TAU * (system.ions / 10)
            stages.append([population.beta, max(math.ceil(sweeps), 2), steps.round(6).tolist()])
            tried, made = np.moveaxis(population.tally, -1, 0)
            acceptance = (made + _ACCEPTANCE) / (tried + 1)
            steps = np.clip(steps * np.exp(1.5 * (acceptance - _ACCEPTANCE)), 1e-5, largest)
    return {"stages": stages}


def anneal(
    seed: np.random.SeedSequence,
    threads: int,
    *,
    cluster: dict[str, Any],
    betas: list[float],
    stages: list[Any],
    replicas: int,
    label: Any,
    deadline: float = math.inf,
) -> Result:
    """Anneal one population, and give ln K and the mean energy at each of `betas`.

    `label` serves only to give each population its own seed.
    """
    if time.time() > deadline:
        return {CUT_SHORT: True}
    rng = np.random.default_rng(seed)
    population = Population(ConnectedCluster(**cluster), replicas, rng)
    if not population.grow():
        return {"ln_K": [-math.inf] * len(betas), "energy": [0.0] * len(betas)}
    ln_K, energy = [], []
    for beta, sweeps, steps in stages:
        if time.time() > deadline:
            return {CUT_SHORT: True}
        population.cool(beta, sweeps, np.array(steps))
        if beta == betas[len(ln_K)]:
            ln_K.append(population.ln_K)
            energy.append(float(population.energies().mean()))
    lowest = int(population.energies().argmin())
    return {
        "ln_K": ln_K,
        "energy": energy,
        "frames": population.frames(rng.integers(replicas, size=_FRAMES)).round(6).tolist(),
        "lowest": population.frames(lowest).round(6).tolist(),
        "lowest_energy": float(population.energies()[lowest]),
    }
