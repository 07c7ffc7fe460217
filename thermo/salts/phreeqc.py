"""A salt's species as input for PHREEQC, with the activity model that goes with them.

The constants count the attraction within a bond. A database's own activity coefficients count it
too, so the free ions must be stated again, as ions that come no nearer than about a bond.
PHREEQC's `-gamma a b` gives log10 gamma = -A q^2 sqrt(I) / (1 + B a sqrt(I)) + b I. Its a and b are
fitted to the gas, whose Debye-Hückel term it is with the bond length for a.
"""

import math
import textwrap
import warnings
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from clustermc.connected.description import described_bond
from clustermc.support.arguments.spelling import named
from clustermc.support.laboratory import iapws
from clustermc.support.laboratory.ion_pair import IonPair, Species
from clustermc.support.laboratory.water import ATMOSPHERE
from clustermc.support.numerics.arrays import Floats
from clustermc.version import __version__
from thermo.errors import InputError, RangeWarning
from thermo.salts.speciation import Speciation, speciate

#: The free ions that are master species in PHREEQC's databases, and so can be stated again.
_MASTERS = {
    1: "H Li Na K Rb Cs Ag",
    2: "Be Mg Ca Sr Ba Mn Fe Co Ni Cu Zn Cd Pb",
    3: "Al Sc Y La Ce Nd Gd Yb",
    -1: "F Cl Br I NO3",
    -2: "SO4 CO3",
    -3: "PO4",
}
_USUAL_KELVIN, _HOTTEST, _HIGHEST_BAR = 573.15, 623.15, 1000.0
_MOLALITIES = 1e-4, 1e-3, 3e-3, 0.006, 0.01
_LEAST_SHARE = 1e-4  # A species that never has more of the ions is left out.
_TOLERANCE = 0.03


class _Entry(NamedTuple):
    """A species' `-analytic` and `-gamma`, and the largest misfit of log K and of its molality."""

    analytic: Floats
    gamma: Floats
    log_K_misfit: float
    misfit: float


def _refuse_unless_representable(found: Speciation) -> None:
    solvent, ions = found.solvent, found.ions
    if solvent.name != "water":
        raise InputError(f"PHREEQC has no solvent but water, and this is {solvent}")
    if (
        np.max(solvent.kelvin) > _HOTTEST
        or np.max(0 if solvent.bar is None else solvent.bar) > _HIGHEST_BAR
    ):
        raise InputError(
            f"PHREEQC's water ends at {_HOTTEST - 273.15:g} °C and {_HIGHEST_BAR:g} bar, and this "
            f"is {solvent}"
        )
    if found.bond_length == "bjerrum":
        raise InputError(
            "PHREEQC's ion sizes cannot change with T, as Bjerrum's bond does: take a fixed bond"
        )
    if ions.formulas == ("M", "X"):
        raise InputError(f"PHREEQC needs the species' elements: give a formula as {named('salt')}")
    for formula, charge in zip(ions.formulas, ions.charges, strict=True):
        if formula not in _MASTERS.get(charge, "").split():
            raise InputError(
                f"{formula} with the charge {charge:+} is no master species of PHREEQC's "
                "databases, so its activity coefficient cannot be stated again"
            )


def _over_the_range(found: Speciation) -> tuple[Speciation, str]:
    """The speciation with a row for each T and a column for each molality; and its pressure."""
    hottest, bar = max(_USUAL_KELVIN, np.max(found.solvent.kelvin)), found.solvent.bar
    kelvin = np.linspace(273.15, hottest, 16)[:, None]
    least = np.maximum(iapws.water(kelvin, iapws.SATURATION).bar, ATMOSPHERE)
    given = 0.0 if bar is None else float(np.max(bar))
    is_isobar = (
        given
        > max(ATMOSPHERE, iapws.water(np.max(found.solvent.kelvin), iapws.SATURATION).bar) * 1.001
    )
    with warnings.catch_warnings(action="ignore", category=RangeWarning):
        whole = speciate(
            salt=found.ions.formula(found.ions.formula_unit),
            a_angstrom=found.a_angstrom,
            size_ratio=found.size_ratio,
            bond_length=found.bond_length,
            largest=found.gas.settings.largest,
            molality=_MOLALITIES,
            kelvin=kelvin,
            bar=np.maximum(least, given) if is_isobar else least,
        )
    lowest = f"{given:g} bar" if is_isobar else "1 atm"
    return whole, f"{lowest} or the vapor pressure, whichever is higher"


