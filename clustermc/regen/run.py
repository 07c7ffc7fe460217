"""The stages of a run. Within a stage every task is independent of the others."""

import contextlib
import itertools
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from clustermc.cluster import Cluster
from clustermc.errors import InputError, TableError
from clustermc.expansions.posterior import LEAST_POINTS
from clustermc.kernels import ahead
from clustermc.regen.assembly import assemble, columns
from clustermc.regen.grid import Grid
from clustermc.regen.plan import SERIES_ORDER, CurvePlan, checked, curve_plans
from clustermc.regen.shapes import add_shapes
from clustermc.regen.tasks import cluster_task
from clustermc.running.checkpoint import Checkpoint
from clustermc.running.runner import Progress, Runner
from clustermc.running.tasks import Task
from clustermc.support.numerics.threads import thread_count
from clustermc.support.storage import locks, tree
from clustermc.tables import Curve, Tables, load_tables, save_tables
from clustermc.tables.collection import TableSettings
from clustermc.tables.forms import Posterior
from clustermc.tables.storage import FORMAT
from clustermc.version import __version__

DEFAULT_OUTPUT = "association_constants.h5"


def _task(kind: str, plan: CurvePlan, **arguments: Any) -> Task:
    return cluster_task(kind, plan.cluster, plan.seed, **arguments)


def _node_tasks(plan: CurvePlan, grid: Grid) -> list[Task]:
    # K of the dimer is the same for every z, so all dimers share their tasks.
    cluster = Cluster(1, 1) if plan.cluster.m == 1 else plan.cluster
    return [
        cluster_task("node", cluster, plan.seed, plan.rtol(T, grid.T_end), T=T, rule=plan.cutoff)
        for T in grid.T
    ]


def _compute(
    plans: list[CurvePlan], runner: Runner, wait_for_series: Callable[[], object]
) -> dict[CurvePlan, Curve]:
    """The small clusters' nodes come first, while the series' kernels may still be compiling."""
    ends = {plan: _task("ends", plan) for plan in plans if plan.cutoff == "optimal"}
    runner.run(list(ends.values()))
    grids = {plan: Grid(plan, **(runner[ends[plan]] if plan in ends else {})) for plan in plans}

    series, multipoles = {}, {}
    for plan, grid in grids.items():
        if plan.posterior and len(grid.segments[0].T) < LEAST_POINTS:
            raise InputError("the range of T is too narrow for a posterior: widen it, or omit that")
        m, z = plan.cluster.m, plan.cluster.z
        series[plan] = cluster_task("series", Cluster(m, z), order=SERIES_ORDER[m])
        temperatures = grid.multipole_nodes() if m > 1 and not plan.is_for_fit else []
        multipoles[plan] = [_task("multipoles", plan, T=T) for T in temperatures]

    def is_refined(plan: CurvePlan) -> bool:
        nodes = columns([runner[task] for task in _node_tasks(plan, grids[plan])])
        return grids[plan].refine(nodes["ln_I"], nodes["ln_K_error"], plan.accuracy)

    runner.run([task for p in plans if p.cluster.m <= 2 for task in _node_tasks(p, grids[p])])
    wait_for_series()
    others = [*reversed(series.values()), *itertools.chain(*multipoles.values())]
    growing = plans
    while growing:
        runner.run(others + [task for plan in growing for task in _node_tasks(plan, grids[plan])])
        growing = [plan for plan in growing if is_refined(plan)]

    return {
        plan: assemble(
            plan,
            grid,
            series=runner[series[plan]],
            nodes=[runner[task] for task in _node_tasks(plan, grid)],
            multipoles=[runner[task] for task in multipoles[plan]],
        )
        for plan, grid in grids.items()
    }


def _add_posteriors(curves: dict[CurvePlan, Curve], runner: Runner) -> None:
    tasks = {}
    for plan, curve in curves.items():
        if plan.posterior and curve.posterior is None:
            smooth = slice(None if curve.gap is None else curve.gap + 1)
            if curve.vanishes:  # No ratio of polynomials follows I past the corner at R = 2.
                smooth = slice(max(int((curve.nodes.R > 2).sum()), LEAST_POINTS))
            T, error = curve.nodes.T[smooth], curve.nodes.ln_K_error[smooth]
            data = {"series": curve.series, "T": T, "I": curve.I(T), "I_error": curve.I(T) * error}
            tasks[plan] = _task("posterior", plan, **{k: v.tolist() for k, v in data.items()})
    runner.run(list(tasks.values()))
    for plan, task in tasks.items():
        curves[plan] = replace(curves[plan], posterior=tree.to_record(Posterior, runner[task]))


