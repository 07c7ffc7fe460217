"""Simulated states of one or more fluids, and their file."""

from dataclasses import dataclass, field, fields
from os import PathLike
from typing import Any

import numpy as np

from clustermc.cluster import sizes
from clustermc.errors import OutsideTableError
from clustermc.support.display.printing import column_lines, columns_of
from clustermc.support.numerics.arrays import Floats
from clustermc.support.storage import hdf5
from clustermc.version import __version__

FORMAT = hdf5.Format(
    name="clustermc simulated states",
    noun="file of simulated states",
    newest_version=1,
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


@dataclass(frozen=True, eq=False)
class FluidStates:
    """One fluid's states, from `T_min` upwards and up to `rho_max`.

    Attributes:
        cluster_T: temperatures from `T_min` to one that is as good as infinite.
        cluster_ln_K: there, ln K of one cation with 1 to z anions within a distance of 5, with a
            row for each number of anions. A fitted equation starts from them.
    """

    z: int
    size_ratio: float
    T_min: float
    rho_max: float
    cluster_T: Floats
    cluster_ln_K: Floats
    states: StateColumns

    @property
    def name(self) -> str:
        """Its name in a file, such as "z2_ratio1"."""
        return sizes.stored_name(self.z, self.size_ratio)


@dataclass(frozen=True, eq=False, repr=False)
class SimulatedStates(hdf5.Stored):
    """The states of each fluid, by name. Get them from `load_states` or `gather_states`."""

    fluids: dict[str, FluidStates] = field(default_factory=dict)
    package_version: str = __version__
    origin: str = field(default="memory", metadata={"stored": False})
    _format = FORMAT

    def find(self, z: float, size_ratio: float) -> FluidStates | None:
        """The states of one fluid, if there are any."""
        held = self.fluids.values()
        return next((f for f in held if f.z == z and sizes.is_same(f.size_ratio, size_ratio)), None)

    def of_fluid(self, z: float, size_ratio: float | None = None) -> FluidStates:
        """One fluid's states. Without `size_ratio`: the only ones for z, or those of equal ions."""
        size_ratio = size_ratio or sizes.sole_ratio(z, self.fluids.values())
        if found := self.find(z, size_ratio):
            return found
        held = ", ".join(sizes.described(each.z, each.size_ratio) for each in self.fluids.values())
        raise OutsideTableError(
            f"{self.origin} has no states of {sizes.described(z, size_ratio)}, only of {held}: "
            f"`clustermc gather --z {z:g} --size-ratio {size_ratio:g}` makes them"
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
