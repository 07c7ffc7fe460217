"""Activity, osmotic pressure and speciation of a salt solution."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from clustermc.errors import OutOfReachError
from clustermc.support.display.printing import column_lines
from clustermc.support.display.results import Columns
from clustermc.support.laboratory.units import Scales
from clustermc.support.numerics.arrays import Floats, Mask
from thermo.errors import InputError, NotConvergedError, OutsideTableError, RangeWarning
from thermo.model import Model
from thermo.reference.fluid import ReferenceFluid
from thermo.reference.results import ReferenceState
from thermo.results import SourceResult, State
from thermo.salts import validity
from thermo.salts.salt import KELVIN, Salt, concentrations
from thermo.theory.constants import ABSENT
from thermo.theory.free_energy import CLOSE_PACKING

#: The solver's lowest density. There, and so for pure solvent, the solution is ideal.
MOST_DILUTE = 1e-30


@dataclass(frozen=True, eq=False, repr=False)
class SaltSolution(SourceResult):
    """A solution at one concentration or an array of them. Species run along a last axis.

    Attributes:
        species, species_charges: the cation M, the anion X, and then the clusters. The reference
            equation has none, so with it all that runs over species is empty.
        molality, molarity: of the salt, in mol/kg of solvent and in mol/L.
        ionic_strength: that of the fully dissociated salt, in mol/L.
        mean_activity_coefficient, osmotic_coefficient: of all the ions, free or bound.
        mean_activity_coefficient_error, osmotic_coefficient_error: those of the reference equation;
            None for the theory.
        debye_length_angstrom: from the charged species that are present, or with the reference
            equation from all ions; infinite in pure solvent.
        concentrations: of each species, in mol/L.
        mole_fractions: the share of all ions that is in each species.
        log10_K_stepwise: for binding each further ion, in L/mol; minus infinity where the cluster
            does not exist.
        validated: whether simulations confirm the osmotic coefficient to 5% here.
        notes: what a reader should know, such as where they do not.
    """

    salt: Salt
    a_angstrom: float
    T: float
    species: tuple[str, ...]
    species_charges: tuple[int, ...]
    log10_K_stepwise: Floats
    molality: Floats
    molarity: Floats
    ionic_strength: Floats
    mean_activity_coefficient: Floats
    osmotic_coefficient: Floats
    debye_length_angstrom: Floats
    concentrations: Floats
    mole_fractions: Floats
    stability: NDArray[np.str_]
    validated: Mask
    notes: tuple[str, ...]
    mean_activity_coefficient_error: Floats | None = None
    osmotic_coefficient_error: Floats | None = None

    @property
    def gamma(self) -> Floats:
        """The mean activity coefficient, under its usual symbol."""
        return self.mean_activity_coefficient

    @property
    def conditions(self) -> str:
        return "; ".join(
            [f"{self.salt}, a = {self.a_angstrom:g} Å", super().conditions, *self.notes]
        )

    def _varying(self) -> Columns:
        names = "molality", "molarity", "mean_activity_coefficient", "osmotic_coefficient"
        columns = {name: getattr(self, name) for name in (*names, "debye_length_angstrom")}
        columns |= {n: v for n, v in vars(self).items() if n.endswith("_error") and v is not None}
        return columns | {
            f"[{name}]": self.concentrations[..., s] for s, name in enumerate(self.species)
        }

    def columns(self) -> Columns:
        constants = zip(self.species[2:], self.log10_K_stepwise, strict=True)
        shape = np.shape(self.molality)
        columns = self._varying() | {f"log10_K_{name}": np.full(shape, K) for name, K in constants}
        return columns | {"validated": self.validated, "stability": self.stability}

    def lines(self, most_rows: int | None = None) -> Iterator[str]:
        yield f"Solution: {self.salt}, a = {self.a_angstrom:g} Å, T* = {self.T:.4g}"
        yield f"  {self.settings}".replace("\n", "\n  ")
        for name, K in zip(self.species[2:], self.log10_K_stepwise, strict=True):
            yield f"  {name}: " + (
                f"stepwise log10 K = {K:.4f}" if K > -math.inf else "does not exist"
            )
        more = " and [species] in mol/L; K in L/mol" if self.species else " in mol/L"
        yield f"  molality in mol/kg; molarity{more}"
        yield ""
        short = {f"mean_activity_coefficient{end}": f"gamma{end}" for end in ("", "_error")}
        short["debye_length_angstrom"] = "Debye length (Å)"
        columns = {short.get(name, name): values for name, values in self._varying().items()}
        yield from column_lines(columns, most_rows, digits=5)
        yield from (f"note: {note}" for note in self.notes)


def theory_model(z: int, options: dict[str, Any]) -> Model:
    """The theory for a solution: unless the options name a table or a rule, that of "bjerrum"."""
    given = {name: value for name, value in options.items() if value is not None}
    if "tables" not in given:
        given.setdefault("cutoff", "bjerrum")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RangeWarning)  # It is about Tc; `validated` judges these.
        return Model(z, **given)


def solution_model(z: int, options: dict[str, Any]) -> Model | ReferenceFluid:
    """The theory, or with `theory="reference"` the fitted equation."""
    given = {name: value for name, value in options.items() if value is not None}
    if str(given.get("theory")).lower() != "reference":
        if "equation" in given:
            raise InputError("an equation goes with theory='reference'")
        return theory_model(z, options)
    if others := sorted(given.keys() - {"theory", "equation", "size_ratio"}):
        raise InputError(f"the reference equation has no options: leave out {', '.join(others)}")
    return ReferenceFluid(z, given.get("equation"), size_ratio=given.get("size_ratio"))


def _states(
    model: Model | ReferenceFluid, salt: Salt, a: float, given: Floats, molarity: Floats, unit: str
) -> Any:
    """Solve, and put any failure in the caller's own units."""
    (T, rho), is_theory = salt.reduced(a, molarity), isinstance(model, Model)
    low, high = (salt.kelvin * bound / T for bound in model.T_range)
    if not low <= salt.kelvin <= high:
        coupled = (
            f"the ions are too strongly coupled for the {'table' if is_theory else 'equation'}"
        )
        raise OutsideTableError(
            f"{salt.kelvin:g} K is outside the range {low:.4g} to {high:.4g} K that "
            f"{'the constants cover' if is_theory else 'the reference covers'} for a = {a:g} Å and "
            f"the dielectric constant {salt.dielectric:g}: "
            f"{model.fluid.hotter if salt.kelvin > high else coupled}"
        )
    densest = min(model.fluid.densest(np.array([T]))[0], CLOSE_PACKING)
    if rho.max() >= densest:
        fault = "leave no free volume" if is_theory else "are beyond the reference equation's range"
        raise (InputError if is_theory else OutOfReachError)(
            f"at {given.max():g} {unit}, ions with a = {a:g} Å {fault}: it must be below "
            f"{given.max() * densest / rho.max():.3g} {unit}"
        )
    try:
        return model.state(T, np.maximum(rho, MOST_DILUTE))
    except NotConvergedError:
        raise NotConvergedError(
            f"no equilibrium was found up to {given.max():g} {unit}: lower the concentration"
        ) from None


