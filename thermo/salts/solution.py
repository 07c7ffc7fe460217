"""Activity, osmotic pressure and speciation of a salt solution."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from clustermc.support.display.printing import column_lines
from clustermc.support.display.results import Columns
from clustermc.support.laboratory import water
from clustermc.support.laboratory.concentrations import solvent_activity
from clustermc.support.laboratory.ion_pair import IonPair
from clustermc.support.laboratory.units import Scales
from clustermc.support.numerics.arrays import Floats, Mask
from thermo.results import SourceResult
from thermo.salts.salt import KELVIN, Salt
from thermo.salts.sources import source_for

_MOST_NEGLECTED = 0.05  # Of the volume. Beyond it a molality gives no molarity to trust.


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
        solvent_activity: that of water; None in another solvent.
        debye_length_angstrom: from the charged species that are present, or with the reference
            equation from all ions; infinite in pure solvent.
        concentrations: of each species, in mol/L.
        mole_fractions: the share of all ions that is in each species.
        log10_K_stepwise: for binding each further ion, in L/mol; minus infinity where the cutoff
            rule has no such cluster.
        validated: whether simulations confirm the osmotic coefficient to 5% here. It is false
            for a molality at which the salt's neglected volume would pass 5%.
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
    solvent_activity: Floats | None = None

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

    def _columns(self) -> Columns:
        constants = zip(self.species[2:], self.log10_K_stepwise, strict=True)
        shape = np.shape(self.molality)
        columns = self._varying() | {f"log10_K_{name}": np.full(shape, K) for name, K in constants}
        columns |= {"validated": self.validated, "stability": self.stability}
        return columns | {"solvent_activity": self.solvent_activity}

    def lines(self, most_rows: int | None = None) -> Iterator[str]:
        yield f"Solution: {self.salt}, a = {self.a_angstrom:g} Å, T* = {self.T:.4g}"
        yield f"  {self.settings}".replace("\n", "\n  ")
        for name, K in zip(self.species[2:], self.log10_K_stepwise, strict=True):
            yield f"  {name}: " + (
                f"stepwise log10 K = {K:.4f}"
                if K > -math.inf
                else "the cutoff rule has no such cluster"
            )
        more = " and [species] in mol/L; K in L/mol" if self.species else " in mol/L"
        yield f"  molality in mol/kg; molarity{more}"
        yield ""
        short = {f"mean_activity_coefficient{end}": f"gamma{end}" for end in ("", "_error")}
        short["debye_length_angstrom"] = "Debye length (Å)"
        columns = {short.get(name, name): values for name, values in self._varying().items()}
        yield from column_lines(columns, most_rows, digits=5)
        yield from (f"note: {note}" for note in self.notes)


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
    molar_volume: float | None = None,
    solution_density: ArrayLike | None = None,
    molar_mass: float | None = None,
    **options: Any,
) -> SaltSolution:
    """Solve for a salt in a solvent, by default water at 25 °C, under the cutoff rule "bjerrum".

    Args:
        charges: of the cation and the anion, such as (2, -1) for CaCl2 or (1, -2) for Na2SO4.
        a_angstrom, a_nm: the distance between the centres of two ions in contact. Give one.
        molality, molarity: of the salt, in mol/kg or mol/L, as a number or an array. Give one.
        dielectric, density: the solvent's, the latter in kg/L. The defaults are water's at
            `kelvin`.
        molar_volume, solution_density, molar_mass: the first in cm3/mol, or the others in kg/L and
            g/mol. With them a molality gives coefficients on the molal scale at 1 atm. Without
            them the salt's volume is neglected, as in dilute solutions.
        options: for `Model`; or `theory="reference"` or "hnc", and perhaps a `size_ratio`, for
            `ReferenceFluid` or `IntegralEquation`.

    Examples:
        >>> round(float(salt_solution((2, -1), a_angstrom=6.1, molality=0.1).gamma), 2)
        0.52
    """
    salt = Salt.checked(charges, kelvin, dielectric, density)
    scales = Scales.checked(salt.z, salt.dielectric, a_angstrom, a_nm, salt.q0)
    a = scales.a_angstrom
    amounts = salt.amounts(molality, molarity, molar_volume, solution_density, molar_mass)
    source, molar = source_for(salt, options), amounts.molarity
    states, is_pure = source.states(a, amounts), molar == 0
    own, limit = source.own_fields(states, a, molar), source.validated_limit(a, amounts)
    validated = (amounts.given <= (limit or 0)) & (states.two_phase != np.True_)
    if amounts.is_molal:
        validated &= amounts.neglected <= _MOST_NEGLECTED
    notes = [salt.doubt, source.validity_note(a, amounts), amounts.note]
    notes.append(source.larger_clusters_note(states))
    if np.any(own["stability"] != "stable"):
        notes.append("at some concentrations the uniform solution is not stable: see `stability`")
    gamma, Phi = states.mean_activity_coefficient, states.osmotic_coefficient
    phi, is_water = amounts.molal_osmotic(Phi), water.is_like_it(salt.kelvin, salt.dielectric)
    if amounts.is_molal:
        gamma = gamma * np.exp(amounts.molal_ln_gamma(0.0, Phi))
    ions = sum(IonPair(salt.charges).formula_unit) * amounts.molality
    return SaltSolution(
        source.source.settings,
        salt,
        a_angstrom=a,
        T=float(np.ravel(states.T)[0]),
        molality=amounts.molality[()],
        molarity=molar[()],
        ionic_strength=salt.ionic_strength(molar),
        mean_activity_coefficient=np.where(is_pure, 1.0, gamma)[()],
        osmotic_coefficient=np.where(is_pure, 1.0, phi if amounts.is_molal else Phi)[()],
        solvent_activity=solvent_activity(phi, ions, water.MOLAR_MASS if is_water else None),
        debye_length_angstrom=np.where(is_pure, np.inf, a / source.kappa(states))[()],
        validated=validated,
        notes=tuple(filter(None, notes)),
        **own,
    )
