"""The theory, the gas of clusters and the simulation along one isotherm."""

import contextlib
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from clustermc.errors import OutsideTableError
from clustermc.simulation.storage import Simulations
from clustermc.support.numerics.arrays import Floats
from thermo.errors import RangeWarning
from thermo.gas.model import ClusterGas
from thermo.model import Model

SOURCES = "theory", "gas", "simulation"


@dataclass(frozen=True)
class Isotherm:
    """A row for each density, with p / kT and ln_activity from each of `SOURCES`.

    A value is None where the gas is out of its range, or where no run reaches the state.
    """

    z: int
    T: float
    theory: str
    rows: list[dict[str, Any]]

    def column(self, name: str) -> Floats:
        """A column as an array, with NaN where it has no value."""
        return np.array([row[name] for row in self.rows], dtype=float)


def compared(model: Model, gas: ClusterGas, runs: Simulations, T: float, rho: Floats) -> Isotherm:
    """Evaluate all three at these densities."""
    z, theory = model.settings.z, model.state(T, rho)
    with warnings.catch_warnings(action="ignore", category=RangeWarning):
        vapor = gas.state(T, rho)
    rows = []
    for i, density in enumerate(rho.tolist()):
        row: dict[str, Any] = {
            "rho": density,
            "theory_p_over_kT": float(theory.pressure[i]) / T,
            "theory_ln_activity": (z + 1) * float(theory.mean_chemical_potential[i]),
            "gas_p_over_kT": float(vapor.pressure[i]) / T if vapor.in_range[i] else None,
            "gas_ln_activity": float(vapor.ln_activity[i]) if vapor.in_range[i] else None,
        }
        names = (
            "p_over_kT",
            "p_over_kT_error",
            "ln_activity",
            "ln_activity_error",
            "box",
            "two_phase",
        )
        values: list[Any] = [None] * len(names)
        with contextlib.suppress(OutsideTableError):
            found = runs.state(z, T, density)
            values = [found.pressure / T, found.pressure_error / T]
            values += [getattr(found, name) for name in names[2:]]
        rows.append(row | {f"simulation_{n}": v for n, v in zip(names, values, strict=True)})
    return Isotherm(z=z, T=T, theory=f"theory, solvation {model.settings.solvation}", rows=rows)
