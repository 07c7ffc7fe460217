"""Which species a salt forms, against its concentration."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from clustermc.cluster.ionic_fluid import IonicFluid, asked_for
from clustermc.cluster.sizes import BOND_LENGTH
from clustermc.connected.description import Bond, bond_lengths, checked_bond, described_bond
from clustermc.errors import OutOfReachError
from clustermc.support.arguments import check, limits
from clustermc.support.arguments.rounding import rounded_down
from clustermc.support.display.printing import column_lines
from clustermc.support.display.results import Columns, Result
from clustermc.support.laboratory.concentrations import amounts
from clustermc.support.laboratory.formulas import molar_mass_of_salt
from clustermc.support.laboratory.ion_pair import IonPair, Species, contact_and_ratio, reduced_T
from clustermc.support.laboratory.solvents import Medium, medium
from clustermc.support.numerics.arrays import Floats, Mask
from thermo.errors import InputError, RangeWarning
from thermo.gas import tables, validity
from thermo.gas.model import ClusterGas
from thermo.gas.results import GasState
from thermo.reference.fluid import ideal_ln_activity
from thermo.sources.validity import reference_states
from thermo.theory.free_energy import CLOSE_PACKING

_THINNEST = 1e-100  # Pure solvent is solved at this rho.
_SHOWN_SHARE = 1e-3
_FREE = (1, 0), (0, 1)


@dataclass(frozen=True, eq=False, repr=False)
class Speciation(Result):
    """A salt's species, keyed by (cations, anions). Values have the shape of the states.

    Attributes:
        unit: "mol/L" or "mol/kg", as it was given. It is that of the `concentration` of the salt
            and the `concentrations` of the species, and the scale of the activity coefficient.
        shares: of the ions, in each species. Their errors are those that the constants give.
        free_fraction: the share of the ions that has no bond.
        mean_activity_coefficient: of the salt as a whole, relative to ideal, dissociated ions.
        activity_source: where that comes from: "reference", the equation fitted to simulation,
            wherever it covers the state; and else "gas", as the species always do.
        in_range: whether the shares and ln gamma are each good to 0.03.
        gas: the gas of clusters itself, in reduced units.
    """

    ions: IonPair
    a_angstrom: float
    size_ratio: float
    bond_length: Bond
    solvent: Medium
    T: Any
    unit: str
    concentration: Any
    concentrations: dict[Species, Any]
    shares: dict[Species, Any]
    shares_error: dict[Species, Any]
    free_fraction: Any
    mean_activity_coefficient: Any
    activity_source: Any
    in_range: Any
    gas: GasState
    notes: tuple[str, ...]

    @property
    def names(self) -> dict[Species, str]:
        """Each species' formula."""
        return {each: self.ions.name(each) for each in self.shares}

    @property
    def _scale(self) -> str:
        return "molality" if self.unit == "mol/kg" else "molarity"

    def fields(self) -> dict[str, Any]:
        own = {n: v for n, v in vars(self).items() if n not in ("ions", "solvent", "gas")}
        state = {
            "charges": self.ions.charges,
            "solvent": self.solvent.name,
        } | self.solvent.columns()
        return state | {self._scale: self.concentration} | own | {"names": self.names}

    def _overall(self) -> Columns:
        varying = {name: v for name, v in self.solvent.columns().items() if np.ptp(v)}
        names = "free_fraction", "mean_activity_coefficient", "activity_source", "in_range"
        shape = np.shape(self.concentration)
        states = {name: np.broadcast_to(values, shape) for name, values in varying.items()}
        return states | {self._scale: self.concentration} | {n: getattr(self, n) for n in names}

    def _columns(self) -> Columns:
        names = self.names
        concentrations = {f"[{names[each]}]": c for each, c in self.concentrations.items()}
        return (
            self._overall()
            | concentrations
            | {f"share_{names[s]}": y for s, y in self.shares.items()}
        )

    def to_phreeqc(self) -> str:
        """The species and their activity model, as a block SOLUTION_SPECIES for PHREEQC.

        Raises:
            InputError: PHREEQC cannot represent this solvent, state, bond or salt.
        """
        from thermo.salts.phreeqc import phreeqc_input

        return phreeqc_input(self)

    def lines(self, most_rows: int | None = None) -> Iterator[str]:
        yield f"Species of {self.ions} in {self.solvent}"
        yield f"  a = {self.a_angstrom:.4g} Å, {described_bond(self.bond_length, self.a_angstrom)}"
        short = {
            "mean_activity_coefficient": "gamma",
            "activity_source": "from",
            "free_fraction": "free",
        }
        columns = {short.get(name, name): values for name, values in self._overall().items()}
        counted = self.in_range if np.any(self.in_range) else True
        for each, name in self.names.items():
            if np.max(self.shares[each] * counted) >= _SHOWN_SHARE:
                columns[f"[{name}]"] = self.concentrations[each]
        yield from column_lines(columns, most_rows, digits=4)
        yield f"  Concentrations are in {self.unit}. Species under 0.1% are not shown."
        yield from (f"  note: {note}" for note in self.notes)


def _bond(bond: Bond, T: Floats) -> tuple[float, str]:
    """The one bond length of all states, and a note on it."""
    lengths = np.unique(bond_lengths(bond, T))
    if len(lengths) > 1:
        raise InputError("Bjerrum's bond changes with T: give one temperature, or a fixed bond")
    if lengths[0] >= limits.BOND_LENGTHS[0]:
        return float(lengths[0]), ""
    return limits.BOND_LENGTHS[0], "from a reduced T of 0.5 up Bjerrum's bond binds next to nothing"


