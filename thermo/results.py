"""What a model returns. Each result names its settings, and prints as a short report.

Densities are in ions per a^3, potentials in k T, and pressures in z q_0^2 / (D a^4), so that
Z = p / (rho T). A field is a number or an array, like the arguments; species run along a last axis.
"""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, is_dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from clustermc.support.display.results import Columns, Result
from clustermc.support.numerics.arrays import Floats
from thermo.solvers.sensitivity import Uncertainty

_SYMBOLS = {
    "x": "x: kappa a, the ions' size over the Debye length",
    "Z": "Z: p / (rho k T)",
    "k0": "k0: the k for which the maxima of chi / rho^k rise vertically from the critical point",
    "galvani": "galvani: the liquid's electric potential less the vapor's, in kT/q0",
    "y_anion": "y: a species' share of the ions",
}


@dataclass(frozen=True, eq=False, repr=False)
class SourceResult(Result):
    """A result that names the settings of its source."""

    settings: Any

    def _title(self) -> str:
        return f"{type(self).__name__}: {self.settings}\n"

    def _conditions(self) -> Columns:
        return {"settings": self.conditions}

    def _columns(self) -> Columns:
        """The numbers, as the columns of a table."""
        return {
            name: value
            for name, value in vars(self).items()
            if isinstance(value, float | np.generic | np.ndarray | None) and name != "uncertainty"
        }

    def fields(self) -> dict[str, Any]:
        fields = {name: vars(v) if is_dataclass(v) else v for name, v in vars(self).items()}
        for name in fields.keys() & {"vapor", "liquid"}:  # They have the same settings.
            fields[name] = {key: value for key, value in fields[name].items() if key != "settings"}
        return fields | {"note": self.note}

    @property
    def z(self) -> float:
        """The cation's charge over the size of the anion's."""
        return self.settings.z

    @property
    def note(self) -> str:
        """What a reader should know before trusting this."""
        return "; ".join(filter(None, [self.settings.note, *getattr(self, "notes", ())]))

    @property
    def conditions(self) -> str:
        """The settings on one line, for a row of a table."""
        return " ".join(str(self.settings).replace("\n", "; ").split())

    def remarks(self) -> list[str]:
        columns = self.columns()
        lines = textwrap.wrap("; ".join(t for name, t in _SYMBOLS.items() if name in columns), 94)
        if np.any(getattr(self, "unphysical", False)):
            lines.append("unphysical: denser than close packing, though it solves the theory")
        return lines


def _by_species(prefix: str, names: Sequence[str], values: Floats) -> Columns:
    return {f"{prefix}_{name}": values[..., s] for s, name in enumerate(names)}


@dataclass(frozen=True, eq=False, repr=False)
class State(SourceResult):
    """A uniform fluid.

    Attributes:
        x, kappa: the inverse Debye length, in units of 1/a.
        mole_fractions: the share of all ions that is in each species.
        chemical_potentials: of each species, with thermal wavelengths equal to a.
        mean_chemical_potential: of the salt, per ion.
        compressibility: (d ln rho / dp) at constant T.
        mean_activity_coefficient: relative to the ideal, fully dissociated salt.
        osmotic_coefficient: the same as Z.
        ln_activity: the chemical potential of a formula unit.
        in_range: whether the state is not `unphysical`. The theory may still be far off there:
            `validated` says where it is not.
        two_phase: whether it lies between the vapor and the liquid; None where `stability` is
            "undetermined".
        stable: whether the pressure rises with the density, as it does in a metastable state too.
        stability: "stable", "metastable" or "unstable"; "undetermined" if that takes a coexistence
            curve that cannot be traced, as when the table ends below Tc.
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
    stability: NDArray[np.str_]
    ln_activity: Floats
    in_range: Any
    two_phase: Any

    @property
    def validated(self) -> Any:
        """Whether ln gamma is within 0.03 of a shipped reference equation that has one phase."""
        from thermo.sources.validity import meets_reference

        return meets_reference(self.z, self.T, self.rho, self.ln_activity)

    def _columns(self) -> Columns:
        columns = super()._columns()
        by_species = {"rho": "densities", "y": "mole_fractions", "mu": "chemical_potentials"}
        for prefix, name in by_species.items():
            columns |= _by_species(prefix, self.species, columns.pop(name))
        columns["stability"] = columns.pop("stability")  # The numbers come first.
        return columns


@dataclass(frozen=True, eq=False, repr=False)
class CriticalPoint(SourceResult):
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
    ln_activity: float

    def _columns(self) -> Columns:
        columns = super()._columns()
        columns |= _by_species("y", self.species, columns.pop("mole_fractions"))
        if known := self.uncertainty:
            columns |= {"T_error": known.T_error, "rho_error": known.rho_error}
        return columns

    def remarks(self) -> list[str]:
        if not self.uncertainty or not self.uncertainty.sensitivities:
            return super().remarks()
        # With true zones few choices are left, and all are shown.
        shown = None if self.settings.solvation == "shape" else 3
        ranked = list(self.uncertainty.sensitivities.items())[:shown]
        heading = f"{'largest sensitivities':22}{'d ln Tc':>10}{'d ln rho_c':>12}"
        lines = [*super().remarks(), "", heading]
        lines += [f"{'to d ln ' + name:22}{T:10.3g}{rho:12.3g}" for name, (T, rho) in ranked]
        lines += [
            f"{'R ' + way + ' by 20%':22}{T:+10.2%}{rho:+12.2%}"
            for way, (T, rho) in self.uncertainty.cutoff_changes.items()
        ]
        lines.append(
            "a_n: the exclusion radius of the cluster of n ions; K_m,z: its constant, with m "
            "anions;\n  B: the hard-core volume; R: the cutoff"
        )
        name, (T, _) = ranked[0]
        fragile = f"This Tc is fragile: a 1% change in {name} moves it by {abs(T):.0f}%."
        return [*lines, fragile] if abs(T) > 5 else lines


@dataclass(frozen=True, eq=False, repr=False)
class Spinodal(SourceResult):
    """The densities between which the uniform fluid is unstable, and the states there."""

    T: Floats
    rho_vapor: Floats
    rho_liquid: Floats
    unphysical: Floats
    vapor: State
    liquid: State


@dataclass(frozen=True, eq=False, repr=False)
class Coexistence(SourceResult):
    """Vapor and liquid. `galvani` is the liquid's potential less the vapor's, in kT/q_0."""

    T: Floats
    rho_vapor: Floats
    rho_liquid: Floats
    galvani: Floats
    pressure: Floats
    unphysical: Floats
    vapor: State
    liquid: State
    ln_activity: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Locus(SourceResult):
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

    def fields(self) -> dict[str, Any]:
        return super().fields() | {"termination": self.termination}

    def _columns(self) -> Columns:
        return {"k": np.full(len(self.T), self.k), "T": self.T, "rho": self.rho}

    def remarks(self) -> list[str]:
        verb = "terminates" if self.termination else f"reaches the {self.ending} limit"
        return [f"k = {self.k:.4g} {verb} at T = {self.T[-1]:.6g}, rho = {self.rho[-1]:.6g}"]
