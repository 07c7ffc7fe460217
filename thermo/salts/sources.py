"""A source as it serves for a salt: its limits in laboratory terms, and what only it knows."""

import math
import warnings
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from clustermc.errors import OutOfReachError
from clustermc.support.arguments import check
from clustermc.support.arguments.rounding import rounded_down, span
from clustermc.support.laboratory.concentrations import Amounts
from clustermc.support.numerics.arrays import Floats
from thermo.errors import NoSolutionError, NotConvergedError, OutsideTableError, RangeWarning
from thermo.hnc.source import IntegralEquation
from thermo.model import Model
from thermo.salts.salt import Salt
from thermo.sources import validity
from thermo.sources.choice import KINDS, chosen_source
from thermo.theory.constants import ABSENT
from thermo.theory.free_energy import CLOSE_PACKING

#: The solver's lowest density. There, and so for pure solvent, the solution is ideal.
MOST_DILUTE = 1e-30
_COUPLED = 0.13  # Above this T a cluster beyond the theory's is a passing encounter.


def _without_species(molarity: Floats) -> dict[str, Any]:
    none = np.zeros((*molarity.shape, 0))
    names: dict[str, Any] = {"species": (), "species_charges": (), "log10_K_stepwise": np.zeros(0)}
    return names | {"concentrations": none, "mole_fractions": none}


@dataclass(frozen=True)
class SaltSource:
    """The reference equation for a salt. It has errors, and no species."""

    source: Any
    salt: Salt

    basis: ClassVar[str] = "the reference equation"
    too_dense: ClassVar[str] = "are beyond the reference equation's range"
    #: The share of `densest` up to which a fit may search.
    room: ClassVar[float] = 1.0

    def densest(self, T: Floats) -> Floats:
        """The highest rho that the source takes at each T."""
        return np.minimum(self.source.fluid.densest(T), CLOSE_PACKING)

    def _densest_validated(self, T: float) -> float | None:
        return float(self.densest(np.array([T]))[0])

    def validated_limit(self, a_angstrom: float, amounts: Amounts) -> float | None:
        """The concentration, in the unit that was given, up to which simulations confirm it."""
        T, rho = self.salt.reduced(a_angstrom, self.salt.density if amounts.is_molal else 1.0)
        densest = self._densest_validated(float(T))
        return None if densest is None else float(densest / rho)

    def validity_note(self, a_angstrom: float, amounts: Amounts) -> str:
        """A note, if a concentration is beyond the limit that simulations confirm."""
        if (limit := self.validated_limit(a_angstrom, amounts)) is None:
            return "the theory has not been compared with simulations for such charges and coupling"
        if amounts.given.max() <= limit:
            return ""
        return (
            f"outside the validated range: only up to {rounded_down(limit, 2)} {amounts.unit} is "
            f"the osmotic coefficient known to lie within {validity.TOLERANCE:.0%} of simulations "
            "of the same ions"
        )

    def states(self, a: float, amounts: Amounts) -> Any:
        """Solve at a contact distance in angstrom, and put any failure in the caller's units."""
        salt, largest, unit = self.salt, amounts.given.max(), amounts.unit
        T, rho = salt.reduced(a, amounts.molarity)
        low, high = (salt.kelvin * bound / float(T) for bound in self.source.T_range)
        if not low <= salt.kelvin <= high:
            coupled = "the ions are too strongly coupled"
            raise OutsideTableError(
                f"{salt.kelvin:g} K is outside the range {span(low, high, 4)} K of {self.basis}, "
                f"for a = {a:g} Å and the dielectric constant {salt.dielectric:g}: "
                f"{self.source.fluid.hotter if salt.kelvin > high else coupled}"
            )
        if rho.max() >= (densest := self.densest(np.array([T]))[0]):
            raise OutOfReachError(
                f"at {largest:g} {unit}, ions with a = {a:g} Å {self.too_dense}: it must be below "
                f"{rounded_down(largest * densest / rho.max() * (1 - 1e-9), 3)} {unit}"
            )
        try:
            return self.source.state(T, np.maximum(rho, MOST_DILUTE))
        except NoSolutionError:
            raise
        except NotConvergedError:
            raise NotConvergedError(
                f"no equilibrium was found up to {largest:g} {unit}: lower the concentration"
            ) from None

    def larger_clusters_note(self, states: Any) -> str:
        """A note where clusters with several centres, or triple ions, may hold 3% of the ions."""
        # Within a factor of two, this is the constant with which a bound ion joins another unit.
        T = np.ravel(states.T)[0]
        joining = 34 * math.expm1(min(0.2 / (T * self.salt.z**0.5), 700)) / self.salt.z
        if T > _COUPLED or joining * np.max(states.rho) < 0.06:
            return ""
        return (
            "triple ions and larger clusters matter here, and this has none: "
            "`clustermc-thermo speciate` (in Python, thermo.speciate) gives them"
        )

    def kappa(self, states: Any) -> Floats:
        """The inverse Debye length, here from all the ions."""
        return np.sqrt(4 * math.pi * states.rho / states.T)

    def own_fields(self, states: Any, a_angstrom: float, molarity: Floats) -> dict[str, Any]:
        """The fields of a `SaltSolution` that differ from source to source."""
        cases = [states.compressibility < 0, states.two_phase]
        return _without_species(molarity) | {
            "stability": np.select(cases, ["unstable", "metastable"], "stable")[()],
            "mean_activity_coefficient_error": states.mean_activity_coefficient_error,
            "osmotic_coefficient_error": states.osmotic_coefficient_error,
        }


