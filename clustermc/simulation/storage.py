"""Walks in N as one HDF5 file."""

import contextlib
import itertools
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TypeVar

from clustermc.cluster.ionic_fluid import asked_for, records_of
from clustermc.errors import NotConvergedError, OnePhaseError, OutOfReachError, OutsideTableError
from clustermc.simulation.distribution import REACH
from clustermc.simulation.extrapolation import extrapolated
from clustermc.simulation.partition import PartitionFunction
from clustermc.simulation.pooling import pooled
from clustermc.simulation.results import (
    CriticalLimit,
    SimulatedCoexistence,
    SimulatedCriticalPoint,
    SimulatedState,
)
from clustermc.support.arguments import check
from clustermc.support.display.printing import column_lines
from clustermc.support.storage import hdf5, locks
from clustermc.version import __version__

FORMAT = hdf5.Format(
    name="clustermc simulations",
    noun="file of simulations",
    newest_version=2,
    units="lengths in a; T is D a k_B T / (z q_0^2); energies in k_B T",
    sections=("runs",),
    shipped="simulations.h5",
    shipped_origin="the shipped runs",
)


_LEAST_BOXES = 3
Answer = TypeVar("Answer")


def _name(run: PartitionFunction) -> str:
    name = f"z{run.z}_box{run.box:g}_T{run.T:g}"
    return name if run.size_ratio == 1 else f"{name}_ratio{run.size_ratio:g}"


def _rank(run: PartitionFunction) -> tuple[bool, float]:
    """The better run has the lower rank."""
    return not run.converged, float(run.ln_Q_error.max())


def _merged(name: str, held: PartitionFunction, new: PartitionFunction) -> PartitionFunction:
    """Both runs pooled, if they may be; and else the better one, with a warning."""
    shared = set(held.seeds) & set(new.seeds)
    if held.converged and new.converged and not shared:
        return pooled(held, new)
    better = min(held, new, key=_rank)
    cause = f"share the seed {min(shared)}" if shared else "are not both converged"
    warnings.warn(
        f"the stored and the new run {name} {cause}, so they are not pooled: the "
        f"{'stored' if better is held else 'new'} one is kept, as the better",
        stacklevel=3,
    )
    return better