def _activity(fluid: IonicFluid, gas: GasState) -> tuple[Floats, Floats, Mask, Mask]:
    """ln gamma and the osmotic coefficient; where they are the reference's; where all is good."""
    T, rho = np.asarray(gas.T), np.asarray(gas.rho)
    ln_gamma = np.array((gas.ln_activity - ideal_ln_activity(fluid.z, rho)) / (fluid.z + 1))
    covered, true = reference_states(fluid if fluid.z >= 1 else fluid.mirrored, T, rho)
    good, Phi = np.array(gas.in_range), np.array(gas.osmotic_coefficient)
    if true:
        ln_gamma[covered], Phi[covered] = true.ln_gamma, true.osmotic_coefficient
        good[covered] = (
            validity.has_good_shares(gas.settings.bond_length, rho, gas.missing)[covered]
            & ~true.two_phase
        )
    return ln_gamma, Phi, covered, good


def speciate(
    charges: Any = None,
    a_angstrom: float | None = None,
    molarity: Any = None,
    molality: Any = None,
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
    largest: int = 12,
    molar_volume: float | None = None,
    solution_density: Any = None,
    molar_mass: float | None = None,
) -> Speciation:
    """The free ions, pairs, triple ions and larger clusters of a salt, and its activity.

    They are those of `ClusterGas` with second virial coefficients. For equal ions with the usual
    charges and bond their constants are shipped, and for others they are computed first.

    Args:
        molarity, molality: of the salt, in mol/L or mol/kg, as a number or an array. Give one.
        largest: the most ions in a species, up to 12.
        molar_volume, solution_density, molar_mass: for a molality, as in `salt_solution`.

    The other arguments are those of `clustermc.salt_constants`.

    Warns:
        RangeWarning: some states are not `in_range`. They keep their values.

    Examples:
        >>> s = speciate(charges=(1, -1), a_angstrom=5, molarity=0.01, dielectric=7.2)
        >>> round(float(s.shares[1, 1]), 1), bool(s.in_range)
        (0.7, True)
    """
    ions, where = IonPair.checked(charges, salt), medium(kelvin, bar, dielectric, density, solvent)
    a, ratio = contact_and_ratio(a_angstrom, cation_angstrom, anion_angstrom, size_ratio)
    rule, fluid = checked_bond(bond_length, bond_angstrom, a, BOND_LENGTH), asked_for(ions.z, ratio)
    T, per_formula = reduced_T(ions, a, where.kelvin, where.dielectric), sum(ions.formula_unit)
    needed = 1.0 if molality is None else where.required_density("a molality")
    if molality is None and (molar_volume is not None or solution_density is not None):
        raise InputError("the salt's volume serves only to convert a molality, and none is given")
    volume = molar_volume, solution_density, molar_mass
    if molar_mass is None and solution_density is not None:
        volume = molar_volume, solution_density, molar_mass_of_salt(salt)
    given = amounts(molality, molarity, needed, per_formula, *volume)
    bond, bond_note = _bond(rule, T)

    rho = given.molarity * per_formula * ions.scales(1.0, a).litres_per_mole
    if rho.max() >= 0.999 * CLOSE_PACKING:
        most = rounded_down(given.given.max() * 0.998 * CLOSE_PACKING / rho.max(), 3)
        raise OutOfReachError(
            f"ions with a = {a:g} Å are past close packing: the concentration must be below "
            f"{most} {given.unit}"
        )
    table = tables.clusters_for(fluid, T, bond, check.whole("largest", largest, 2, 12))
    options: dict[str, Any] = {"size_ratio": ratio, "bond_length": bond, "largest": largest}
    with warnings.catch_warnings(action="ignore", category=RangeWarning):
        gas = ClusterGas(fluid.z, table, second_virial=True, **options).state(
            T, np.maximum(rho, _THINNEST)
        )
    ln_gamma, Phi, is_reference, good = _activity(fluid, gas)
    ln_gamma = given.molal_ln_gamma(ln_gamma, Phi)
    concentration = np.broadcast_to(given.given, good.shape)

    notes = [where.note, bond_note, given.note if given.is_molal else ""]
    notes += [f"K is from {tables.COMPUTED}"] if table.origin == tables.COMPUTED else []
    if not good.all():
        notes.append(
            f"from {concentration[~good].min():.3g} {given.unit} the species are out of range: "
            "they crowd each other, or larger clusters or a liquid would form"
        )
        warnings.warn(notes[-1], RangeWarning, stacklevel=2)
    return Speciation(
        ions,
        a,
        fluid.size_ratio,
        rule,
        where,
        T=gas.T,
        unit=given.unit,
        concentration=concentration[()],
        concentrations={s: y * concentration * per_formula / sum(s) for s, y in gas.shares.items()},
        shares=gas.shares,
        shares_error=gas.shares_error,
        free_fraction=sum(gas.shares[each] for each in _FREE),
        mean_activity_coefficient=np.where(concentration > 0, np.exp(ln_gamma), 1)[()],
        activity_source=np.where(is_reference, "reference", "gas")[()],
        in_range=good[()],
        gas=gas,
        notes=tuple(filter(None, notes)),
    )
