"""A mixture of ions in a solvent."""

import itertools
import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from clustermc.support.arguments import check
from clustermc.support.arguments.spelling import named
from clustermc.support.laboratory import concentrations, formulas, solvents, units
from clustermc.support.laboratory.concentrations import Amounts, Volumes
from clustermc.support.laboratory.solvents import Medium, medium
from clustermc.support.numerics.arrays import Floats
from thermo.errors import InputError, RangeWarning
from thermo.hnc import validity
from thermo.hnc.fitted_salt import FittedSalt, checked_salts
from thermo.hnc.kinds import Kinds
from thermo.hnc.results import MixtureState

_FINER = 2.2
_BAR = units.BOLTZMANN * units.AVOGADRO / units.LITRE / 1e5  # At 1 mol/L and 1 K.


class Electrolyte:
    """Up to 12 kinds of charged or neutral spheres, by the hypernetted-chain equation.

    Args:
        charges, diameters_angstrom: of each kind. Two kinds touch at the mean of their diameters.
        kelvin, dielectric, bar, density, solvent: the pure solvent, by default water at 25 °C.
            Arrays of them broadcast with the compositions.
        names: of the kinds. The default is A, B, C and so on.
        cores: "hard", or "wca" for the soft repulsion with sigma as the diameter and epsilon = kT.
            Those ions are replaced by hard ones of Barker and Henderson's diameter, in g too.
        molar_volumes, molar_masses: of each kind, in cm3/mol and g/mol, for the molal scale. The
            masses serve only with a solution's density, and are known for names such as "Na".

    Examples:
        >>> fluid = Electrolyte(charges=(1, 2, -1), diameters_angstrom=(4.4, 7, 3.6))
        >>> fluid.state(molarity=(0.15, 0.05, 0.25)).ln_gamma.round(2)
        array([-0.31, -1.19, -0.29])
    """

    def __init__(
        self,
        charges: ArrayLike,
        diameters_angstrom: ArrayLike,
        kelvin: Any = None,
        dielectric: Any = None,
        *,
        names: Sequence[str] | None = None,
        cores: str = "hard",
        bar: Any = None,
        density: Any = None,
        solvent: str | Medium | None = None,
        molar_volumes: ArrayLike | None = None,
        molar_masses: ArrayLike | None = None,
    ) -> None:
        self._kinds = kinds = Kinds.checked(charges, diameters_angstrom, names, cores)
        self.solvent = medium(kelvin, bar, dielectric, density, solvent)
        self._volumes: Volumes | None = None
        self._masses: Floats | None = None
        if molar_volumes is not None:
            volumes = check.columns(charges=charges, molar_volumes=molar_volumes)[1]
            self._volumes = Volumes(volumes / 1000)
        if molar_masses is not None:
            self._masses = check.columns(charges=charges, molar_masses=molar_masses)[1]
            check.array("molar_masses", self._masses, 0)
        pairs = itertools.product(*(np.flatnonzero(kinds.charges * s > 0) for s in (1, -1)))
        self._salts = {f"{kinds.names[i]}_{kinds.names[j]}": (int(i), int(j)) for i, j in pairs}
        self._fitted: Sequence[FittedSalt] = ()

    @classmethod
    def of_salts(cls, salts: Any) -> "Electrolyte":
        """A mixture of fitted salts, or of those in a file. `state` takes an amount for each salt.

        Salts share an anion of one name and diameter. Each keeps its own cation, which carries the
        salt's volume and its decrement, so only the mean ln gamma of a salt has a meaning.
        """
        salts = checked_salts(salts)
        first = salts[0]
        keys = [(s.ions[1], s.charges[1], s.anion_angstrom) for s in salts]
        anions = list(dict.fromkeys(keys))
        ions = [(s.ions[0], s.charges[0], s.cation_angstrom) for s in salts] + anions
        owners = [*salts, *(salts[keys.index(key)] for key in anions)]
        names, charges, diameters = zip(*ions, strict=True)
        unique = [
            name if names.count(name) == 1 else f"{name}({salt.name})"
            for name, salt in zip(names, owners, strict=True)
        ]
        name = first.solvent if solvents.is_known(first.solvent) else "a solvent"
        where = medium(first.kelvin, None, first.dielectric, first.density)
        fluid = cls(charges, diameters, names=unique, solvent=replace(where, name=name))
        fluid._salts = {
            s.name: (i, len(salts) + anions.index(keys[i])) for i, s in enumerate(salts)
        }
        fluid._take(salts)
        return fluid

    def _take(self, salts: Sequence[FittedSalt]) -> None:
        """Lay to each salt's cation what that salt has beyond its charges and diameters."""
        kinds, self._fitted = self._kinds, salts

        def on_cations(name: str, is_shared: bool = True) -> Floats:
            each = [
                (getattr(s, name) or 0) / (s.formula_unit[0] if is_shared else 1) for s in salts
            ]
            return np.append(each, np.zeros(len(kinds.names) - len(salts)))

        slopes, decrements = on_cations("slope", is_shared=False), on_cations("decrement")
        self._kinds = replace(kinds, slopes=slopes, decrements=decrements)
        if all(each.molar_mass for each in salts):
            self._masses = on_cations("molar_mass")
        if any(each.volume is not None for each in salts):
            litres = on_cations("volume") / 1000, on_cations("volume_slope") / 1000
            self._volumes = Volumes(*litres, kinds.charges**2 / 2)

    @property
    def names(self) -> tuple[str, ...]:
        """The kinds of ion, in the order of a result's last axis."""
        return self._kinds.names

    @property
    def components(self) -> tuple[str, ...]:
        """What `state` takes a concentration of: the kinds of ion, or the fitted salts."""
        return tuple(self._salts) if self._fitted else self.names

    def _in_order(self, amounts: Any) -> Any:
        """A dictionary or a table that has the components' names, as an array in their order."""
        if not hasattr(amounts, "keys") or set(amounts.keys()) != set(self.components):
            return amounts
        columns = {name: check.array(name, amounts[name]) for name in self.components}
        return np.stack(check.broadcast(**columns), axis=-1)

    def _of_ions(self, given: Floats, unit: str, balance: str | int | None) -> Floats:
        """Neutral concentrations of the kinds, from those of the components."""
        if given.shape[-1:] != (count := len(self.components),):
            if not (self._fitted and count == 1):
                raise InputError(
                    f"a composition needs {count} concentrations, for "
                    f"{', '.join(self.components)}: got the shape {given.shape}"
                )
            given = given[..., None]
        if not self._fitted:
            return self._kinds.neutral(given, unit, balance)
        if balance is not None:
            raise InputError(f"salts are neutral, and take no {named('balance')}")
        counts = np.zeros((count, len(self.names)))
        for row, salt in zip(counts, self._fitted, strict=True):
            row[list(self._salts[salt.name])] = salt.formula_unit
        return given @ counts

    def _molar_masses(self) -> Floats:
        if self._masses is not None:
            return self._masses
        if self._fitted or not all(map(formulas.is_ion, self.names)):
            raise InputError(
                f"{named('solution_density')} needs the molar masses: give them, or name the ions "
                "by their formulas, such as Na and SO4"
            )
        return np.array([formulas.molar_mass_of(name) for name in self.names])

    def _amounts(self, given: Floats, is_molal: bool, solution_density: Any) -> Amounts:
        density, volumes = self.solvent.density, self._volumes
        if is_molal or solution_density is not None:
            density = self.solvent.required_density("a molality")
        if solution_density is not None:
            volumes = concentrations.volumes_from_density(
                given, is_molal, density, solution_density, self._molar_masses()
            )
        return concentrations.mixed_amounts(
            given, is_molal, 1.0 if density is None else density, volumes
        )

    def _doubts(self, molarity: Floats, in_model: Any) -> tuple[Any, list[str]]:
        """Where the result is in range, and why it is not elsewhere."""
        strength, doubts = molarity @ self._kinds.charges**2 / 2, {validity.BEYOND: ~in_model}
        for index, salt in enumerate(self._fitted):
            if most := salt.ionic_strength:
                words = f"{salt.name} was fitted only up to an ionic strength of {most:.3g} mol/L"
                doubts[words] = (strength > most * (1 + 1e-3)) & (molarity[..., index] > 0)
        return ~np.any(list(doubts.values()), axis=0), [w for w, on in doubts.items() if on.any()]

    def state(
        self,
        molarity: ArrayLike | None = None,
        *,
        molality: ArrayLike | None = None,
        solution_density: ArrayLike | None = None,
        balance: str | int | None = None,
    ) -> MixtureState:
        """Solve at one composition, or at an array whose last axis runs over the `components`.

        Args:
            molarity, molality: in mol/L or mol/kg. Give one, and the result is on its scale. A kind
                with none has its activity coefficient as a trace. A dictionary or a DataFrame that
                has the components' names is read by them.
            solution_density: in kg/L at each composition, in place of the molar volumes.
            balance: the name or the place of an ion, whose amount is set so as to leave no charge.

        Raises:
            NoSolutionError: the ions attract too strongly for this equation.

        Warns:
            RangeWarning: some states are not `in_range`. They keep their values.
        """
        given, is_molal = concentrations.one_scale(*map(self._in_order, (molality, molarity)))
        given, where = (
            self._of_ions(given, "mol/kg" if is_molal else "mol/L", balance),
            self.solvent,
        )
        bjerrum = units.bjerrum_angstrom(where.kelvin, where.dielectric)
        bjerrum = check.broadcast(compositions=given[..., 0], solvents=bjerrum)[1]
        shape, kinds = bjerrum.shape, self._kinds
        given = np.broadcast_to(given, (*shape, len(kinds.names))).copy()
        amounts = self._amounts(given, is_molal, solution_density)
        solve = partial(kinds.solved, amounts.molarity.reshape(bjerrum.size, -1), bjerrum.ravel())
        solved = solve()

        ln_y, Phi = solved.ln_gamma.reshape(given.shape), solved.osmotic_coefficient.reshape(shape)
        phi, has_density = amounts.molal_osmotic(Phi), where.density is not None
        good, doubts = self._doubts(amounts.molarity, solved.in_range.reshape(shape))
        for doubt in doubts:
            warnings.warn(f"out of range: {doubt}", RangeWarning, stacklevel=2)
        notes = [where.note, *doubts, amounts.note if has_density else ""]
        if self._volumes and solution_density is None:
            notes += [f"{s.name}'s volume is neglected" for s in self._fitted if s.volume is None]
        mass = where.molar_mass if has_density else None
        return MixtureState(
            kinds.names,
            kinds.charges,
            where,
            scale="molal" if is_molal else "molar",
            molarity=amounts.molarity,
            molality=amounts.molality if has_density else None,
            ionic_strength=given @ kinds.charges**2 / 2,
            packing_fraction=solved.packing_fraction.reshape(shape)[()],
            ln_gamma=amounts.molal_ln_gamma(ln_y, Phi) if is_molal else ln_y,
            osmotic_coefficient=(phi if is_molal else Phi)[()],
            osmotic_pressure_bar=Phi * amounts.molarity.sum(axis=-1) * where.kelvin * _BAR,
            solvent_activity=concentrations.solvent_activity(phi, amounts.molality.sum(-1), mass),
            energy=solved.energy.reshape(shape)[()],
            in_range=good[()],
            notes=tuple(filter(None, notes)),
            _kinds=kinds,
            _salts=self._salts,
            _solved=solved,
            _finer=partial(solve, _FINER),
        )

    def __repr__(self) -> str:
        return f"Electrolyte of {', '.join(self.components)} in {self.solvent}"
