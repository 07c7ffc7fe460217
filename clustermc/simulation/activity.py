"""The simulated mean activity coefficient, from the steps of ln Q about one N."""

import math
import warnings
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np

from clustermc.cluster import sizes
from clustermc.errors import ConvergenceWarning, InputError
from clustermc.running.resources import Resources
from clustermc.running.runner import Progress
from clustermc.simulation.canonical import checked_state
from clustermc.simulation.flat_histogram import FlatHistogramRun
from clustermc.support.arguments.checks import check
from clustermc.support.display.printing import with_error

_LEAST_UNITS = 8


@dataclass(frozen=True, repr=False)
class SimulatedActivity:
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

    def __repr__(self) -> str:
        lines = [
            f"Simulated activity of {sizes.described(self.z, self.size_ratio)} at T = {self.T:g}, "
            f"rho = {self.rho:g}: {self.ions} ions in a box of side {self.box:.4g}",
            f"  mean activity coefficient gamma = {with_error(self.gamma, self.gamma_error)}",
            f"  ln gamma = {with_error(self.ln_gamma, self.ln_gamma_error)}, "
            f"of which {self.box_correction:.2g} corrects for the box",
        ]
        return "\n".join(lines + [f"  NOT CONVERGED: {self.problem}"] * bool(self.problem))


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
    atol, two_units = check.tolerance(atol, "atol"), 2 * (fluid.z + 1)
    resources = Resources.checked(
        seed=seed,
        threads=threads,
        executor=executor,
        checkpoint=checkpoint,
        progress=progress,
        max_seconds=max_seconds,
    )
    run = FlatHistogramRun(
        fluid,
        min_units=units - 1,
        max_units=units + 1,
        windows=1,
        chains=chains,
        resources=resources,
    ).run(lambda run: run.ln_Q_error[2] / two_units / atol, "ln gamma")
    if run.problem:
        message = f"the activity is not converged: {run.problem}"
        warnings.warn(message, ConvergenceWarning, stacklevel=2)

    count = units * (fluid.z + 1)
    ideal = np.diff(fluid.ideal_ln_Q(np.array([units - 1, units + 1])))[0]
    correction = -fluid.box_energy(units) / count  # Debye-Hückel's F has N dF/dN = U.
    ln_gamma = float(ideal - run.ln_Q[2]) / two_units + correction
    error = float(run.ln_Q_error[2]) / two_units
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
