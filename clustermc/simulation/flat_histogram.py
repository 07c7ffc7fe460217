"""A walk in the number of formula units N, biased so as to visit every N alike."""

import itertools
import math
import warnings
from collections.abc import Callable
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
from scipy.linalg import solveh_banded

from clustermc.cluster.sizes import BOND_LENGTH
from clustermc.errors import ConvergenceWarning, NotConvergedError
from clustermc.integrators.replicates import student_factor
from clustermc.kernels.fluid import kinds
from clustermc.kernels.fluid.columns import DOWN, ENERGY, UP, VISITS
from clustermc.running.resources import Resources
from clustermc.running.runner import Progress
from clustermc.simulation import effort, library
from clustermc.simulation.chains import Chains
from clustermc.simulation.distribution import ln_Q_steps
from clustermc.simulation.fluid import PeriodicFluid
from clustermc.simulation.history import History, Sums, drift_problem
from clustermc.simulation.partition import PartitionFunction
from clustermc.support.arguments import check, limits
from clustermc.support.arguments.spelling import named
from clustermc.support.numerics.arrays import Floats, Integers

_FIRST_SWEEPS, _FIRST_SWEEPS_FROM_EQUILIBRIUM = 100, 20
_LEAST_TUNING_ROUNDS = 5
_STIFFNESS = 200.0  # A step of the bias needs about this many crossings to stand alone.
_ROUND_TRIPS_PER_CHAIN = 1  # On average, in the slowest window.

#: A result's error over its target.
ErrorRatio = Callable[[PartitionFunction], float]
#: How much a result depends on each window of a run.
Importance = Callable[[PartitionFunction], Floats]


def _windows(fluid: PeriodicFluid, max_units: int, count: int | None) -> list[list[int]]:
    """Ranges of N that share their ends. They narrow with the density, where the walk is slower."""
    N = np.arange(max_units + 1)
    position = N * (1 + 1.25 * N * (fluid.z + 1) / fluid.box**3) / 20
    count = (
        math.ceil(position[-1]) if count is None else check.whole("windows", count, 1, max_units)
    )
    ends = np.unique(np.interp(np.linspace(0, position[-1], count + 1), position, N).round())
    return [[int(low), int(high)] for low, high in itertools.pairwise(ends)]


def _first_bias(fluid: PeriodicFluid, N: Integers, ln_K: float) -> Floats:
    """The steps of ln Q in an ideal gas of ions, or of neutral clusters with this constant."""
    ideal_clusters = 3 * math.log(fluid.box) + ln_K - np.log(N[1:])
    return np.logaddexp(np.diff(fluid.ideal_ln_Q(N)), ideal_clusters).round(6)


def _smoothed_steps(histogram: Floats, reference: Floats, prior: Floats) -> Floats:
    """The steps of ln Q, as a smooth correction to `prior` (Whittaker's smoother)."""
    measured = ln_Q_steps(histogram, reference)
    up, down = histogram[:-1, UP], histogram[1:, DOWN]
    seen = np.isfinite(measured)
    weights = np.append(np.where(seen, up * down / np.maximum(up + down, 1e-300), 0), 0)
    excess = np.append(np.where(seen, measured - prior[:-1], 0), 0)
    bands = _STIFFNESS * np.outer([-1.0, 2.0], np.ones(len(prior)))
    bands[1, [0, -1]] = _STIFFNESS
    bands[1] += weights + 1e-9
    return (prior + solveh_banded(bands, weights * excess)).round(6)


