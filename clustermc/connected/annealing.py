"""Population annealing of one connected cluster, as tasks for the runner.

A population is grown ion by ion at infinite T, and then cooled. The product of its mean weights is
an unbiased estimate of K: Hukushima and Iba, AIP Conf. Proc. 690, 200 (2003).
"""

import bisect
import math
import time
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from clustermc.cluster import sizes
from clustermc.connected.description import ConnectedCluster
from clustermc.errors import InputError
from clustermc.kernels.connected import cold_growth, moves
from clustermc.kernels.connected import population as kernels
from clustermc.kernels.connected.bonds import Block, Composition
from clustermc.kernels.connected.moves import DISPLACEMENT, HOP, SWING
from clustermc.kernels.connected.population import CYCLES, ENERGY, FIRST_ENERGY, Stage
from clustermc.kernels.lanes import WIDE
from clustermc.running.tasks import CUT_SHORT, Result
from clustermc.support.arguments.spelling import named
from clustermc.support.numerics.arrays import Floats, Integers

_PILOT_REPLICAS = 128
_PILOT_CYCLES = 4
_SPREAD = 0.5  # Of the ln weights over one stage, were the replicas not to move.
_ACCEPTANCE = 0.27
_LEAST_WHOLE = 0.4  # The share of cycles that must stay connected, for the test to wait so long.
#: Growth is cheap, and its weights vary the more the larger the cluster is. So for each replica
#: that is cooled, this many are grown for each ion.
_SURPLUS = 0.4
_PAIRS_AT_ONCE = 3e8  # Pair terms between two looks at the clock.
_FRAMES = 4
_MOST_STOPS = 40  # More temperatures than this are reached by reweighting, not by stages.
_SWING = 1.0  # The largest tangent of half a swing.
#: Swings pay in a cold cluster that is a chain or a sheet: large, and nearly even in its signs.
_SWING_BETA, _SWING_IONS, _SWING_IMBALANCE = 23.0, 10, 2.5
#: For growth when cold: the places tried for the second ion, the third and any later one, and how
#: much closer to contact they are than those of a hop.
_TRIES, _CLOSER = (4, 12, 24), 1.6
#: The ion that evens the signs may close a ring, if the chain before it is bent. So that chain
#: loses this share of its repulsion, over the number of its rarer ions.
_SOFTENING = 0.4


@lru_cache
def _sweeps(cluster: Composition, is_cold: bool) -> Integers:
    """The kind of move that cations and anions make in each sweep of a cycle."""
    fewer, more = sorted((cluster.cations, cluster.ions - cluster.cations))
    steps, swings, hops = ([kind] * 2 for kind in (DISPLACEMENT, SWING, HOP))
    if is_cold and cluster.ions >= _SWING_IONS and more <= _SWING_IMBALANCE * fewer:
        return np.array([steps, swings, hops, swings])
    # The rarer ions hold the cluster together, and seldom get away.
    commoner_hop = [DISPLACEMENT, HOP] if cluster.cations == fewer else [HOP, DISPLACEMENT]
    return np.array([steps, hops, steps, commoner_hop])