def _widened(old: TableSettings, new: TableSettings) -> TableSettings:
    """The old settings, with the charges, posteriors and shapes of both."""
    return replace(
        old,
        z=max(old.z, new.z),
        z_min=min(old.z_min, new.z_min),
        posterior=old.posterior or new.posterior,
        shapes=old.shapes or new.shapes,
    )


def _extended(old: TableSettings, changes: dict[str, Any]) -> TableSettings:
    """The old table's settings, with more charges, posteriors or shapes, and no other change."""
    new = checked(replace(old, **changes))
    wider = _widened(old, new)
    for name in changes:
        if getattr(new, name) != getattr(wider, name):
            raise InputError(
                f"cannot extend a table made with {name} = {getattr(old, name)} "
                f"using {name} = {getattr(new, name)}"
            )
    return new


def _merged(held: Tables, new: Tables) -> Tables:
    """The new table, with whatever another run has added to the file meanwhile."""
    settings = _widened(held.settings, new.settings)
    if settings != _widened(new.settings, held.settings):
        raise TableError(f"{new.origin} was replaced meanwhile by a table with other settings")
    sections: dict[str, Any] = {}
    for section in "clusters", "tetramer_fits":
        sections[section] = curves = dict(getattr(held, section))
        for name, curve in getattr(new, section).items():
            other = curves.get(name, curve)
            curves[name] = replace(
                curve,
                posterior=curve.posterior or other.posterior,
                shape=curve.shape or other.shape,
            )
    return replace(new, settings=settings, **sections)


def _completed(
    settings: TableSettings, old: Tables | None, runner: Runner, has_spare_core: bool
) -> dict[str, Any]:
    """The sections of a table with these settings, which takes what it can from `old`."""
    plans = curve_plans(settings)
    curves = {
        p: getattr(old, p.section)[p.name]
        for p in plans
        if old and p.name in getattr(old, p.section)
    }
    missing = [plan for plan in plans if plan not in curves]
    compiles = any(plan.cluster.m > 2 for plan in missing) and ahead.needs_compiling("series")
    with ahead.compiling(ahead.SERIES, has_spare_core and compiles) as wait:
        curves |= _compute(missing, runner, wait)
    _add_posteriors(curves, runner)
    add_shapes(curves, runner)
    sections: dict[str, Any] = {"clusters": {}, "tetramer_fits": {}}
    for plan in plans:
        sections[plan.section][plan.name] = curves[plan]
    return sections


def regenerate(
    output: str | PathLike[str] = DEFAULT_OUTPUT,
    *,
    force: bool = False,
    extend: bool = False,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Tables:
    """Compute a table and write it to `output`. After an interruption the same call resumes.

    Args:
        force: replace an existing file.
        extend: add to the table at `output` what it lacks, under its own settings.
        threads: for each task. The default is every core, or one thread on an executor.
        executor: a `concurrent.futures.Executor` or a Dask client. The default is this process.
        progress: called with the number of tasks done, and the number known so far.
        settings: the fields of `TableSettings`: z, z_min, T_min, T_max, cutoff, satellite_diameter,
            rtol, seed, posterior and shapes.
    """
    output = Path(output)
    if unknown := settings.keys() - vars(TableSettings()).keys():
        raise InputError(f"unknown settings: {', '.join(sorted(unknown))}")
    old = load_tables(output) if extend else None
    chosen = _extended(old.settings, settings) if old else checked(TableSettings(**settings))
    checkpoint = Checkpoint.beside(output, chosen)
    runner = Runner(checkpoint, threads, executor, progress)
    if checkpoint.folder.is_dir() and not force:
        with contextlib.suppress(TableError):  # The last run may have been killed as it cleaned up.
            if (finished := load_tables(output)).settings == chosen:
                checkpoint.remove()
                return finished
    FORMAT.check_target(output, force, extend)

    has_spare_core = executor is None and thread_count(threads) > 1
    while True:
        sections = _completed(chosen, old, runner, has_spare_core)
        tables = Tables(__version__, chosen, **sections, origin=str(output))
        with locks.held(output):
            if extend:
                old = tables = _merged(load_tables(output), tables)
            if tables.settings == chosen:
                save_tables(tables, output, force or extend)
                checkpoint.remove()
                return tables
        chosen = tables.settings  # Another run has added to the file: all must have what each has.