def validity_note(limit: float | None, largest: float, unit: str) -> str:
    """A note, if the `largest` concentration is beyond the `limit` that simulations confirm."""
    if limit is None:
        return "the theory has not been compared with simulations for such charges and coupling"
    if largest <= limit:
        return ""
    return (
        f"outside the validated range: only up to {limit:.2g} {unit} is the osmotic coefficient "
        f"known to lie within {validity.TOLERANCE:.0%} of simulations of the same ions"
    )


def validated_limit(model: Model | ReferenceFluid, salt: Salt, a: float, unit: str) -> float | None:
    """The concentration, in this unit, up to which simulations confirm the theory."""
    T, rho = salt.reduced(a, salt.density if unit == "mol/kg" else 1.0)
    densest = validity.densest_validated(model, float(T))
    return None if densest is None else float(densest / rho)


def _speciation(
    model: Model, states: State, salt: Salt, scales: Scales, molarity: Floats
) -> dict[str, Any]:
    """The fields of a solution that are the theory's own."""
    ln_K = np.array([each.ln_K(np.ravel(states.T)[:1])[0] for each in model.fluid.species[1:]])
    steps = np.where(ln_K[1:] > ABSENT, np.diff(ln_K) + math.log(scales.litres_per_mole), -np.inf)
    order = [*([1, 0] if salt.has_central_anion else [0, 1]), *range(2, salt.z + 2)]
    shares = states.mole_fractions[..., order]
    return {
        "species": tuple(salt.species),
        "species_charges": tuple(salt.species.values()),
        "log10_K_stepwise": steps / math.log(10),
        "concentrations": shares * (salt.z + 1) * molarity[..., None] / model.fluid.sizes,
        "mole_fractions": shares,
        "stability": states.stability,
    }


