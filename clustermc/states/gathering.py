"""Simulate a fluid's states over a range, and add them to a file."""

import itertools
import warnings
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from clustermc.cluster import sizes
from clustermc.errors import ConvergenceWarning, InputError
from clustermc.running.checkpoint import Checkpoint
from clustermc.running.resources import Resources
from clustermc.running.runner import Progress, Runner
from clustermc.running.tasks import Task
from clustermc.simulation.canonical import checked_state
from clustermc.simulation.guesses import near_critical
from clustermc.simulation.library import one_centre
from clustermc.states.plan import Plan
from clustermc.states.table import FluidStates, SimulatedStates, StateColumns
from clustermc.support.arguments import check, limits
from clustermc.support.storage import files, locks

_RHO_MAX = 0.6
_MOST_STATES = 10_000
_CLUSTER_NODES, _RTOL = 32, 1e-3
_CUTOFF = 5.0  # At low T this holds nearly every bound anion, as a bond of 2 does not.


def _plan(z: int, size_ratio: float, T_min: Any, rho_max: Any, held: FluidStates | None) -> Plan:
    """The range that was asked for. What was left out is the file's, or else the usual one."""
    usual = float(f"{(0.7 if z <= 2 else 0.8) * near_critical(z, size_ratio)[0]:.3g}")
    low, high = (held.T_min, held.rho_max) if held else (usual, _RHO_MAX)
    return Plan(
        z=z,
        size_ratio=size_ratio,
        T_min=check.within("T_min", low if T_min is None else T_min, 0.01, 10),
        rho_max=check.within("rho_max", high if rho_max is None else rho_max, 1e-3, 0.9),
    )


def _clusters(plan: Plan, threads: int | None) -> dict[str, Any]:
    """The constants of the clusters with one cation, at Chebyshev points in 1/T."""
    shares = (1 - np.cos(np.linspace(0, np.pi, _CLUSTER_NODES))) / 2
    T = 1 / np.interp(shares, [0, 1], [1 / plan.T_min, 1 / limits.MAX_TEMPERATURE])
    diameter, resources = sizes.diameters(plan.size_ratio)[1], Resources.checked(0, threads)
    ln_K = [
        [one_centre(m, plan.z, diameter, each, _CUTOFF, _RTOL, resources)[0] for each in T.tolist()]
        for m in range(1, plan.z + 1)
    ]
    return {"cluster_T": T, "cluster_ln_K": np.array(ln_K)}


def _joined(held: FluidStates | None, new: FluidStates) -> FluidStates:
    """The states of both, over the range of both."""
    if held is None:
        return new
    rows = {(row["seed"], row["T"]): row for each in (held, new) for row in each.states.rows()}
    return replace(
        min(held, new, key=lambda each: each.T_min),
        rho_max=max(held.rho_max, new.rho_max),
        states=StateColumns.of(list(rows.values())),
    )


def gather_states(
    output: str | PathLike[str],
    z: int,
    *,
    size_ratio: float = 1.0,
    T_min: float | None = None,
    rho_max: float | None = None,
    states: int = 120,
    held_out: int = 40,
    moves: float = 1e6,
    seed: int = 0,
    force: bool = False,
    extend: bool = False,
    threads: int | None = None,
    executor: Any = None,
    progress: Progress | None = None,
) -> SimulatedStates:
    """Simulate states for a reference equation. After an interruption the same call resumes.

    Args:
        T_min, rho_max: the range runs from `T_min` to infinite T, and from no density to `rho_max`.
            The defaults are about 0.8 Tc (0.7 Tc for z <= 2), and 0.6; with `extend`, the file's.
        states, held_out: how many states the fit is to have, and how many more are to judge it.
        moves: the fewest for one state. A cold liquid takes up to 50 times as many.
        extend: add to the file what it lacks of these states. So larger numbers, another seed, a
            wider range or another fluid all add to it, and several processes may do so at once.

    Returns:
        All that the file then holds.

    Warns:
        ConvergenceWarning: some runs did not equilibrate. They are stored as such, and not fitted.
    """
    output, z = Path(output), check.whole("z", z, 1, limits.MAX_SATELLITES)
    size_ratio, seed = sizes.checked_size_ratio(size_ratio), check.whole("seed", seed, 0, 2**53)
    counts = [
        check.whole(*each, 0, _MOST_STATES) for each in (("states", states), ("held_out", held_out))
    ]
    moves = check.within("moves", moves, 1e5, 1e10)
    files.check_writable(output, force or extend)
    stored = SimulatedStates._to_extend(output, extend)
    held = stored.find(z, size_ratio)
    plan = _plan(z, held.size_ratio if held else size_ratio, T_min, rho_max, held)
    known = {(row["seed"], row["T"]) for row in held.states.rows()} if held else set()
    wanted = [
        (state, is_held_out)
        for is_held_out, count in zip((False, True), counts, strict=True)
        for state in itertools.islice(plan.states(seed, is_held_out), count)
        if (state["seed"], state["T"]) not in known
    ]
    if not wanted and not held:
        raise InputError("there is nothing to gather: states and held_out are both 0")
    if not wanted:
        return stored
    for state, _ in wanted:  # Refuse now a range that cannot be filled.
        fluid = {"T": state["T"], "bond_length": sizes.BOND_LENGTH, "size_ratio": size_ratio}
        checked_state(z, state["rho"], state["ions"], **fluid)

    clusters = _clusters(plan, threads)

    checkpoint = Checkpoint.beside(output, vars(plan) | {"seed": seed})
    arguments = {"z": z, "size_ratio": plan.size_ratio, "moves": moves}
    tasks = [
        Task("clustermc.states.measurement:measure", arguments | {"state": state})
        for state, _ in wanted
    ]
    results = Runner(checkpoint, threads, executor, progress, threaded_tasks=False).take(tasks)
    rows = [
        state | result | {"held_out": is_held_out}
        for (state, is_held_out), result in zip(wanted, results, strict=True)
    ]
    if failed := [row for row in rows if not row["converged"]]:
        where = f"the first at T = {failed[0]['T']:g} and rho = {failed[0]['rho']:g}"
        message = f"{len(failed)} states did not equilibrate, {where}: the fit leaves them out"
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    new = FluidStates(**vars(plan), **clusters, states=StateColumns.of(rows))

    with locks.held(output):
        now = SimulatedStates._to_extend(output, extend)
        whole = SimulatedStates(now.fluids | {new.name: _joined(now.fluids.get(new.name), new)})
        whole.save(output, force or extend)
        checkpoint.remove()
    return replace(whole, origin=str(output))