@dataclass(frozen=True)
class _Fitter:
    """PHREEQC's forms, fitted to a speciation over T and molality."""

    whole: Speciation

    def _log_K(self, species: Species) -> Floats:
        """Molal, at each T. It follows from the dilute species and their activity coefficients."""
        whole = self.whole

        def ln_activity(each: Species) -> Floats:
            return np.log(whole.concentrations[each][:, 0]) + whole.gas.species_ln_gamma[each][:, 0]

        free = species[0] * ln_activity((1, 0)) + species[1] * ln_activity((0, 1))
        return (ln_activity(species) - free) / math.log(10)

    def _ln_gamma(self, species: Species, a: float, b: float) -> Floats:
        whole, ions = self.whole, self.whole.ions
        strength = sum(c * ions.charge(each) ** 2 for each, c in whole.concentrations.items()) / 2
        kappa = whole.gas.kappa / whole.a_angstrom
        bjerrum = ions.scales(whole.solvent.dielectric, 1.0).bjerrum_angstrom(whole.solvent.kelvin)
        screened = ions.charge(species) ** 2 * bjerrum * kappa / (2 + 2 * kappa * a)
        return math.log(10) * b * strength - screened

    def entry(self, species: Species, offset: Floats | float) -> tuple[_Entry, Floats]:
        """The entry whose ln gamma is nearest to ours plus `offset`, and what it adds to ours."""
        whole, ours = self.whole, self.whole.gas.species_ln_gamma[species]
        bond = whole.gas.settings.bond_length * whole.a_angstrom

        def misses(values: Floats) -> Floats:
            return self._ln_gamma(species, *values) - ours - offset

        def cost(
            values: Floats,
        ) -> Floats:  # Its last term keeps an a that does not matter in place.
            return np.append(misses(values)[whole.in_range], 1e-4 * (values[0] - bond))

        gamma = least_squares(cost, [bond, 0], bounds=([0, -np.inf], np.inf)).x.round(4)
        T, log_K = whole.solvent.kelvin[:, 0], self._log_K(species)
        terms = np.column_stack([T**0, T, 1 / T, np.log10(T), T**-2, T**2])
        analytic = np.linalg.lstsq(terms / terms[-1], log_K)[0] / terms[-1]
        miss = terms @ analytic - log_K
        total = np.abs(math.log(10) * miss[:, None] - misses(gamma))[whole.in_range].max()
        return _Entry(analytic, gamma, np.abs(miss).max(), total), misses(gamma) + offset


def _name(ions: IonPair, species: Species) -> str:
    charge = ions.charge(species)
    suffix = {0: "", 1: "+", -1: "-"}.get(charge, f"{charge:+}")
    return ions.formula(species) + suffix


def phreeqc_input(found: Speciation) -> str:
    """A block SOLUTION_SPECIES for this salt in water, from 0 to 300 °C and to 0.01 mol/kg.

    It reaches on to the speciation's own T, if that is higher. Comments give each species' misfit.

    Raises:
        InputError: PHREEQC cannot represent this solvent, state, bond or salt.

    Warns:
        RangeWarning: PHREEQC's activity model misses a species with 1% of the ions by over 3%.
    """
    _refuse_unless_representable(found)
    whole, pressure = _over_the_range(found)
    if not whole.in_range[:, 0].all():
        raise InputError("this salt is out of the gas's range even when dilute, so it has no block")
    fitter, ions = _Fitter(whole), found.ions
    (cation, of_cation), (anion, of_anion) = (fitter.entry(each, 0.0) for each in ((1, 0), (0, 1)))
    entries = {(1, 0): cation, (0, 1): anion} | {
        (n, m): fitter.entry((n, m), n * of_cation + m * of_anion)[0]
        for (n, m), shares in whole.shares.items()
        if n and m and shares[whole.in_range].max() > _LEAST_SHARE
    }
    reach = min(np.max(whole.concentration * whole.in_range, axis=1))
    bond = described_bond(found.bond_length, found.a_angstrom).replace("Å", "A")
    about = (
        f"{ions} as charged spheres, by clustermc {__version__}: a = {found.a_angstrom:.5g} A, "
        f"size ratio {found.size_ratio:.4g}, {bond}. Fitted from 0 to "
        f"{whole.solvent.kelvin.max() - 273.15:g} C, at {pressure}, and up to {reach:g} mol/kg. "
        "The constants hold only with these activity coefficients, those of the free ions "
        "included. Use a database without PITZER, SIT or LLNL blocks, and no other complexes of "
        "these two ions."
    )
    lines = [
        *textwrap.wrap(about, 98, initial_indent="# ", subsequent_indent="# "),
        "SOLUTION_SPECIES",
    ]
    for species, entry in entries.items():
        counts = zip(species, ((1, 0), (0, 1)), strict=True)
        reactants = [f"{n if n > 1 else ''}{_name(ions, each)}" for n, each in counts if n]
        lines += [f"{' + '.join(reactants)} = {_name(ions, species)}"]
        lines += ["    -gamma {:g} {:g}".format(*entry.gamma)]
        if all(species):
            lines += ["    -analytic " + " ".join(f"{each:.12e}" for each in entry.analytic)]
        lines += [
            f"    # Largest misfit: {entry.log_K_misfit:.1g} in log K, {entry.misfit:.1%} in all"
        ]
        if entry.misfit > _TOLERANCE and whole.shares[species][whole.in_range].max() > 0.01:
            message = (
                f"PHREEQC's activity model misses {ions.name(species)} by up to {entry.misfit:.0%}"
            )
            warnings.warn(message, RangeWarning, stacklevel=2)
    return "\n".join([*lines, ""])