@dataclass(frozen=True, eq=False, repr=False)
class Simulations(hdf5.Stored):
    """Runs by name, such as "z4_box12_T0.033". Get them from `load_simulations`."""

    runs: dict[str, PartitionFunction] = field(default_factory=dict)
    package_version: str = __version__
    origin: str = field(default="memory", metadata={"stored": False})
    _format = FORMAT

    def with_run(self, run: PartitionFunction) -> "Simulations":
        """These runs and one more.

        If a run of the same fluid, box, T and range of N is held, the two are pooled when both are
        converged and their seeds differ. Otherwise the better one is kept, with a warning.
        """
        for name, held in self.runs.items():
            if held.measures_the_same_as(run):
                return Simulations(self.runs | {name: _merged(name, held, run)})
        names = itertools.chain([_name(run)], (f"{_name(run)}_{n}" for n in itertools.count(2)))
        return Simulations(self.runs | {next(n for n in names if n not in self.runs): run})

    def _all_of(self, z: int, size_ratio: float) -> list[PartitionFunction]:
        return records_of(asked_for(z, size_ratio), self.runs.values())

    def boxes(self, z: int, size_ratio: float = 1.0) -> list[float]:
        """The sides of the boxes with a converged run of this fluid, ascending."""
        return sorted({run.box for run in self._all_of(z, size_ratio) if run.converged})

    def of_fluid(
        self, z: int, box: float | None = None, size_ratio: float = 1.0
    ) -> list[PartitionFunction]:
        """The runs of a fluid in this box, or in any; only the converged, if there are some.

        For z = 1 a size ratio and its inverse are the same fluid.

        Raises:
            OutsideTableError: there is no such run.
        """
        side = None if box is None else check.positive("box", box)
        runs = [r for r in self._all_of(z, size_ratio) if not side or abs(r.box - side) < 1e-9]
        if not runs:
            fluid = asked_for(z, size_ratio)
            held = {f"{run.ionic_fluid} in box {run.box:g}" for run in self.runs.values()}
            where, flag = (f" in box {side:g}", f" --box {side:.8g}") if side else ("", "")
            raise OutsideTableError(
                f"{self.origin}: no run of {fluid}{where}, only {', '.join(sorted(held)) or 'none'}"
                f"; `clustermc simulate-critical {fluid.flags}{flag} --output runs.h5` makes one"
            )
        return [run for run in runs if run.converged] or runs

    def critical_run(
        self, z: int, box: float | None = None, size_ratio: float = 1.0
    ) -> PartitionFunction:
        """The run that gives `critical_point`."""

        runs = self.of_fluid(z, box, size_ratio)
        for side in sorted({run.box for run in runs}, reverse=True):
            if usable := [run for run in runs if run.box == side and run.ising_match.is_usable]:
                return min(usable, key=lambda run: abs(run.ising_match.ratio - 1))
        return min(runs, key=lambda run: (-run.box, abs(run.ising_match.ratio - 1)))

    def critical_point(
        self, z: int, box: float | None = None, size_ratio: float = 1.0
    ) -> SimulatedCriticalPoint:
        """The critical point of the largest box that reaches one, unless `box` names another.

        Raises:
            OutsideTableError: there is no such run.
            NotConvergedError: it is not converged, or does not reach the critical point.
        """
        return self.critical_run(z, box, size_ratio).critical_point()

    def critical_points(self) -> list[SimulatedCriticalPoint]:
        """Every one that the runs give: equal sizes first, and then by z and by box."""
        fluids = sorted({(r.size_ratio != 1, r.z, r.size_ratio) for r in self.runs.values()})
        return [point for _, z, ratio in fluids for point in self.critical_points_by_box(z, ratio)]

    def critical_points_by_box(
        self, z: int, size_ratio: float = 1.0
    ) -> list[SimulatedCriticalPoint]:
        """Each box's critical point. A run near Tc that gives none gets a warning."""
        points = []
        for box in sorted({run.box for run in self._all_of(z, size_ratio)}):
            run = self.critical_run(z, box, size_ratio)
            try:
                points.append(run.critical_point())
            except NotConvergedError as error:
                if run.ising_match.is_within_reach:
                    warnings.warn(f"{_name(run)} gives no critical point: {error}", stacklevel=3)
        return points

    def critical_limit(self, z: int, size_ratio: float = 1.0) -> CriticalLimit:
        """The critical point of an infinite box, from those of three or more finite ones.

        Raises:
            OutsideTableError: fewer boxes give a critical point.
        """
        self.of_fluid(z, None, size_ratio)
        points = self.critical_points_by_box(z, size_ratio)
        if len(points) < _LEAST_BOXES:
            raise OutsideTableError(
                f"{self.origin}: an infinite box needs the critical points of {_LEAST_BOXES} "
                f"boxes, and {asked_for(z, size_ratio)} has {len(points)}; "
                "`clustermc simulate-critical` with another --box makes more"
            )
        return extrapolated(points)

    def _from_best(
        self,
        runs: list[PartitionFunction],
        T: float,
        answer: Callable[[PartitionFunction], Answer],
    ) -> Answer:
        """The answer of the largest box, and there of the run nearest to T, that has one."""
        T = check.positive("T", T)
        reaching = [run for run in runs if abs(T / run.T - 1) <= REACH * (1 + 1e-9)]
        runs = sorted(reaching, key=lambda run: (-run.box, abs(T / run.T - 1))) or [
            min(runs, key=lambda run: abs(T / run.T - 1))
        ]
        for run in runs:
            try:
                return answer(run)
            except OnePhaseError:  # A smaller box has no better say in that.
                raise
            except (NotConvergedError, OutsideTableError):
                continue
        return answer(max(runs, key=lambda run: run.rho[-1]))  # This raises, with the cause.

    def coexistence(
        self, z: int, T: float, box: float | None = None, size_ratio: float = 1.0
    ) -> SimulatedCoexistence:
        """Vapor and liquid below Tc, from the largest box and the nearest run that reach T."""
        runs = self.of_fluid(z, box, size_ratio)
        if check.positive("T", T) > (1 + REACH) * max(run.T for run in runs):
            self.critical_run(z, box, size_ratio)._require_below_Tc(T)
        return self._from_best(runs, T, lambda run: run.coexistence(T))

    def coexistence_curve(
        self, z: int, box: float | None = None, size_ratio: float = 1.0
    ) -> list[SimulatedCoexistence]:
        """Vapor and liquid at every multiple of 1% below Tc that the runs reach."""
        Tc, points = self.critical_point(z, box, size_ratio).T, []
        for percent in range(1, 50):
            with contextlib.suppress(OutOfReachError, NotConvergedError):  # No run reaches it.
                points.append(self.coexistence(z, Tc * (1 - percent / 100), box, size_ratio))
        return points

    def state(
        self,
        z: int,
        T: float,
        rho: float | None = None,
        ln_activity: float | None = None,
        box: float | None = None,
        size_ratio: float = 1.0,
    ) -> SimulatedState:
        """Pressure, activity and density, from the largest box that reaches the state.

        Give `rho` or `ln_activity`. T may be up to 6% from a run's.

        Raises:
            OutsideTableError: there is no such run, none is near enough in T, or the state is
                denser than any reaches.

        Warns:
            RangeWarning: no run, in any box, can tell whether the state has two phases.
        """
        runs = self.of_fluid(z, box, size_ratio)
        others = sorted(self._all_of(z, size_ratio), key=lambda run: -run.box)
        judges = [run for run in others if run.converged]
        return self._from_best(runs, T, lambda run: run._state(T, rho, ln_activity, [run, *judges]))

    def __repr__(self) -> str:
        runs = sorted(self.runs.values(), key=lambda r: (r.z, r.size_ratio, r.box, r.T))
        names = "z", "size_ratio", "box", "T", "max_units", "moves", "converged"
        columns = {name: [getattr(run, name) for run in runs] for name in names}
        columns["round_trips"] = [run.round_trips.min() for run in runs]
        return "\n".join(
            [f"Simulations from {self.origin}", *(column_lines(columns) if runs else [])]
        )


def add_run(path: Path, run: PartitionFunction) -> Simulations:
    """Add a run to a file, or start the file with it. Any number of processes may, at once."""
    with locks.held(path):
        runs = Simulations._to_extend(path).with_run(run)
        runs.save(path, force=True)
    return runs


def load_simulations(path: str | PathLike[str] | None = None) -> Simulations:
    """Read a file of runs, or the one shipped with the package, and check its checksums.

    Raises:
        TableError: the file is missing, damaged, altered, of another kind, or in a newer format.
    """
    return FORMAT.load(path, Simulations)