@dataclass(frozen=True)
class ChainsForSalt(SaltSource):
    """The integral equation for a salt. It has neither errors nor species."""

    source: IntegralEquation

    basis, too_dense = "the integral equation", "are packed too densely"

    def densest(self, T: Floats) -> Floats:
        return np.full(T.shape, self.source.rho_max)

    def _densest_validated(self, T: float) -> float | None:
        return self.source.densest_in_range(T)

    def own_fields(self, states: Any, a_angstrom: float, molarity: Floats) -> dict[str, Any]:
        return _without_species(molarity) | {"stability": np.full(molarity.shape, "stable")[()]}


@dataclass(frozen=True)
class TheoryForSalt(SaltSource):
    """The paper's theory for a salt. It has species, and no errors."""

    source: Model

    basis, too_dense, room = "the table of constants", "leave no free volume", 0.85

    def _densest_validated(self, T: float) -> float | None:
        return validity.densest_validated(self.source, T)

    def kappa(self, states: Any) -> Floats:
        return states.x

    def own_fields(self, states: Any, a_angstrom: float, molarity: Floats) -> dict[str, Any]:
        salt, fluid = self.salt, self.source.fluid
        ln_K = np.array([each.ln_K(np.ravel(states.T)[:1])[0] for each in fluid.species[1:]])
        steps = np.diff(ln_K) + math.log(salt.scales(a_angstrom).litres_per_mole)
        order = [*([1, 0] if salt.has_central_anion else [0, 1]), *range(2, salt.z + 2)]
        shares = states.mole_fractions[..., order]
        return {
            "species": tuple(salt.species),
            "species_charges": tuple(salt.species.values()),
            "log10_K_stepwise": np.where(ln_K[1:] > ABSENT, steps, -np.inf) / math.log(10),
            "concentrations": shares * (salt.z + 1) * molarity[..., None] / fluid.sizes,
            "mole_fractions": shares,
            "stability": states.stability,
        }


_BY_NAME: dict[str, type[SaltSource]] = {
    "theory": TheoryForSalt,
    "reference": SaltSource,
    "hnc": ChainsForSalt,
}


def source_for(salt: Salt, options: dict[str, Any]) -> SaltSource:
    """The source that the options choose. The theory has the rule "bjerrum" unless they differ."""
    given = {name: value for name, value in options.items() if value is not None}
    if str(given.get("theory")).lower() not in KINDS and "tables" not in given:
        given.setdefault("cutoff", "bjerrum")
    if salt.has_central_anion and "size_ratio" in given:
        given["size_ratio"] = 1 / check.positive("size_ratio", given["size_ratio"])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RangeWarning)  # It is about Tc; `validated` judges these.
        source = chosen_source(salt.z, **given)
    return _BY_NAME[source.name](source, salt)