class Population:
    """Replicas of a cluster at one temperature, and the estimate of ln K that they carry."""

    def __init__(self, cluster: ConnectedCluster, size: int, rng: np.random.Generator) -> None:
        self._cluster, self._rng = cluster, rng
        self._block = Block.empty(cluster.ions)
        self._room = np.zeros(WIDE, np.int32)
        self._positions = self._spare = np.zeros((size, 1, 3), np.float32)
        self._parents = np.arange(size)
        self._record = np.zeros((3, size), np.float32)
        self._ln_weights = np.zeros(size)
        self._composition = self._with_ions(1, 0)
        self.beta = 0.0
        self.ln_K = 0.0
        self.tally = np.zeros((3, 2))

    def _with_ions(self, cations: int, anions: int) -> Composition:
        cation_diameter, anion_diameter = sizes.diameters(self._cluster.size_ratio)
        return Composition(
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

    def _growth(self, anion_first: bool = False) -> Iterator[tuple[int, int, int]]:
        """The numbers of cations and anions at each step, and the place of the new ion.

        A cluster can always spare an ion of its commoner sign, or of either if they are even, since
        a tree of its bonds has one as a leaf. So both orders reach every configuration.
        """
        cations, anions = 1, 0
        while cations + anions < self._cluster.ions:
            adds_anion = cations == self._cluster.cations or anions < min(
                cations + anion_first, self._cluster.anions
            )
            cations, anions = cations + (not adds_anion), anions + adds_anion
            yield cations, anions, cations + anions - 1 if adds_anion else cations - 1

    def add_ion(self, cations: int, anions: int, place: int, kernel: Any, *more: Any) -> None:
        """Grow to these numbers with one of the kernels that place an ion."""
        factors = np.zeros(len(self._parents), np.float32)
        self._composition = self._with_ions(cations, anions)
        self._spare = np.empty((len(factors), cations + anions, 3), np.float32)
        room, replicas = (self._block, self._room), (self._positions, self._parents, self._spare)
        kernel(self._composition, *room, *replicas, place, self._state(), factors, *more)
        with np.errstate(divide="ignore"):
            self._ln_weights[:] = np.log(factors, dtype=float)
        self._resample()
        self._spare = np.empty_like(self._positions)

    def grow(self, cycles: int = 1, deadline: float = math.inf) -> bool:
        """Add every ion, at infinite T. Returns False if room or time ran out."""
        steps = [(self._cluster.bond_length - 1) / 2] * 2
        for step in self._growth():
            self.add_ion(*step, kernels.grow)
            if self.ln_K == -math.inf or time.time() > deadline:
                return False
            self.cool(0.0, cycles, steps, keeps_bonds=True)
        return True

    def grow_at(self, beta: float) -> None:
        """Add every ion at this inverse temperature, by way of the more nearly neutral clusters."""
        self.beta, gap = beta, moves.typical_gap(_CLOSER * beta, self._cluster.bond_length)
        growth, before = list(self._growth(anion_first=self._cluster.z >= 1)), 1.0
        for index, (cations, anions, place) in enumerate(growth):
            evens_next = any(each[0] == each[1] for each in growth[index + 1 : index + 2])
            after = 1 - evens_next * _SOFTENING / min(cations, anions)
            step = cold_growth.Step(beta, gap, _TRIES[min(index, len(_TRIES) - 1)], before, after)
            self.add_ion(cations, anions, place, cold_growth.grow, self._record, step)
            before = after

    def thin(self, factor: int) -> None:
        """Keep one replica in every `factor`."""
        self._positions = self._positions[self._parents[self._rng.integers(factor) :: factor]]
        size = len(self._positions)
        self._spare, self._parents = np.empty_like(self._positions), np.arange(size)
        self._record, self._ln_weights = np.zeros((3, size), np.float32), np.zeros(size)

    def cool(self, beta: float, cycles: int, steps: list[float], keeps_bonds: bool) -> None:
        """Go to the inverse temperature `beta` in even steps, with a cycle of moves after each."""
        gap = moves.typical_gap(beta, self._cluster.bond_length)
        kinds = _sweeps(self._composition, beta >= _SWING_BETA)
        sizes = np.array([*steps, _SWING, _SWING, gap, gap]).reshape(3, 2)
        stage = Stage(self.beta, float(beta), cycles, kinds, sizes, keeps_bonds)
        kernels.cool(
            self._composition,
            self._block,
            self._room,
            self._positions,
            self._parents,
            self._spare,
            stage,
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

    def reweighted(self, betas: Floats) -> tuple[Floats, Floats]:
        """ln K and the mean energy at inverse temperatures that are less than a stage away."""
        energies, steps = self.energies(), betas - self.beta
        weights = np.exp(np.outer(steps, energies.min() - energies))
        ln_K = self.ln_K - steps * energies.min() + np.log(weights.mean(axis=1))
        return ln_K, (weights * energies).sum(axis=1) / weights.sum(axis=1)

    def frames(self, replicas: Any) -> Floats:
        """The positions of these replicas about their centres, shape (replicas, ions, 3)."""
        positions = self._positions[self._parents[replicas]].astype(float)
        return positions - positions.mean(axis=-2, keepdims=True)


def _grown(cluster: ConnectedCluster, rng: np.random.Generator) -> tuple[Population, int]:
    """A pilot population, and the cycles for each ion that it took. A crowded one needs more."""
    for attempt in range(4):
        population = Population(cluster, _PILOT_REPLICAS << attempt, rng)
        if population.grow(1 << attempt):
            return population, 1 << attempt
    raise InputError(
        f"{cluster} cannot be connected: no room was found for so many ions around the others; "
        f"take a longer {named('bond_length')} or fewer ions"
    )


def _cycles(ions: int, beta: float, spread: float, correlation: float) -> int:
    """How many cycles a stage gets, given the `spread` of its ln weights.

    The form is empirical. It gives more where the energy keeps its `correlation`, and at low T,
    where the slow changes between isomers hardly show in that. A small cluster gets up to twice
    its share, since its moves cost little beside growing and resampling it.
    """
    slowness = ((1 + correlation) / (1 - correlation)) ** 0.7
    size = max(ions, min(2 * ions, 12))
    return math.ceil(2.4 * size * max(spread, 1e-3) * slowness * min(0.1 + beta / 20, 2))


def plan(
    seed: np.random.SeedSequence,
    threads: int,
    *,
    cluster: dict[str, Any],
    betas: list[float],
    deadline: float = math.inf,
) -> Result:
    """Choose the stages of the annealing, with a pilot population that is then thrown away.

    The stages pass through `betas`, or the ends of many, and are even in the spread of their
    weights. Each has steps that are tuned to its T.
    """
    system = ConnectedCluster(**cluster)
    population, growth_cycles = _grown(system, np.random.default_rng(seed))
    steps = np.full(2, (system.bond_length - 1) / 2)
    stages, correlation, keeps_bonds = [], 0.3, True
    for target in betas if len(betas) <= _MOST_STOPS else (betas[0], betas[-1]):
        while population.beta < target:
            if time.time() > deadline:
                return {CUT_SHORT: True}
            spread, left = max(float(population.energies().std()), 1e-6), target - population.beta
            count = math.ceil(left / min(_SPREAD / spread, 1 + population.beta / 8))
            beta = target if count == 1 else population.beta + left / count
            stage = {"steps": steps.round(6).tolist(), "keeps_bonds": keeps_bonds}
            population.tally[:] = 0
            population.cool(beta, _PILOT_CYCLES, steps.tolist(), keeps_bonds)

            before, after = population.energies(FIRST_ENERGY), population.energies()
            change = np.var(after - before) / (np.var(after) + np.var(before) + 1e-30)
            correlation += 0.3 * (min(max(1 - change, 0.0), 0.97) - correlation)
            # Where a loose cluster collapses, the spread at the start says too little.
            stride = left / count
            actual = max(spread * stride, math.sqrt(abs(np.mean(before - after)) * stride))
            pieces = max(round(actual / _SPREAD), 1)
            cycles = _cycles(system.ions, beta, actual / pieces, correlation)
            for end in np.linspace(beta - stride, beta, pieces + 1)[1:].tolist():
                stages.append(stage | {"beta": end, "cycles": cycles})

            tried, made = population.tally[:CYCLES].T
            steps *= np.exp(1.5 * ((made + _ACCEPTANCE) / (tried + 1) - _ACCEPTANCE))
            steps = steps.clip(1e-5, system.bond_length)
            population.cool(beta, 1, steps.tolist(), keeps_bonds=False)
            tried, whole = population.tally[CYCLES]
            keeps_bonds = bool(whole < _LEAST_WHOLE * tried)
    return {"stages": stages, "growth_cycles": growth_cycles}


def anneal(
    seed: np.random.SeedSequence,
    threads: int,
    *,
    cluster: dict[str, Any],
    betas: list[float],
    stages: list[dict[str, Any]],
    growth_cycles: int,
    replicas: int,
    slowdown: int,
    label: Any,
    deadline: float = math.inf,
) -> Result:
    """Anneal one population, and give ln K and the mean energy at each of `betas`.

    Every stage gets `slowdown` times its cycles. `label` gives each population its own seed.
    """
    if time.time() > deadline:
        return {CUT_SHORT: True}
    rng, system = np.random.default_rng(seed), ConnectedCluster(**cluster)
    surplus = max(math.ceil(_SURPLUS * system.ions), 3)
    population = Population(system, surplus * replicas, rng)
    if not population.grow(growth_cycles, deadline):
        if population.ln_K > -math.inf:
            return {CUT_SHORT: True}
        return {"ln_K": [-math.inf] * len(betas), "energy": [0.0] * len(betas)}
    population.thin(surplus)
    ln_K: list[float] = []
    energy: list[float] = []
    for stage in stages:
        if passed := betas[len(ln_K) : bisect.bisect_left(betas, stage["beta"])]:
            for known, more in zip(
                (ln_K, energy), population.reweighted(np.array(passed)), strict=True
            ):
                known += more.tolist()
        pairs = replicas * stage["cycles"] * kernels.SWEEPS * system.ions**2
        pieces = math.ceil(pairs / _PAIRS_AT_ONCE)
        stride = (stage["beta"] - population.beta) / (pieces * slowdown)
        for left in reversed(range(pieces * slowdown)):
            if time.time() > deadline:
                return {CUT_SHORT: True}
            cycles = math.ceil(stage["cycles"] / pieces)
            beta = stage["beta"] - left * stride
            population.cool(beta, cycles, stage["steps"], stage["keeps_bonds"])
        if stage["beta"] == betas[len(ln_K)]:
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


def grow_cold(
    seed: np.random.SeedSequence,
    threads: int,
    *,
    cluster: dict[str, Any],
    betas: list[float],
    replicas: int,
    slowdown: int,
    label: Any,
    deadline: float = math.inf,
) -> Result:
    """As `anneal`, by growing a population at the one temperature of `betas`."""
    if time.time() > deadline:
        return {CUT_SHORT: True}
    population = Population(ConnectedCluster(**cluster), replicas, np.random.default_rng(seed))
    population.grow_at(*betas)
    energy = float(population.energies().mean()) if population.ln_K > -math.inf else 0.0
    return {"ln_K": [population.ln_K], "energy": [energy]}