class FlatHistogramRun:
    """Chains in windows of N. They first tune their steps and their bias, and then measure.

    With `min_units`, the walk covers one window from there, and a result's N counts from there.
    Its chains may then `start` from the states of others that are in equilibrium.
    It makes at least `min_moves` moves, evenly over the windows, and the rest as they need them.
    """

    def __init__(
        self,
        fluid: PeriodicFluid,
        *,
        max_units: int,
        windows: int | None,
        chains: int,
        resources: Resources,
        min_units: int = 0,
        start: list[dict[str, Any]] | None = None,
        min_moves: float = 0,
    ) -> None:
        fluid.check_room(max_units)
        ranges = [[min_units, max_units]] if min_units else _windows(fluid, max_units, windows)
        self._chains = Chains(fluid, ranges, chains, resources)
        self._sweeps = _FIRST_SWEEPS_FROM_EQUILIBRIUM if start else _FIRST_SWEEPS
        if start:
            self._chains.states = [start]
        self._rows = (np.array(ranges) - min_units).tolist()
        self._ln_K, self._ln_K_error = library.ln_K(fluid, resources)
        N = np.arange(min_units, max_units + 2)
        self._bias = self._reference = _first_bias(fluid, N, self._ln_K)
        self._cluster_share = 0.5
        self._steps_seen = 0
        self._min_moves = check.within("min_moves", min_moves, 0, 1e18)
        self._history: History | None = None
        self._result: PartitionFunction | None = None

    def _shares(self, importance: Importance | None) -> Floats | None:
        """The windows' shares of the next round, or None for equal ones."""
        chains = self._chains
        if not self._history or len(self._history) < 2 or chains.total_moves < self._min_moves:
            return None
        kept, result = self._history.kept(), self._result
        return effort.shares(
            ions=np.mean(chains.windows, axis=1) * (chains.fluid.z + 1),
            moves=kept["tally"][..., kinds.TRIED].sum(axis=(0, 2)),
            round_trips=kept["passages"].sum(axis=0) / 2,
            needed=_ROUND_TRIPS_PER_CHAIN * chains.count,
            importance=importance(result) if importance and result else np.ones(len(self._rows)),
        )

    def _advance(self, shares: Floats | None) -> tuple[list[Sums], Sums] | None:
        """Run a round, if time allows. Returns the sums of each window, and of all together."""
        chains, size = self._chains, len(self._reference)
        # Neighbouring windows pool their counts at the N that they share, so all have one mix.
        weights = kinds.weights_in_walk(chains.fluid.z, self._cluster_share)
        bias, reference = ([0.0, *steps.tolist()] for steps in (self._bias, self._reference))
        by_window = [
            {
                "weights": weights,
                "bias": bias[low : high + 2],
                "reference": reference[low : high + 2],
                "ln_K": round(self._ln_K, 8),
            }
            for low, high in self._rows
        ]
        ions = (chains.windows[-1][1] + 1) * (chains.fluid.z + 1)
        parts = chains.advance(self._sweeps * max(ions, 50), by_window, shares)
        if parts is None:
            return None
        whole = {
            name: np.stack([part[name] for part in parts], axis=1) for name in ("tally", "passages")
        }
        for name in "histogram", "species":
            whole[name] = np.zeros((chains.count, size, parts[0][name].shape[2]))
            for (low, high), part in zip(self._rows, parts, strict=True):
                whole[name][:, low : high + 1] += part[name]
        return parts, whole

    def _tune(self, parts: list[Sums], whole: Sums) -> None:
        """Learn from a round that is not kept. This ends when every step in N is seen both ways."""
        self._chains.tune_steps(parts)
        tally = whole["tally"].sum(axis=(0, 1))
        acceptance = (tally[:, kinds.ACCEPTED] + 1e-3) / (tally[:, kinds.TRIED] + 1)
        clusters, ions = acceptance[[kinds.INSERT_CLUSTER, kinds.INSERT_IONS]]
        self._cluster_share = round(float(np.clip(clusters / (clusters + ions), 0.02, 0.99)), 3)
        histogram = whole["histogram"].sum(axis=0)
        seen = np.isfinite(ln_Q_steps(histogram, self._reference))
        self._steps_seen = int(seen.sum())
        self._bias = self._reference = _smoothed_steps(histogram, self._reference, self._bias)
        if seen.all() and self._chains.rounds >= _LEAST_TUNING_ROUNDS:
            self._history = History(earlier_moves=self._chains.total_moves)

    def _has_errors(self, histograms: Floats) -> bool:
        """Whether every step of ln Q is still known when any one chain is left out."""
        total = histograms.sum(axis=0)
        return all(
            np.isfinite(ln_Q_steps(total - each, self._reference)).all() for each in histograms
        )

    def _drift(self, history: History) -> float:
        def ends(joined: Floats) -> Floats:
            histogram = joined.reshape(len(self._reference), -1)
            mean_energies = histogram[:, ENERGY] / histogram[:, VISITS]
            return np.array([ln_Q_steps(histogram, self._reference).sum(), mean_energies.sum()])

        with np.errstate(all="ignore"):  # A half may have missed some N.
            drift = history.drift(["histogram"], ends)
        return drift if math.isfinite(drift) else math.inf

    def _measure(self, history: History) -> PartitionFunction | None:
        """The result so far, once it has errors."""
        if len(history) < 2:
            return None
        sums, chains = history.kept(), self._chains
        total = sums["histogram"].sum(axis=0)
        self._bias = _smoothed_steps(total, self._reference, self._reference)
        if not self._has_errors(sums["histogram"]):
            return None
        drift, round_trips = self._drift(history), sums["passages"].sum(axis=0) / 2
        problem = drift_problem(drift, "ln Q or the energy")
        if round_trips.min() < (needed := _ROUND_TRIPS_PER_CHAIN * chains.count):
            low, high = chains.windows[int(round_trips.argmin())]
            problem = (
                f"it has made too few round trips: {round_trips.min():.0f} between N = {low} and "
                f"{high}, where {needed} are needed"
            )
        return PartitionFunction(
            **vars(chains.fluid),
            seed=chains.resources.seed,
            moves=chains.total_moves,
            windows=np.array(chains.windows),
            histogram=sums["histogram"],
            reference=self._reference,
            ln_K_error=self._ln_K_error,
            species=sums["species"].sum(axis=0),
            round_trips=round_trips,
            drift=drift,
            problem=problem,
        )

    def _judged(
        self, result: PartitionFunction, error_ratio: ErrorRatio, what: str
    ) -> PartitionFunction:
        """The result, with a problem if its error misses the target by its chains or batches."""
        if result.moves < self._min_moves:
            self._chains.resources.report(math.sqrt(self._min_moves / result.moves))
            short = f"it has made {result.moves:,} moves, fewer than {named('min_moves')}"
            return replace(result, problem=result.problem or short)
        ratio = error_ratio(result)
        if ratio <= 1 and not result.problem and self._history:
            batches = self._history.batches()["histogram"]
            widening = student_factor(self._chains.count) / student_factor(len(batches))
            ratio = widening * error_ratio(replace(result, histogram=batches))
        self._chains.resources.report(ratio)
        if ratio <= 1 or result.problem:
            return result
        return replace(result, problem=f"the error of {what} is {ratio:.3g} times its target")

    def run(
        self,
        error_ratio: ErrorRatio,
        what: str,
        most_moves: float = math.inf,
        importance: Importance | None = None,
    ) -> PartitionFunction:
        """Go on until the diagnostics pass and the error of `what` meets its target.

        If time or `most_moves` run out first, the result says what is wrong with it.
        """
        chains = self._chains
        while True:
            result = self._result and self._judged(self._result, error_ratio, what)
            if result and not result.problem:
                return result
            is_spent = chains.resources.time_is_up or chains.total_moves >= most_moves
            sums = None if is_spent else self._advance(self._shares(importance))
            longer = f"raise {named('max_seconds')}"
            if sums is None and result:
                return replace(result, problem=f"{result.problem}; {longer}")
            if sums is None:
                fewer = "the density" if chains.windows[0][0] else named("max_units")
                raise NotConvergedError(
                    f"time ran out before the walk had measured every N: it finished "
                    f"{chains.rounds} rounds, and saw {self._steps_seen} of the "
                    f"{len(self._reference) - 1} steps in N; {longer}, or lower {fewer}"
                )
            if self._history is None:
                self._tune(*sums)
            else:
                self._history.add(sums[1])
                self._result = self._measure(self._history)


