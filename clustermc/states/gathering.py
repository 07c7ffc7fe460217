"""Simulate a fluid's states over a range, and add them to a file."""

import itertools
import math
import warnings
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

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
from clustermc.states.table import FORMAT, FluidStates, SimulatedStates, StateColumns
from clustermc.support.arguments import check, limits
from clustermc.support.arguments.spelling import named
from clustermc.support.storage import locks

_RHO_MAX = 0.6
_MOST_STATES = 10_000
_PATIENCE = 50  # A run at fixed N may take this many times its usual moves to converge.
_DENSEST_WALK = 0.45  # Beyond it insertions fail.
_CLUSTER_NODES, _RTOL = 32, 1e-3
_CUTOFF = 5.0  # At low T this holds nearly every bound anion, as a bond of 2 does not.


Row = dict[str, Any]


def _key(state: Row) -> tuple[float, float]:
    return state["seed"], state["T"]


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


class _Job(NamedTuple):
    """A state to simulate, with the fewest and the most moves at fixed N."""

    state: dict[str, Any]
    held_out: bool
    moves: float
    most_moves: float


def _jobs(plan: Plan, counts: list[int], seed: int, moves: float, stored: list[Row]) -> list[_Job]:
    """The planned states that are not stored, and the stored ones that fall short.

    A state that failed gets twice the moves that it had, since the same would fail again.
    """
    planned = {
        _key(state): (state, held_out)
        for held_out, count in zip((False, True), counts, strict=True)
        for state in itertools.islice(plan.states(seed, held_out), count)
    }
    rows, jobs = {_key(row): row for row in stored}, []
    for key in planned | rows:
        if key in planned:
            (state, held_out), should_walk = planned[key], planned[key][0]["walks"]
        else:  # It belongs to another plan, which alone knows whether it was to walk.
            state = {name: rows[key][name] for name in ("T", "rho", "ions", "seed")} | {
                "walks": True
            }
            held_out = should_walk = bool(rows[key]["held_out"])
        can_walk, least = state["rho"] <= _DENSEST_WALK, moves
        if row := rows.get(key):
            lacks_ln_gamma = should_walk and can_walk and math.isinf(row["ln_gamma_error"])
            if lacks_ln_gamma or not row["converged"]:
                least = max(moves, 2 * row["moves"])
            elif row["moves"] >= moves:
                continue
        state = state | {"walks": state["walks"] and can_walk}
        jobs.append(_Job(state, held_out, least, max(_PATIENCE * moves, 2 * least)))
    return jobs


def _warn_of_failures(rows: list[Row]) -> None:
    stuck = [row for row in rows if not row["converged"]]
    blind = [row for row in rows if row["converged"] and row["walks"] and "ln_gamma" not in row]
    for failed, fault in (stuck, "did not equilibrate"), (blind, "got no ln gamma"):
        if failed:
            message = (
                f"{len(failed)} states {fault}, the first at T = {failed[0]['T']:g} and rho = "
                f"{failed[0]['rho']:g}: the fit does without, and {named('extend')} redoes them"
            )
            warnings.warn(message, ConvergenceWarning, stacklevel=3)


def _joined(held: FluidStates | None, new: FluidStates) -> FluidStates:
    """The states of both, over the range of both."""
    if held is None:
        return new
    rows = {_key(row): row for row in held.states.rows()}
    for row in new.states.rows():
        if (
            math.isfinite(rows.get(_key(row), row)["ln_gamma_error"])
            and row["ln_gamma_error"] == math.inf
        ):
            row |= {name: rows[_key(row)][name] for name in ("ln_gamma", "ln_gamma_error")}
        rows[_key(row)] = row
    return replace(
        min(held, new, key=lambda each: each.T_min),
        rho_max=max(held.rho_max, new.rho_max),
        states=StateColumns.of(list(rows.values())),
        planned=held.outline,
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
            Stored states that have fewer `moves`, are not converged or lack ln gamma are redone.

    Returns:
        All that the file then holds.

    Warns:
        ConvergenceWarning: some runs did not equilibrate, or got no ln gamma.
    """
    output, z = Path(output), check.whole("z", z, 1, limits.MAX_SATELLITES)
    size_ratio, seed = sizes.checked_size_ratio(size_ratio), check.whole("seed", seed, 0, 2**53)
    counts = [
        check.whole(*each, 0, _MOST_STATES) for each in (("states", states), ("held_out", held_out))
    ]
    moves = check.within("moves", moves, 1e5, 1e10)
    FORMAT.check_target(output, force, extend)
    stored = SimulatedStates._to_extend(output, extend)
    held = stored.find(z, size_ratio)
    plan = _plan(z, held.size_ratio if held else size_ratio, T_min, rho_max, held)
    old_rows = held.states.rows() if held else []
    jobs = _jobs(plan, counts, seed, moves, old_rows)
    if not jobs and not held:
        raise InputError("there is nothing to gather: states and held_out are both 0")
    if held and (plan.T_min < held.T_min or plan.rho_max > held.rho_max):
        new_states = (job.state for job in jobs if not job.held_out)
        if not any(s["T"] < held.T_min or s["rho"] > held.rho_max for s in new_states):
            message = (
                f"no new state lies in the wider range, so it is not added: raise {named('states')}"
            )
            warnings.warn(message, stacklevel=2)
            plan = replace(plan, T_min=held.T_min, rho_max=held.rho_max)
            jobs = [
                job
                for job in jobs
                if job.state["T"] >= held.T_min and job.state["rho"] <= held.rho_max
            ]
    if not jobs:
        warnings.warn(f"{output} has these states already, and is left as it is", stacklevel=2)
        return stored
    for state, *_ in jobs:  # Refuse now a range that cannot be filled.
        fluid = {"T": state["T"], "bond_length": sizes.BOND_LENGTH, "size_ratio": size_ratio}
        checked_state(z, state["rho"], state["ions"], **fluid)

    clusters = _clusters(plan, threads)
    checkpoint = Checkpoint.beside(output, vars(plan) | {"seed": seed})
    arguments = [
        {"state": job.state, "moves": job.moves, "most_moves": job.most_moves} for job in jobs
    ]
    tasks = [
        Task("clustermc.states.measurement:measure", vars(plan.ionic_fluid) | each)
        for each in arguments
    ]
    results = Runner(checkpoint, threads, executor, progress, threaded_tasks=False).take(tasks)
    rows = [
        job.state | result | {"held_out": job.held_out}
        for job, result in zip(jobs, results, strict=True)
    ]
    _warn_of_failures(rows)
    new = FluidStates(**vars(plan), **clusters, states=StateColumns.of(rows), planned=plan.outline)
    with locks.held(output):
        now = SimulatedStates._to_extend(output, extend)
        whole = SimulatedStates(now.fluids | {new.name: _joined(now.fluids.get(new.name), new)})
        whole.save(output, force or extend)
        checkpoint.remove()
    return replace(whole, origin=str(output))
