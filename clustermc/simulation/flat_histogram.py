"""A walk in the number of formula units N, biased so as to visit every N alike."""

import itertools
import math
import warnings
from collections.abc import Callable
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
from scipy.special import gammaln

from clustermc.constants.association import association_constant
from clustermc.errors import ConvergenceWarning, NotConvergedError
from clustermc.kernels.fluid import moves
from clustermc.kernels.fluid.columns import DOWN, ENERGY, UP, VISITS
from clustermc.running.runner import Progress
from clustermc.simulation import segment
from clustermc.simulation.chains import Chains, History, Resources, Sums, drift_problem
from clustermc.simulation.distribution import ln_Q_steps
from clustermc.simulation.fluid import BOND_LENGTH, Fluid
from clustermc.simulation.partition import PartitionFunction
from clustermc.support.arguments import limits
from clustermc.support.arguments.checks import check
from clustermc.support.numerics.arrays import Floats

#: Displacements, cluster translations, cluster rotations, pivots, hops; insertions and removals.
_MIX, _INSERTIONS, _REMOVALS = (0.08, 0.02, 0.01, 0.25, 0.05), 0.5, 0.09
_FIRST_SWEEPS = 100
_LEAST_TUNING_ROUNDS = 8
_STIFFNESS = (
    200.0  # Of the bias against noise: a step needs about this many crossings to stand alone.
)
_ROUND_TRIPS_PER_CHAIN = 1  # On average, in the slowest window.
_K_RTOL = {1: 1e-9, 2: 1e-9, 3: 1e-5, 4: 2e-5, 5: 2e-4, 6: 3e-4}


def _windows(fluid: Fluid, max_units: int, count: int | None) -> list[list[int]]:
    """Ranges of N that share their ends. They narrow with the density, where the walk is slower."""
    N = np.arange(max_units + 1)
    position = N * (1 + 1.25 * N * (fluid.z + 1) / fluid.box**3) / 20
    count = (
        math.ceil(position[-1]) if count is None else check.whole("windows", count, 1, max_units)
    )
    ends = np.unique(np.interp(np.linspace(0, position[-1], count + 1), position, N).round())
    return [[int(low), int(high)] for low, high in itertools.pairwise(ends)]


def _smoothed_steps(histogram: Floats, reference: Floats, prior: Floats) -> Floats:
    """The steps of ln Q, as a smooth correction to `prior` (Whittaker's smoother)."""
    measured, up, down = ln_Q_steps(histogram, reference), histogram[:-1, UP], histogram[1:, DOWN]
    seen = np.isfinite(measured)
    weights = np.append(np.where(seen, up * down / np.maximum(up + down, 1e-300), 0), 0)
    excess = np.append(np.where(seen, measured - prior[:-1], 0), 0)
    differences = np.diff(np.eye(len(prior)), axis=0)
    matrix = np.diag(weights + 1e-9) + _STIFFNESS * differences.T @ differences
    return (prior + np.linalg.solve(matrix, weights * excess)).round(6)