def partition_function(
    z: int,
    T: float,
    box: float,
    max_units: int,
    atol: float = 0.05,
    seed: int = 0,
    *,
    size_ratio: float = 1.0,
    windows: int | None = None,
    min_moves: float = 0,
    bond_length: float = BOND_LENGTH,
    chains: int = 16,
    threads: int | None = None,
    max_seconds: float | None = 600.0,
    checkpoint: str | PathLike[str] | None = None,
    executor: Any = None,
    progress: Progress | None = None,
) -> PartitionFunction:
    """Measure ln Q(N) for N = 0 to `max_units` formula units, each a cation and z anions.

    Args:
        box: the side of the periodic cube, in units of a.
        atol: the target for the largest standard error of ln Q.
        windows: into how many ranges N is split, each with chains of its own. By default
            each has 10 to 20 units.
        min_moves: so many moves are made in any case, and spread evenly over the windows. Later
            ones go where the error needs them.

    The other arguments are those of `simulate`.

    Raises:
        NotConvergedError: time ran out before every N had been reached.

    Warns:
        ConvergenceWarning: time ran out before the run had met `atol` and passed its diagnostics.
    """
    fluid = PeriodicFluid.checked(z=z, T=T, box=box, bond_length=bond_length, size_ratio=size_ratio)
    atol = check.tolerance(atol, "atol")
    resources = Resources.checked(seed, threads, executor, checkpoint, progress, max_seconds)
    result = FlatHistogramRun(
        fluid,
        max_units=check.whole("max_units", max_units, 1, limits.MAX_UNITS),
        windows=windows,
        chains=chains,
        resources=resources,
        min_moves=min_moves,
    ).run(lambda run: run.ln_Q_error.max() / atol, "ln Q")
    if result.problem:
        warnings.warn(f"Q(N) is not converged: {result.problem}", ConvergenceWarning, stacklevel=2)
    return result
