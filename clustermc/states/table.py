"""Simulated states of one or more fluids, and their file."""

import math
from dataclasses import dataclass, field, fields
from os import PathLike
from typing import Any

import numpy as np

from clustermc.cluster.ionic_fluid import IonicFluid, OfFluid, asked_for, fluids_in, records_of
from clustermc.errors import OutsideTableError
from clustermc.support.display.printing import column_lines, columns_of
from clustermc.support.numerics.arrays import Floats
from clustermc.support.storage import hdf5
from clustermc.version import __version__

FORMAT = hdf5.Format(
    name="clustermc simulated states",
    noun="file of simulated states",
    newest_version=2,
    units="lengths in a; T is D a k_B T / (z q_0^2); energy in k_B T and heat_capacity in k_B, for "
    "each ion; errors are one standard error, and infinite where nothing was measured",
    sections=("fluids",),
    shipped="states.h5",
    shipped_origin="the shipped states",
)


@dataclass(frozen=True, eq=False)
class StateColumns:
    """An entry for each state. The measured values are those of its box, for each ion.

    Attributes:
        held_out: whether the state is kept from the fit, in order to judge it.
        converged: whether its run at fixed N passed the tests of equilibration.
        box_shift: what the box adds to `energy` and `ln_gamma` by Debye-Hückel theory, and three
            times what it adds to `osmotic_coefficient`.
        ln_gamma, ln_gamma_error: 0 and infinite where no walk in N was made, or none converged.
    """

    T: Floats
    rho: Floats
    ions: Floats
    seed: Floats
    held_out: Floats
    moves: Floats
    converged: Floats
    box_shift: Floats
    energy: Floats
    energy_error: Floats
    osmotic_coefficient: Floats
    osmotic_coefficient_error: Floats
    heat_capacity: Floats
    heat_capacity_error: Floats
    ln_gamma: Floats
    ln_gamma_error: Floats

    @classmethod
    def of(cls, rows: list[dict[str, Any]]) -> "StateColumns":
        """The columns of these rows, in the order of their T and rho."""
        unknown = {"ln_gamma": 0.0, "ln_gamma_error": np.inf}
        rows = sorted((unknown | row for row in rows), key=lambda row: (row["T"], row["rho"]))
        # Flags are stored as 0 and 1, which any reader of HDF5 understands.
        return cls(**{f.name: np.array([row[f.name] for row in rows]) * 1 for f in fields(cls)})

    def rows(self) -> list[dict[str, Any]]:
        """A dictionary for each state."""
        columns = {name: values.tolist() for name, values in vars(self).items()}
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


@dataclass(frozen=True)
class Outline:
    """Where states were sought. It rests on a guess at the phases, and is no result.

    Attributes:
        hottest: the highest T that is simulated.
        near_critical_T, liquid_rho: a T just below Tc, and a density beyond the liquid's there.
    """

    hottest: float
    near_critical_T: float
    liquid_rho: float

    @property
    def hottest_vapor(self) -> float:
        """The T up to which the gas of clusters stands in for the simulation of a thin vapor."""
        return 1.35 * self.near_critical_T

    def may_be_two_phase(self, T: float, rho: float) -> bool:
        """Whether a state is inside the guess at the coexistence curve."""
        depth, middle = 1 - T / (1.012 * self.near_critical_T), self.liquid_rho / 3
        if depth <= 0:
            return False
        vapor = middle * math.exp(-9 * math.sqrt(depth / (1 - depth)))
        return vapor < rho < middle + (0.3 + 1.15 * self.liquid_rho) * math.sqrt(depth)


def _outline_of_format_1(z: int, size_ratio: float, T_min: float) -> Outline:
    """What every file of that format was planned with. This must never follow a later guess."""
    asymmetry, best = (size_ratio - 1) / (size_ratio + 1), 0.25 * (z > 1)
    T = (0.0485, 0.046, 0.040, 0.033, 0.0246, 0.0165)[z - 1]
    T *= 1 - 0.65 * ((asymmetry - best) ** 2 - best**2)
    rho = (0.25, 0.3, 0.36, 0.44, 0.5, 0.6)[z - 1] * (1 - 0.4 * asymmetry**2)
    return Outline(max(25.0, 9 * T_min), float(f"{T:.3g}"), rho)


@dataclass(frozen=True, eq=False)
class FluidStates(OfFluid):
    """One fluid's states, from `T_min` upwards and up to `rho_max`.

    Attributes:
        cluster_T: temperatures from `T_min` to one that is as good as infinite.
        cluster_ln_K: there, ln K of one cation with 1 to z anions within a distance of 5, with a
            row for each number of anions. A fitted equation starts from them.
        planned: where the states were sought. Format 1 lacks it: `outline` serves for both.
    """

    z: int
    size_ratio: float
    T_min: float
    rho_max: float
    cluster_T: Floats
    cluster_ln_K: Floats
    states: StateColumns
    planned: Outline | None = None

    @property
    def outline(self) -> Outline:
        """Where the states were sought."""
        return self.planned or _outline_of_format_1(self.z, self.size_ratio, self.T_min)

    @property
    def name(self) -> str:
        """Its name in a file, such as "z2_ratio1"."""
        return self.ionic_fluid.name


@dataclass(frozen=True, eq=False, repr=False)
class SimulatedStates(hdf5.Stored):
    """The states of each fluid, by name. Get them from `load_states` or `gather_states`."""

    fluids: dict[str, FluidStates] = field(default_factory=dict)
    package_version: str = __version__
    origin: str = field(default="memory", metadata={"stored": False})
    _format = FORMAT

    def find(self, z: float, size_ratio: float) -> FluidStates | None:
        """The states of one fluid, if there are any."""
        return next(iter(records_of(IonicFluid(z, size_ratio), self.fluids.values())), None)

    def of_fluid(self, z: float, size_ratio: float | None = None) -> FluidStates:
        """One fluid's states. Without `size_ratio`: the only ones for z, or those of equal ions."""
        held = self.fluids.values()
        fluid = asked_for(z, size_ratio, held)
        if found := records_of(fluid, held):
            return found[0]
        raise OutsideTableError(
            f"{self.origin} has no states of {fluid}, only of {fluids_in(held)}: "
            f"`clustermc gather {fluid.flags}` makes them"
        )

    def columns(self) -> dict[str, Any]:
        """Every state of every fluid, as the columns of one table."""
        rows = [
            {"z": fluid.z, "size_ratio": fluid.size_ratio} | row
            for _, fluid in sorted(self.fluids.items())
            for row in fluid.states.rows()
        ]
        return {name: np.array([row[name] for row in rows]) for name in rows[0]}

    def summary(self) -> list[dict[str, Any]]:
        """For each fluid: its range, and how many states of each kind it has."""
        return [
            {name: getattr(fluid, name) for name in ("z", "size_ratio", "T_min", "rho_max")}
            | {
                "states": len(fluid.states.T),
                "held_out": int(fluid.states.held_out.sum()),
                "with_ln_gamma": int(np.isfinite(fluid.states.ln_gamma_error).sum()),
                "not_converged": int((fluid.states.converged == 0).sum()),
            }
            for _, fluid in sorted(self.fluids.items())
        ]

    def __repr__(self) -> str:
        columns = columns_of(self.summary())
        return "\n".join([f"Simulated states from {self.origin}", *column_lines(columns)])


def load_states(path: str | PathLike[str] | None = None) -> SimulatedStates:
    """Read a file of simulated states, or the shipped one, and check its checksums.

    Raises:
        TableError: the file is missing, damaged, altered, of another kind, or in a newer format.
    """
    return FORMAT.load(path, SimulatedStates)
