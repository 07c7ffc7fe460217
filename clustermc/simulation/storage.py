"""Walks in N as one HDF5 file."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from os import PathLike
from pathlib import Path

from clustermc.errors import InputError, NotConvergedError, OutsideTableError
from clustermc.simulation.partition import (
    PartitionFunction,
    SimulatedCoexistence,
    SimulatedCriticalPoint,
)
from clustermc.support.arguments.checks import check
from clustermc.support.storage import files, hdf5
from clustermc.version import __version__

_FORMAT = hdf5.Format(
    name="clustermc simulations",
    noun="file of simulations",
    newest_version=1,
    units="lengths in a; T is D a k_B T / (z q_0^2); energies in k_B T",
    sections=("runs",),
)


@dataclass(frozen=True, eq=False, repr=False)
class Simulations:
    """Runs by name, such as "z4_box12_T0.033". Get them from `load_simulations`."""

    runs: dict[str, PartitionFunction] = field(default_factory=dict)
    package_version: str = __version__
    origin: str = field(default="memory", metadata={"stored": False})

    def with_run(self, run: PartitionFunction) -> "Simulations":
        """These runs and one more, which replaces one of the same z, box and T."""
        return Simulations(self.runs | {f"z{run.z}_box{run.box:g}_T{run.T:g}": run})

    def boxes(self, z: int) -> list[float]:
        """The sides of the boxes with a converged run for this z, ascending."""
        return sorted({run.box for run in self.runs.values() if run.z == z and run.converged})

    def _matching(self, z: int, box: float | None) -> list[PartitionFunction]:
        runs = [run for run in self.runs.values() if run.z == check.finite("z", z)]
        if runs:
            side = (
                max(self.boxes(z) or [runs[0].box]) if box is None else check.positive("box", box)
            )
            runs = [run for run in runs if abs(run.box - side) < 1e-9]
        if not runs:
            held = ", ".join(
                sorted({f"z = {run.z} in box {run.box:g}" for run in self.runs.values()})
            )
            where = "" if box is None else f" in box {box:g}"
            raise OutsideTableError(
                f"{self.origin}: no run of z = {z}{where}, only {held or 'none'}; "
                "`clustermc simulate-critical` makes one"
            )
        return [run for run in runs if run.converged] or runs

    def critical_point(self, z: int, box: float | None = None) -> SimulatedCriticalPoint:
        """Of the largest box, unless `box` names one, from the run that is nearest to Tc.

        Raises:
            OutsideTableError: there is no such run.
            NotConvergedError: it is not converged, or does not reach the critical point.
        """
        return min(
            self._matching(z, box), key=lambda run: abs(run.ising_match.ratio - 1)
        ).critical_point()

    def critical_points(self) -> list[SimulatedCriticalPoint]:
        """Every one that the runs give, by z and then by box."""
        points = []
        for z, box in sorted({(run.z, run.box) for run in self.runs.values()}):
            with contextlib.suppress(NotConvergedError):
                points.append(self.critical_point(z, box))
        return points

    def coexistence(self, z: int, T: float, box: float | None = None) -> SimulatedCoexistence:
        """Vapor and liquid below Tc, from the largest box and the nearest run that reach T."""
        T = check.positive("T", T)
        sides: Sequence[float | None] = (box is None and self.boxes(z)) or [box]
        runs = [run for side in sides for run in self._matching(z, side)]
        runs.sort(key=lambda run: (-run.box, abs(run.T / T - 1)))
        for run in runs:
            with contextlib.suppress(InputError, NotConvergedError):
                return run.coexistence(T)
        return runs[0].coexistence(T)  # This raises, with the cause.

    def coexistence_curve(self, z: int, box: float | None = None) -> list[SimulatedCoexistence]:
        """At every multiple of 1% below Tc that the runs reach."""
        Tc, points = self.critical_point(z, box).T, []
        for percent in range(1, 50):
            with contextlib.suppress(InputError, NotConvergedError):
                points.append(self.coexistence(z, Tc * (1 - percent / 100), box))
        return points

    def save(self, path: str | PathLike[str], force: bool = False) -> None:
        """Write the file beside `path` and rename it into place."""
        hdf5.write(_FORMAT.sealed(self, _FORMAT.newest_version), path, force)

    def __repr__(self) -> str:
        lines = [
            f"Simulations from {self.origin}",
            "  z   box       T  largest N     moves  round trips",
        ]
        lines += [
            f"{run.z:3}{run.box:6g}{run.T:8g}{run.max_units:11}{run.moves:10.2g}{run.round_trips.min():13.0f}"
            + "  NOT CONVERGED" * (not run.converged)
            for run in sorted(self.runs.values(), key=lambda run: (run.z, run.box, run.T))
        ]
        return "\n".join(lines)


def _read(path: Path, origin: str) -> Simulations:
    return replace(_FORMAT.read(path, Simulations), origin=origin)


@cache
def _shipped() -> Simulations:
    return _read(files.shipped("simulations.h5"), "the shipped runs")


def load_simulations(path: str | PathLike[str] | None = None) -> Simulations:
    """Read a file of runs, or the one shipped with the package, and check its checksums.

    Raises:
        TableError: the file is missing, damaged, altered, of another kind, or in a newer format.
    """
    return _shipped() if path is None else _read(Path(path), str(path))
