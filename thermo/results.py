"""What a model returns. Each result names its settings, and prints as a short report.

Densities are in ions per a^3, potentials in k T, and pressures in z q_0^2 / (D a^4), so that
Z = p / (rho T). A field is a number or an array, like the arguments; species run along a last axis.
"""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from thermo.arguments import Floats
from thermo.settings import Settings
from thermo.solvers.sensitivity import Uncertainty
from thermo.solvers.speciation import Equilibrium

#: Equal hard spheres cannot be packed more densely than this.
CLOSE_PACKING = math.sqrt(2)
Columns = dict[str, Any]


def format_columns(columns: Columns, most_rows: int | None = None) -> str:
    """A single row as a list of names and values, and several as a table."""
    cells = {
        name: [
            str(value) if isinstance(value, bool) else f"{value:.8g}"
            for value in np.ravel(values).tolist()
        ]
        for name, values in columns.items()
    }
    rows = list(zip(*cells.values(), strict=True))
    if len(rows) == 1:
        return "\n".join(
            f"  {name:{max(map(len, cells))}} = {values[0]}" for name, values in cells.items()
        )
    if most_rows and len(rows) > most_rows:
        rows[most_rows // 2 : -most_rows // 2] = [("...",) * len(cells)]
    widths = [2 + max(map(len, [name, *values])) for name, values in cells.items()]
    return "\n".join("".join(map(str.rjust, row, widths)) for row in [tuple(cells), *rows])


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The part that all results share."""

    settings: Settings

    def columns(self) -> Columns:
        """The numbers, as the columns of a table."""
        return {
            name: value
            for name, value in vars(self).items()
            if isinstance(value, float | np.generic | np.ndarray)
        }

    def as_dict(self) -> dict[str, Any]:
        """The fields under their own names, with nested results and settings as dictionaries."""
        fields = asdict(self)
        for value in fields.values():
            if isinstance(value, dict):
                value.pop("settings", None)  # A phase has those of the result that holds it.
        return fields | {"note": self.settings.note}

    def remarks(self) -> list[str]:
        """Lines to print below the numbers."""
        if np.any(getattr(self, "unphysical", False)):
            return [
                "unphysical: denser than close packing, rho > sqrt(2), though it solves the theory"
            ]
        return []

    def report(self, most_rows: int | None = None) -> str:
        """Title, settings, numbers and remarks."""
        head = f"{type(self).__name__}: {self.settings}".replace("\n", "\n  ")
        return "\n".join([head, "", format_columns(self.columns(), most_rows), *self.remarks()])

    def __repr__(self) -> str:
        return self.report(most_rows=20)


def _by_species(prefix: str, names: Sequence[str], values: Floats) -> Columns:
    return {f"{prefix}_{name}": values[..., s] for s, name in enumerate(names)}


@dataclass(frozen=True, eq=False, repr=False)
class State(Result):
    """A uniform fluid. Inside the coexistence curve it is metastable, or not `stable` at all.

    Attributes:
        x, kappa: the inverse Debye length, in units of 1/a.
        mole_fractions: the share of all ions that is in each species.
        chemical_potentials: of each species, with thermal wavelengths equal to a.
        mean_chemical_potential: of the salt, per ion.
        compressibility: (d ln rho / dp) at constant T.
        mean_activity_coefficient: relative to the ideal, fully dissociated salt.
        osmotic_coefficient: the same as Z.
    """

    species: tuple[str, ...]
    T: Floats
    rho: Floats
    x: Floats
    kappa: Floats
    pressure: Floats
    Z: Floats
    mean_chemical_potential: Floats
    compressibility: Floats
    mean_activity_coefficient: Floats
    osmotic_coefficient: Floats
    stable: Floats
    unphysical: Floats
    densities: Floats
    mole_fractions: Floats
    chemical_potentials: Floats

    @classmethod
    def of(
        cls, settings: Settings, chunks: Sequence[Equilibrium], shape: tuple[int, ...]
    ) -> "State":
        """Collect solved states into arrays of this shape."""
        parts = [_properties(chunk) for chunk in chunks]
        fields = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        names = tuple(each.name for each in chunks[0].energy.fluid.species)
        return cls(
            settings, names, **{k: v.reshape(shape + v.shape[1:])[()] for k, v in fields.items()}
        )

    def columns(self) -> Columns:
        columns = super().columns()
        for prefix, name in (
            ("rho", "densities"),
            ("y", "mole_fractions"),
            ("mu", "chemical_potentials"),
        ):
            columns |= _by_species(prefix, self.species, columns.pop(name))
        return columns


def _properties(states: Equilibrium) -> Columns:
    fluid, T, rho, densities = (
        states.energy.fluid,
        states.energy.T,
        states.rho,
        np.exp(states.ln_rho),
    )
    Z, stiffness = states.pressure / rho, states.slopes()[0]
    mu = fluid.mean_potential(states.terms.potentials)
    ideal_mu = fluid.mean_potential(np.log(np.outer(rho, [1, fluid.z]) / (fluid.z + 1)))
    with np.errstate(divide="ignore", over="ignore"):  # On the spinodal, and at close packing.
        compressibility, activity = 1 / (rho * T * stiffness), np.exp(mu - ideal_mu)
    return {
        "T": T,
        "rho": rho,
        "x": states.x,
        "kappa": states.x,
        "pressure": rho * T * Z,
        "Z": Z,
        "mean_chemical_potential": mu,
        "compressibility": compressibility,
        "mean_activity_coefficient": activity,
        "osmotic_coefficient": Z,
        "stable": stiffness > 0,
        "unphysical": rho > CLOSE_PACKING,
        "densities": densities,
        "mole_fractions": densities * fluid.sizes / rho[:, None],
        "chemical_potentials": states.terms.potentials,
    }


@dataclass(frozen=True, eq=False, repr=False)
class CriticalPoint(Result):
    """The critical point. `k0` labels the k-locus that arrives there at constant density."""

    species: tuple[str, ...]
    T: float
    rho: float
    x: float
    Z: float
    pressure: float
    k0: float
    mole_fractions: Floats
    unphysical: bool
    uncertainty: Uncertainty | None

    def columns(self) -> Columns:
        columns = super().columns()
        columns |= _by_species("y", self.species, columns.pop("mole_fractions"))
        if self.uncertainty:
            columns |= {
                "T_error": self.uncertainty.T_error,
                "rho_error": self.uncertainty.rho_error,
            }
        return columns

    def remarks(self) -> list[str]:
        ranked = list(self.uncertainty.sensitivities.items())[:3] if self.uncertainty else []
        if not ranked:
            return super().remarks()
        lines = [
            *super().remarks(),
            "",
            f"  {'largest sensitivities':22}{'d ln Tc':>10}{'d ln rho_c':>12}",
        ]
        lines += [f"  {'to d ln ' + name:22}{T:10.3g}{rho:12.3g}" for name, (T, rho) in ranked]
        name, (T, _) = ranked[0]
        fragile = f"  This Tc is fragile: a 1% change in {name} moves it by {abs(T):.0f}%."
        return [*lines, fragile] if abs(T) > 5 else lines


@dataclass(frozen=True, eq=False, repr=False)
class Spinodal(Result):
    """The densities between which the uniform fluid is unstable, and the states there."""

    T: Floats
    rho_vapor: Floats
    rho_liquid: Floats
    unphysical: Floats
    vapor: State
    liquid: State


@dataclass(frozen=True, eq=False, repr=False)
class Coexistence(Result):
    """Vapor and liquid. `galvani` is the liquid's potential less the vapor's, in kT/q_0."""

    T: Floats
    rho_vapor: Floats
    rho_liquid: Floats
    galvani: Floats
    pressure: Floats
    unphysical: Floats
    vapor: State
    liquid: State


@dataclass(frozen=True, eq=False, repr=False)
class Locus(Result):
    """A k-locus from the critical point upwards.

    Attributes:
        ending: "termination", or the limit that stopped it first: "T_max" or "density".
    """

    k: float
    T: Floats
    rho: Floats
    ending: str

    @property
    def termination(self) -> tuple[float, float] | None:
        """(T, rho) where the maximum ceases to exist, if that was reached."""
        return (float(self.T[-1]), float(self.rho[-1])) if self.ending == "termination" else None

    def as_dict(self) -> dict[str, Any]:
        return super().as_dict() | {"termination": self.termination}

    def columns(self) -> Columns:
        return {"k": np.full(len(self.T), self.k), "T": self.T, "rho": self.rho}

    def remarks(self) -> list[str]:
        verb = "terminates" if self.termination else f"reaches the {self.ending} limit"
        return [f"k = {self.k:.4g} {verb} at T = {self.T[-1]:.6g}, rho = {self.rho[-1]:.6g}"]
