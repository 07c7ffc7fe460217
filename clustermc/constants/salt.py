"""The association constants of a salt's species, in a laboratory's units."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from clustermc.cluster.ionic_fluid import IonicFluid, asked_for
from clustermc.cluster.sizes import BOND_LENGTH
from clustermc.connected.curves import is_own_mirror, ln_K_curve
from clustermc.connected.description import Bond, checked_bond, described_bond
from clustermc.support.arguments import check
from clustermc.support.display.printing import column_lines
from clustermc.support.display.results import Columns, Result
from clustermc.support.laboratory.ion_pair import IonPair, Species, contact_and_ratio, reduced_T
from clustermc.support.laboratory.solvents import Medium, medium

#: By (cations, anions), a number or an array with an entry for each state.
BySpecies = dict[Species, Any]

_SPREAD_BONDS = 1.5, 3.0
_MOST_IONS = 12


def parents(species: Species) -> tuple[Species, Species]:
    """The two that join in a species' last step: a pair, or else one of its commoner ions."""
    n, m = species
    added = (1, 1) if n == m > 1 else (1, 0) if n > m else (0, 1)
    return (n - added[0], m - added[1]), added


def stepwise(cumulative: BySpecies) -> BySpecies:
    """Of logarithms: each species' less those of its parents. Where K is 0, so is its step."""
    steps = {}
    for species, value in cumulative.items():
        before = sum(cumulative.get(each, 0.0) for each in parents(species))
        steps[species] = (value - np.where(np.isfinite(value), before, 0))[()]
    return steps


def _stepwise_errors(errors: BySpecies) -> BySpecies:
    steps = {}
    for species, error in errors.items():
        first, second = (errors.get(each, 0.0) for each in parents(species))
        steps[species] = np.hypot(error, first + second)
    return steps


@dataclass(frozen=True, eq=False, repr=False)
class SaltConstants(Result):
    """log10 K of each species, keyed by (cations, anions). Values have the shape of the states.

    Attributes:
        T: the reduced temperature: kT over the attraction at contact.
        log10_K: cumulative, for forming the species from free ions, in (L/mol)^(ions - 1).
        log10_K_stepwise: for its last step, the one in `reactions`, in L/mol.
        spread, spread_stepwise: those two at a bond of 3 a, less at one of 1.5 a. Where that is not
            small, K is a matter of definition as much as of physics.
    """

    ions: IonPair
    a_angstrom: float
    size_ratio: float
    bond_length: Bond
    solvent: Medium
    T: Any
    log10_K: BySpecies
    log10_K_error: BySpecies
    log10_K_stepwise: BySpecies
    log10_K_stepwise_error: BySpecies
    spread: BySpecies
    spread_stepwise: BySpecies
    notes: tuple[str, ...]

    @property
    def names(self) -> dict[Species, str]:
        """Each species' formula."""
        return {each: self.ions.name(each) for each in self.log10_K}

    @property
    def reactions(self) -> dict[Species, str]:
        """The two species that join in each one's last step."""
        return {each: " + ".join(map(self.ions.name, parents(each))) for each in self.log10_K}

    @property
    def _log10_density(self) -> Any:
        return np.log10(self.solvent.required_density("a molal K"))

    @property
    def log10_K_molal(self) -> BySpecies:
        """`log10_K` in (kg/mol)^(ions - 1). Without the solvent's density it raises InputError."""
        return {s: K + (sum(s) - 1) * self._log10_density for s, K in self.log10_K.items()}

    @property
    def log10_K_stepwise_molal(self) -> BySpecies:
        """`log10_K_stepwise` in kg/mol."""
        return {s: K + self._log10_density for s, K in self.log10_K_stepwise.items()}

    def _by_species(self) -> dict[str, BySpecies | None]:
        names = "log10_K", "log10_K_stepwise"
        found: dict[str, BySpecies | None] = {}
        for name, spread in zip(names, ("spread", "spread_stepwise"), strict=True):
            molal = None if self.solvent.density is None else getattr(self, f"{name}_molal")
            found |= {name: getattr(self, name), f"{name}_error": getattr(self, f"{name}_error")}
            found |= {f"{name}_molal": molal, spread: getattr(self, spread)}
        return found

    def fields(self) -> dict[str, Any]:
        sizes = {name: getattr(self, name) for name in ("a_angstrom", "size_ratio", "bond_length")}
        words = {"names": self.names, "reactions": self.reactions, "notes": self.notes}
        state = {"solvent": self.solvent.name} | self.solvent.columns() | {"T": self.T}
        return {"charges": self.ions.charges} | sizes | state | self._by_species() | words

    def _columns(self) -> Columns:
        """A row for each state and species."""
        count, states = len(self.log10_K), self.solvent.columns() | {"T": self.T}
        columns: Columns = {name: np.repeat(values, count) for name, values in states.items()}
        words = {"species": self.names, "last_step": self.reactions}
        for name, values in (words | self._by_species()).items():
            each = (
                [np.broadcast_to(v, np.shape(self.T)) for v in values.values()] if values else None
            )
            columns[name] = None if each is None else np.stack(each, axis=-1).ravel()
        return columns

    def _title(self) -> str:
        sizes = "" if self.size_ratio == 1 else f", size ratio {self.size_ratio:.4g}"
        return (
            f"Association of {self.ions} in {self.solvent}\n  a = {self.a_angstrom:.4g} Å{sizes}, "
            + described_bond(self.bond_length, self.a_angstrom)
        )

    def lines(self, most_rows: int | None = None) -> Iterator[str]:
        yield self._title()
        columns = self.columns()
        shown = {
            n: columns[n] for n, v in self.solvent.columns().items() if np.ptp(v) and n != "density"
        }
        short = {"log10_K_molal": "molal", "log10_K_stepwise": "stepwise"}
        short |= {
            "log10_K_stepwise_error": "error ",
            "log10_K_error": "error",
            "spread_stepwise": "spread ",
        }
        for name in (
            "species",
            "log10_K",
            "log10_K_error",
            "log10_K_molal",
            "spread",
            "last_step",
            "log10_K_stepwise",
            "log10_K_stepwise_error",
            "spread_stepwise",
        ):
            if (values := columns[name]) is not None:
                shown[short.get(name, name)] = values.round(3) if values.dtype == float else values
        yield from column_lines(shown, most_rows, digits=6)
        yield "  K is in L/mol for each ion added, or if molal in kg/mol."
        yield "  spread: how far log10 K moves as the bond goes from 1.5 a to 3 a."
        yield from (f"  note: {note}" for note in self.notes)


