"""Fit a reference equation to gathered states, and judge it on states that it has not seen."""

from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

import clustermc
from clustermc.cluster.sizes import checked_size_ratio, described
from clustermc.support.arguments.checks import check
from clustermc.support.display.results import Columns, Result
from clustermc.support.numerics.arrays import Floats
from clustermc.support.storage import locks
from thermo.errors import InputError, NotConvergedError
from thermo.reference.equation import Equation, ReferenceEquations, load_equations
from thermo.reference.fluid import as_source

if TYPE_CHECKING:  # Fitting loads SciPy, which `import thermo` does without.
    from clustermc import ClusterTable, SimulatedStates, Simulations
    from clustermc.states.table import FluidStates
    from thermo.reference.observations import Observations

_SCAN = 120, 160  # Points in u and in v at which a finished equation must be stable.


def _goal(data: "Observations") -> Floats:
    """The miss that an equation should not exceed, beyond two errors of the datum itself."""
    size = np.abs(data.value)
    cold = np.where(data.T < 0.07, 0.02, 0.01)
    return data.pick(
        {"ln_gamma": cold, "energy": 0.005 * size, "osmotic_coefficient": 0.01 + 0.02 * size}
    )


def _misses(test: str, data: "Observations", fitted: Floats, errors: Floats) -> Columns:
    return (
        {"test": np.full(len(fitted), test)}
        | vars(data)
        | {
            "miss": fitted - data.value,
            "miss_error": np.hypot(data.error, errors),
            "meets_goal": np.abs(fitted - data.value) <= _goal(data) + 2 * data.error,
        }
    )


@dataclass(frozen=True, eq=False, repr=False)
class ReferenceFit(Result):
    """A fitted equation, and how it misses simulations that it has not seen.

    Attributes:
        equations: what `ReferenceFluid` takes.
        misses: columns with an entry for each measured value. Its `test` is "left out" if it is
            fitted, and was left out alone for this; or "held out" if the fit never has it. `miss`
            is the equation less `value`, and `miss_error` combines the errors of both.
        notes: which states were not used, and why.
    """

    z: int
    size_ratio: float
    T_min: float
    rho_max: float
    equations: ReferenceEquations
    misses: Columns
    notes: tuple[str, ...]
    _bulky = ("equations",)

    def _title(self) -> str:
        return (
            f"Reference equation of {described(self.z, self.size_ratio)}, fitted for T from "
            f"{self.T_min:g} up and rho up to {self.rho_max:g}\n"
        )

    def _conditions(self) -> Columns:
        return {"z": self.z, "size_ratio": self.size_ratio}

    def fields(self) -> dict[str, Any]:
        return super().fields() | {"summary": self.columns()}

    def columns(self) -> Columns:
        """For each test and quantity of the simulated states: how many, and how they are missed."""
        misses, rows = self.misses, []
        is_state = misses["origin"] == "state"
        for test, name in sorted(
            {*zip(misses["test"][is_state], misses["quantity"][is_state], strict=True)}
        ):
            on = is_state & (misses["test"] == test) & (misses["quantity"] == name)
            miss = np.abs(misses["miss"][on])
            sizes = miss / np.abs(misses["value"][on]) if name == "energy" else miss
            rows.append(
                {
                    "test": str(test),
                    "quantity": str(name),
                    "states": len(miss),
                    "median_miss": float(f"{np.median(sizes):.2g}"),
                    "nine_in_ten": float(f"{np.quantile(sizes, 0.9):.2g}"),
                    "meet_goal": int(misses["meets_goal"][on].sum()),
                    "within_two_errors": int((miss <= 2 * misses["miss_error"][on]).sum()),
                }
            )
        return {name: np.array([row[name] for row in rows]) for name in rows[0]}

    def remarks(self) -> list[str]:
        return [
            "A miss includes the simulation's own noise. That of the energy is relative.",
            "The goal, beyond two errors of that noise: 0.01 in ln gamma (0.02 below T = 0.07),",
            "  0.5% in the energy, and 0.01 plus 2% in the osmotic coefficient.",
            *self.notes,
        ]

    def save(self, path: str | PathLike[str], force: bool = False, extend: bool = False) -> None:
        """Write the equation. With `extend` the file keeps those of other fluids."""
        save_fits([self], Path(path), force, extend)


def save_fits(fits: list[ReferenceFit], path: Path, force: bool, extend: bool) -> None:
    """Write the equations of several fits at once."""
    with locks.held(path):
        kept = load_equations(path).fluids if extend and path.exists() else {}
        new = {name: each for fit in fits for name, each in fit.equations.fluids.items()}
        ReferenceEquations(kept | new).save(path, force or extend)