class Walk:
    """Chains in windows of N. They first tune their steps and their bias, and then measure."""

    def __init__(
        self, fluid: Fluid, max_units: int, windows: int | None, resources: Resources
    ) -> None:
        fluid.check_room(max_units)
        self._chains = Chains(fluid, _windows(fluid, max_units, windows), resources)
        z, N, ln_V = fluid.z, np.arange(max_units + 2), 3 * math.log(fluid.box)
        self._K = association_constant(
            *(z, z, fluid.T, segment.library_radius(fluid), _K_RTOL[z]), threads=resources.threads
        )
        ideal_ions = np.diff((z + 1) * N * ln_V - gammaln(N + 1) - gammaln(z * N + 1))
        self._ideal = np.logaddexp(ideal_ions, ln_V + self._K.ln_K - np.log(N[1:])).round(6)
        self._bias = self._reference = self._ideal
        self._cluster_share = 0.5
        self._history: History | None = None

    def _advance(self) -> tuple[list[Sums], Sums]:
        """Run a round. Returns the sums of each window, and those of all of them together."""
        chains, size = self._chains, len(self._ideal)
        # Neighbouring windows pool their counts at the N that they share, so all have one mix.
        shares = [self._cluster_share, 1 - self._cluster_share]
        mix = [*_MIX, *np.outer(shares, [_INSERTIONS, _REMOVALS]).ravel().tolist()]
        parts = chains.advance(
            _FIRST_SWEEPS * max(size * (chains.fluid.z + 1), 50),
            mix,
            bias=self._bias.tolist(),
            reference=self._reference.tolist(),
            ln_K=round(self._K.ln_K, 8),
        )
        whole = {
            name: np.stack([part[name] for part in parts], axis=1) for name in ("tally", "passages")
        }
        for name in "histogram", "species":
            whole[name] = np.zeros((chains.resources.chains, size, parts[0][name].shape[2]))
            for (low, high), part in zip(chains.windows, parts, strict=True):
                whole[name][:, low : high + 1] += part[name]
        return parts, whole

    def _tune(self) -> None:
        """One round that is not kept. Tuning ends when every step in N has been seen both ways."""
        parts, whole = self._advance()
        self._chains.tune_steps(parts)
        tried, accepted = (
            whole["tally"].sum(axis=(0, 1))[[moves.INSERT_CLUSTER, moves.INSERT_IONS]].T
        )
        clusters, ions = (accepted + 1e-3) / (tried + 1)
        self._cluster_share = round(float(np.clip(clusters / (clusters + ions), 0.02, 0.98)), 3)
        histogram = whole["histogram"].sum(axis=0)
        all_seen = np.isfinite(ln_Q_steps(histogram, self._reference)).all()
        self._bias = self._reference = _smoothed_steps(histogram, self._reference, self._bias)
        if all_seen and self._chains.rounds >= _LEAST_TUNING_ROUNDS:
            self._history = History()

    def _measure(self, history: History) -> PartitionFunction | None:
        """One more round; and the result so far, once each chain could be left out of it."""
        history.add(self._advance()[1])
        if len(history) < 2:
            return None
        sums, chains, reference = history.kept(), self._chains, self._reference
        total = sums["histogram"].sum(axis=0)
        self._bias = _smoothed_steps(total, reference, reference)
        if not all(
            np.isfinite(ln_Q_steps(total - each, reference)).all() for each in sums["histogram"]
        ):
            return None

        def ends(histogram: Floats) -> Floats:
            mean_energies = histogram[:, ENERGY] / histogram[:, VISITS]
            return np.array([ln_Q_steps(histogram, reference).sum(), mean_energies.sum()])

        with np.errstate(all="ignore"):  # A half may have missed some N.
            drift = float(
                np.nan_to_num(history.drift("histogram", ends), nan=np.inf, posinf=np.inf)
            )
        round_trips = sums["passages"].sum(axis=0) / 2
        problem = drift_problem(drift, "ln Q or the energy")
        if round_trips.min() < (needed := _ROUND_TRIPS_PER_CHAIN * chains.resources.chains):
            low, high = chains.windows[int(round_trips.argmin())]
            problem = (
                f"it has made too few round trips: {round_trips.min():.0f} between N = {low} and "
                f"{high}, where {needed} are needed"
            )
        return PartitionFunction(
            **vars(chains.fluid),
            seed=chains.resources.seed,
            moves=chains.moves * len(chains.windows) * chains.resources.chains,
            windows=np.array(chains.windows),
            histogram=sums["histogram"],
            reference=reference,
            ln_K_error=self._K.ln_K_error,
            species=sums["species"].sum(axis=0),
            round_trips=round_trips,
            drift=drift,
            problem=problem,
        )

    def run(self, shortfall: Callable[[PartitionFunction], float], what: str) -> PartitionFunction:
        """Go on until the diagnostics pass and `shortfall`, an error over its target, is 1 or less.

        If time runs out first, the result says what is wrong with it.
        """
        resources = self._chains.resources
        while True:
            result = None
            if self._history is None:
                self._tune()
            else:
                result = self._measure(self._history)
            if result:
                ratio = shortfall(result)
                resources.report(ratio)
                if ratio > 1 and not result.problem:
                    result = replace(
                        result, problem=f"the error of {what} is {ratio:.2g} times its target"
                    )
                if not result.problem:
                    return result
            if resources.time_is_up and result:
                return replace(result, problem=f"{result.problem}; raise max_seconds")
            if resources.time_is_up:
                raise NotConvergedError(
                    "time ran out before the walk had reached every N: "
                    "raise max_seconds, or lower max_units"
                )


def partition_function(
    z: int,
    T: float,
    box: float,
    max_units: int,
    atol: float = 0.05,
    seed: int = 0,
    *,
    windows: int | None = None,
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

    The other arguments are those of `simulate`.

    Raises:
        NotConvergedError: time ran out before every N had been reached.

    Warns:
        ConvergenceWarning: time ran out before the run had met `atol` and passed its diagnostics.
    """
    fluid, atol = Fluid.checked(z, T, box, bond_length), check.tolerance(atol, "atol")
    resources = Resources.checked(
        seed, chains, threads, executor, checkpoint, progress, max_seconds
    )
    walk = Walk(fluid, check.whole("max_units", max_units, 1, limits.MAX_UNITS), windows, resources)
    result = walk.run(lambda run: run.ln_Q_error.max() / atol, "ln Q")
    if result.problem:
        warnings.warn(f"Q(N) is not converged: {result.problem}", ConvergenceWarning, stacklevel=2)
    return result
