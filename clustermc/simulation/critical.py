"""From z and a box to the simulated critical point."""

import math
import warnings
from dataclasses import replace
from os import PathLike
from typing import Any

from clustermc.cluster import sizes
from clustermc.errors import ConvergenceWarning, InputError, NotConvergedError
from clustermc.running.resources import Resources
from clustermc.running.runner import Progress
from clustermc.simulation import effort, transition
from clustermc.simulation.distribution import Distribution
from clustermc.simulation.flat_histogram import FlatHistogramRun
from clustermc.simulation.fluid import PeriodicFluid
from clustermc.simulation.guesses import near_critical
from clustermc.simulation.partition import PartitionFunction
from clustermc.support.arguments import check, limits
from clustermc.support.numerics.arrays import Floats

_NEAR_ENOUGH = 0.04  # Of Tc to the run's T, relative.
_MOST_ATTEMPTS = 12
_LEAST_UNITS = 40


def _most_units(fluid: PeriodicFluid, densest: float) -> int:
    units = math.ceil(densest * fluid.box**3 / (fluid.z + 1))
    if not _LEAST_UNITS <= units <= limits.MAX_UNITS:
        raise InputError(
            f"a box of side {fluid.box:g} is too {'small' if units < _LEAST_UNITS else 'large'}: "
            f"its liquid would have {units} formula units, and needs {_LEAST_UNITS} to "
            f"{limits.MAX_UNITS}"
        )
    return units


def critical_run(
    z: int,
    box: float = 12.0,
    rtol: float = 5e-3,
    seed: int = 0,
    *,
    size_ratio: float = 1.0,
    T: float | None = None,
    max_units: int | None = None,
    windows: int | None = None,
    min_moves: float = 0,
    bond_length: float = sizes.BOND_LENGTH,
    chains: int = 8,
    threads: int | None = None,
    max_seconds: float | None = None,
    checkpoint: str | PathLike[str] | None = None,
    executor: Any = None,
    progress: Progress | None = None,
) -> PartitionFunction:
    """Walk in N near Tc, until the result's `critical_point()` has Tc to `rtol`, relative.

    `T` and `max_units` are starting guesses. The run starts again if Tc turns out more than 4% from
    its T, or the liquid denser than it reaches. The other arguments are those of
    `partition_function`.

    Warns:
        ConvergenceWarning: time ran out first. The result then gives no critical point.
    """
    z, rtol = check.whole("z", z, 1, limits.MAX_SATELLITES), check.tolerance(rtol)
    guess, densest = near_critical(z, sizes.checked_size_ratio(size_ratio))
    fluid = PeriodicFluid.checked(
        z=z, T=guess if T is None else T, box=box, bond_length=bond_length, size_ratio=size_ratio
    )
    units = _most_units(fluid, densest) if max_units is None else max_units
    units = check.whole("max_units", units, _LEAST_UNITS, limits.MAX_UNITS)
    resources = Resources.checked(seed, threads, executor, checkpoint, progress, max_seconds)

    def error_ratio(run: PartitionFunction) -> float:
        try:
            return run._relative_Tc_error() / rtol
        except NotConvergedError:  # Only another run can mend this.
            return 0.0

    for _ in range(_MOST_ATTEMPTS):
        walk = FlatHistogramRun(
            fluid,
            max_units=units,
            windows=windows,
            chains=chains,
            resources=resources,
            min_moves=min_moves,
        )
        # First until its diagnostics pass, which shows whether T will do.
        run = walk.run(lambda _: 0.0, "Tc", importance=_importance)
        if run.converged and abs(run.ising_match.ratio - 1) <= _NEAR_ENOUGH and _covers_liquid(run):
            run = walk.run(error_ratio, "Tc", importance=_importance)
        if run.problem:
            message = f"the run near Tc is not converged: {run.problem}"
            warnings.warn(message, ConvergenceWarning, stacklevel=2)
            return run
        if abs(run.ising_match.ratio - 1) > _NEAR_ENOUGH:
            fluid = replace(fluid, T=float(f"{0.99 * run.ising_match.ratio * fluid.T:.3g}"))
        elif not _covers_liquid(run):
            units = math.ceil(1.25 * units)
        else:
            return run
    raise NotConvergedError(
        f"no critical point was found on the way to T = {fluid.T:g}: give another T"
    )


def _importance(run: PartitionFunction) -> Floats:
    return effort.importance_for_shape(run.ising_match.probabilities, run.windows)


def _covers_liquid(run: PartitionFunction) -> bool:
    """Whether the run reaches past the liquid, both at Tc and at its own T."""
    own = Distribution.of(run.histogram.sum(axis=0), run.reference)
    return run.ising_match.covers_the_liquid and transition.covers_coexistence(own)