def cumulative(
    ions: IonPair,
    fluid: IonicFluid,
    a_angstrom: float,
    T: Any,
    bond: Bond,
    largest: int,
    atol: float,
    seed: int,
) -> tuple[BySpecies, BySpecies]:
    """log10 K in (L/mol)^(ions - 1) of every species of up to `largest` ions, and its error."""
    ln_10, ln_volume = math.log(10), math.log(ions.scales(1.0, a_angstrom).litres_per_mole)
    values: BySpecies = {}
    errors: BySpecies = {}
    for n, m in ((size - m, m) for size in range(2, largest + 1) for m in range(1, size)):
        if (m, n) in values and is_own_mirror(fluid):
            values[n, m], errors[n, m] = values[m, n], errors[m, n]
            continue
        ln_K, error = ln_K_curve((n, m), fluid, T, bond, atol * ln_10, seed)
        values[n, m], errors[n, m] = (ln_K + (n + m - 1) * ln_volume) / ln_10, error / ln_10
    return values, errors


def constants_in(
    solvent: Medium,
    ions: IonPair,
    a: float,
    size_ratio: float,
    bond: Bond,
    largest: int,
    atol: float,
    seed: int,
) -> SaltConstants:
    """The constants, for a salt and a solvent that are already checked."""
    largest, atol = (
        check.whole("largest", largest, 2, _MOST_IONS),
        check.within("atol", atol, 1e-5, 0.2),
    )
    fluid, T = asked_for(ions.z, size_ratio), reduced_T(ions, a, solvent.kelvin, solvent.dielectric)
    effort = largest, atol, check.whole("seed", seed, 0, 2**53)
    by_bond = {
        each: cumulative(ions, fluid, a, T, each, *effort) for each in {bond, *_SPREAD_BONDS}
    }
    (log10_K, errors), (short, long) = by_bond[bond], (by_bond[each][0] for each in _SPREAD_BONDS)
    spread, notes = {each: long[each] - short[each] for each in log10_K}, [solvent.note]
    if not np.isfinite(log10_K[1, 1]).all():
        notes.append(
            "from a reduced T of 0.5 up Bjerrum's bond lies inside contact and binds nothing, so "
            "that K = 0: take a fixed bond"
        )
    return SaltConstants(
        ions,
        a,
        fluid.size_ratio,
        bond,
        solvent,
        T[()],
        log10_K=log10_K,
        log10_K_error=errors,
        log10_K_stepwise=stepwise(log10_K),
        log10_K_stepwise_error=_stepwise_errors(errors),
        spread=spread,
        spread_stepwise=stepwise(spread),
        notes=tuple(filter(None, notes)),
    )


def salt_constants(
    charges: Any = None,
    a_angstrom: float | None = None,
    kelvin: Any = None,
    bar: Any = None,
    *,
    salt: str | None = None,
    cation_angstrom: float | None = None,
    anion_angstrom: float | None = None,
    size_ratio: float | None = None,
    dielectric: Any = None,
    density: Any = None,
    solvent: str | Medium | None = None,
    bond_length: float | str | None = None,
    bond_angstrom: float | None = None,
    largest: int = 4,
    atol: float = 0.005,
    seed: int = 0,
) -> SaltConstants:
    """The association constants of ion pairs, triple ions, quadrupoles and larger species.

    The ions are charged hard spheres, and the solvent is its dielectric constant. `kelvin`, `bar`,
    `dielectric` and `density` may be arrays that broadcast, which costs little more than one state.
    The errors along such an array go together.

    Args:
        charges, salt: the two charges, such as (2, -1); or a formula, which also names the species.
        a_angstrom: the distance at which unlike ions touch, perhaps with a `size_ratio`. Or give
            the diameters `cation_angstrom` and `anion_angstrom`.
        kelvin, bar: of water, by default at 25 °C and 1 atm. `bar` may be "saturation".
        dielectric, density, solvent: of another solvent, the density in kg/L; or a name like "DME".
        bond_length: unlike ions this near are bound, in units of a. It is 2 unless it is given, or
            `bond_angstrom` is. "bjerrum" is the distance at which they attract with 2 kT.
        largest: the most ions in a species.
        atol: the target for the standard error of log10 K.

    Examples:
        >>> k = salt_constants(salt="LiNO3", a_angstrom=2.65, solvent="DME")
        >>> k.names[2, 1], round(float(k.log10_K_stepwise[2, 1]), 1)
        ('Li2NO3^+', 3.2)
    """
    a, ratio = contact_and_ratio(a_angstrom, cation_angstrom, anion_angstrom, size_ratio)
    bond = checked_bond(bond_length, bond_angstrom, a, BOND_LENGTH)
    where = medium(kelvin, bar, dielectric, density, solvent)
    return constants_in(where, IonPair.checked(charges, salt), a, ratio, bond, largest, atol, seed)