def _without_species(states: ReferenceState, molarity: Floats) -> dict[str, Any]:
    """The same fields for the reference equation, and its errors."""
    cases, none = [states.compressibility < 0, states.two_phase], np.zeros((*molarity.shape, 0))
    return {
        "species": (),
        "species_charges": (),
        "log10_K_stepwise": np.zeros(0),
        "concentrations": none,
        "mole_fractions": none,
        "stability": np.select(cases, ["unstable", "metastable"], "stable")[()],
        "mean_activity_coefficient_error": states.mean_activity_coefficient_error,
        "osmotic_coefficient_error": states.osmotic_coefficient_error,
    }


def salt_solution(
    charges: Any,
    a_angstrom: float | None = None,
    molality: ArrayLike | None = None,
    *,
    molarity: ArrayLike | None = None,
    a_nm: float | None = None,
    kelvin: float = KELVIN,
    dielectric: float | None = None,
    density: float | None = None,
    **options: Any,
) -> SaltSolution:
    """Solve for a salt in a solvent, by default water at 25 °C, under the cutoff rule "bjerrum".

    Args:
        charges: of the cation and the anion, such as (2, -1) for CaCl2 or (1, -2) for Na2SO4.
        a_angstrom, a_nm: the distance between the centres of two ions in contact. Give one.
        molality, molarity: of the salt, in mol/kg or mol/L, as a number or an array. Give one.
        dielectric, density: the solvent's, the latter in kg/L. The defaults are water's at
            `kelvin`. Molarity is taken as molality times the density, as in dilute solutions.
        options: for `Model`; or `theory="reference"`, and perhaps an `equation` and a
            `size_ratio`, for `ReferenceFluid`.

    Examples:
        >>> round(float(salt_solution((2, -1), a_angstrom=6.1, molality=0.1).gamma), 2)
        0.52
    """
    salt = Salt.checked(charges, kelvin, dielectric, density)
    scales = Scales.checked(salt.z, salt.dielectric, a_angstrom, a_nm, salt.q0)
    a, (molal, molar, unit) = scales.a_angstrom, concentrations(salt, molality, molarity)
    model, given = solution_model(salt.z, options), molal if molarity is None else molar
    states, is_pure = _states(model, salt, a, given, molar, unit), molar == 0
    T, rho = salt.reduced(a, np.maximum(molar, MOST_DILUTE))
    if isinstance(model, Model):
        own, kappa = _speciation(model, states, salt, scales, molar), states.x
    else:
        own, kappa = _without_species(states, molar), np.sqrt(4 * math.pi * rho / T)
    limit = validated_limit(model, salt, a, unit)
    notes = [salt.doubt, validity_note(limit, given.max(), unit)]
    if np.any(own["stability"] != "stable"):
        notes.append("at some concentrations the uniform solution is not stable: see `stability`")
    return SaltSolution(
        model.settings,
        salt,
        a_angstrom=a,
        T=float(T),
        molality=molal[()],
        molarity=molar[()],
        ionic_strength=salt.ionic_strength(molar),
        mean_activity_coefficient=np.where(is_pure, 1.0, states.mean_activity_coefficient)[()],
        osmotic_coefficient=np.where(is_pure, 1.0, states.osmotic_coefficient)[()],
        debye_length_angstrom=np.where(is_pure, np.inf, a / kappa)[()],
        validated=(given <= (limit or 0)) & (states.two_phase != np.True_),
        notes=tuple(filter(None, notes)),
        **own,
    )