def _is_uniform(data: "Observations", equation: Equation) -> Any:
    return (data.origin != "state") | ~as_source(equation).state(data.T, data.rho).two_phase


def _held_out_misses(equation: Equation, fluid: "FluidStates") -> Columns:
    """The `misses` of the states that no fit has; nothing if the range has none."""
    from thermo.reference.observations import Observations, from_states

    unseen = Observations.of(from_states(fluid.states, held_out=True)).within(equation)
    if not len(unseen.T):
        return {}
    unseen = unseen.where(_is_uniform(unseen, equation)).in_bulk(equation)
    found = (each(unseen.T, unseen.rho) for each in (equation.values, equation.value_errors))
    return _misses("held out", unseen, *map(unseen.pick, found))


def require_stable(equation: Equation) -> None:
    """Raise a NotConvergedError if, outside coexistence, the equation is anywhere unstable."""
    T, rho = equation.states_at(*(np.linspace(0.01, 1, count) for count in _SCAN))
    state = as_source(equation).state(T, rho)
    for name in "compressibility", "heat_capacity":
        if (faulty := (getattr(state, name) < 0) & ~state.two_phase).any():
            raise NotConvergedError(
                f"the fitted {name.replace('_', ' ')} is negative at T = {T[faulty][0]:.3g} and "
                f"rho = {rho[faulty][0]:.3g}: gather more states, or fit a narrower range"
            )


def fit_reference(
    z: int,
    states: "SimulatedStates | str | PathLike[str] | None" = None,
    *,
    size_ratio: float | None = None,
    T_min: float | None = None,
    rho_max: float | None = None,
    simulations: "Simulations | str | PathLike[str] | None" = None,
    clusters: "ClusterTable | str | PathLike[str] | None" = None,
) -> ReferenceFit:
    """Fit one fluid's reference equation. Every file is by default the shipped one.

    Args:
        states: from `clustermc.gather_states`, or a path.
        size_ratio: the cation's diameter over the anion's, if there are states of several.
        T_min, rho_max: a narrower range than that of the states.
        simulations, clusters: for a range that comes near Tc, walks in N about the critical point,
            and the constants of connected clusters for the cold vapor.

    Raises:
        InputError: the states are too few, or leave a part of the range empty.
    """
    from thermo.reference import setting_up
    from thermo.reference.fitting import Fitter

    held = check.loaded("states", states, clustermc.SimulatedStates, clustermc.load_states)
    ratio = None if size_ratio is None else checked_size_ratio(size_ratio)
    fluid = held.of_fluid(check.whole("z", z, 1), ratio)
    T_min = fluid.T_min if T_min is None else check.positive("T_min", T_min)
    rho_max = fluid.rho_max if rho_max is None else check.positive("rho_max", rho_max)
    if T_min < fluid.T_min or rho_max > fluid.rho_max:
        gap = f"T from {T_min:g} to {fluid.T_min:g}"
        gap = gap if T_min < fluid.T_min else f"rho from {fluid.rho_max:g} to {rho_max:g}"
        raise InputError(
            f"{held.origin} has no states with {gap}: add them with `clustermc gather --extend`"
        )
    runs = check.loaded(
        "simulations", simulations, clustermc.Simulations, clustermc.load_simulations
    )
    table = check.loaded("clusters", clusters, clustermc.ClusterTable, clustermc.load_clusters)
    blank = setting_up.blank(fluid, T_min, rho_max, runs, table)
    data, fitter = setting_up.gathered(blank, fluid, runs, table), Fitter(blank)

    fitted = fitter.fit(data)
    if not (kept := _is_uniform(data, fitted.equation)).all():  # Such a box may hold a drop.
        fitted = fitter.fit(data.where(kept))
    equation = fitted.equation
    require_stable(equation)

    tests = [_misses("left out", fitted.data, fitted.left_out, fitted.left_out_error)]
    tests += filter(None, [_held_out_misses(equation, fluid)])
    misses = {name: np.concatenate([test[name] for test in tests]) for name in tests[0]}
    used = int(((misses["origin"] == "state") & (misses["quantity"] == "energy")).sum())
    stuck, count = int((fluid.states.converged == 0).sum()), len(fluid.states.T)
    note = (
        f"Of {count} states, {stuck} did not converge, and {count - stuck - used} lie outside the "
        "range or between the phases: those are not used."
    )
    equations = replace(
        ReferenceEquations({equation.name: equation}), origin=f"a fit to {held.origin}"
    )
    notes = (note,) if used < count else ()
    return ReferenceFit(fluid.z, fluid.size_ratio, T_min, rho_max, equations, misses, notes)
