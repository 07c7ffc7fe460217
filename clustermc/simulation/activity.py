"""The simulated mean activity coefficient, from the steps of ln Q about one N."""

import math
import warnings
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np

from clustermc.cluster import sizes
from clustermc.cluster.ionic_fluid import OfFluid
from clustermc.errors import ConvergenceWarning, InputError
from clustermc.running.resources import Resources
from clustermc.running.runner import Progress
from clustermc.simulation.canonical import checked_state
from clustermc.simulation.flat_histogram import FlatHistogramRun
from clustermc.simulation.fluid import PeriodicFluid
from clustermc.simulation.partition import PartitionFunction
from clustermc.support.arguments import check
from clustermc.support.display.results import Result

_LEAST_UNITS = 8


@dataclass(frozen=True, repr=False)
class SimulatedActivity(Result, OfFluid):
    """The mean activity coefficient of all the ions, free or bound, on the scale of molarity.

    Attributes:
        ln_gamma, gamma: for an infinite box. Their errors are statistical.
        box_correction: what was added to the box's own ln gamma for that.
    """

    z: int
    T: float
    rho: float
    size_ratio: float
    ions: int
    box: float
    ln_gamma: float
    ln_gamma_error: float
    gamma: float
    gamma_error: float
    box_correction: float
    seed: int
    moves: int
    converged: bool
    problem: str | None

    _shown = ("gamma", "ln_gamma", "box_correction")

    def _title(self) -> str:
        return (
            f"Simulated activity of {self.ionic_fluid} at T = {self.T:g}, "
            f"rho = {self.rho:g}: {self.ions} ions in a box of side {self.box:.4g}"
        )


def walk_about(
    fluid: PeriodicFluid, units: int, chains: int, resources: Resources, start: Any = None
) -> FlatHistogramRun:
    """A walk over `units` and the N on either side of it, perhaps from the chains' `start`."""
    return FlatHistogramRun(
        fluid,
        min_units=units - 1,
        max_units=units + 1,
        windows=1,
        chains=chains,
        resources=resources,
        start=start,
    )


def ln_gamma_in_box(
    fluid: PeriodicFluid, units: int, run: PartitionFunction
) -> tuple[float, float]:
    """ln gamma and its standard error, from a walk between `units` - 1 and `units` + 1."""
    ideal, ions = np.diff(fluid.ideal_ln_Q(np.array([units - 1, units + 1])))[0], 2 * (fluid.z + 1)
    return float(ideal - run.ln_Q[2]) / ions, float(run.ln_Q_error[2]) / ions


def simulate_activity(
    z: int,
    T: float,
    rho: float,
    ions: int | None = None,
    atol: float = 2e-3,
    seed: int = 0,
    *,
    size_ratio: float = 1.0,
    chains: int = 16,
    threads: int | None = None,
    max_seconds: float | None = 600.0,
    checkpoint: str | PathLike[str] | None = None,
    executor: Any = None,
    progress: Progress | None = None,
) -> SimulatedActivity:
    """Measure ln gamma to a standard error of `atol`, by a walk between N - 1 and N + 1 units.

    A neutral box holds its charge fixed, which lowers ln gamma by about 1 / (2 ions). That is
    corrected by Debye-Hückel theory, which is exact for it in dilute solutions and in large boxes.
    The other arguments are those of `simulate`.

    Warns:
        ConvergenceWarning: time ran out before the run had met `atol` and passed its diagnostics.
    """
    fluid, units = checked_state(
        z, rho, ions, T=T, bond_length=sizes.BOND_LENGTH, size_ratio=size_ratio
    )
    if units < _LEAST_UNITS:
        raise InputError(f"an activity needs at least {_LEAST_UNITS * (fluid.z + 1)} ions")
    atol = check.tolerance(atol, "atol")
    resources = Resources.checked(seed, threads, executor, checkpoint, progress, max_seconds)
    run = walk_about(fluid, units, chains, resources).run(
        lambda run: ln_gamma_in_box(fluid, units, run)[1] / atol, "ln gamma"
    )
    if run.problem:
        message = f"the activity is not converged: {run.problem}"
        warnings.warn(message, ConvergenceWarning, stacklevel=2)

    count = units * (fluid.z + 1)
    correction = -fluid.box_energy(units) / count  # Debye-Hückel's F has N dF/dN = U.
    ln_gamma, error = ln_gamma_in_box(fluid, units, run)
    ln_gamma += correction
    return SimulatedActivity(
        z=fluid.z,
        T=fluid.T,
        rho=float(rho),
        size_ratio=fluid.size_ratio,
        ions=count,
        box=fluid.box,
        ln_gamma=ln_gamma,
        ln_gamma_error=error,
        gamma=math.exp(ln_gamma),
        gamma_error=math.exp(ln_gamma) * error,
        box_correction=correction,
        seed=resources.seed,
        moves=run.moves,
        converged=run.converged,
        problem=run.problem,
    )
