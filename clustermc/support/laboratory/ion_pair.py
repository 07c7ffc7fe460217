"""The two ions of a salt: their charges and sizes, and the names of the species that they form."""

import math
import re
from dataclasses import dataclass
from typing import Any

from clustermc.errors import InputError
from clustermc.support.arguments import check, limits
from clustermc.support.arguments.spelling import named
from clustermc.support.laboratory.charges import charge_pair
from clustermc.support.laboratory.formulas import ions_of
from clustermc.support.laboratory.units import Scales

#: The numbers of cations and of anions.
Species = tuple[int, int]


def _repeated(formula: str, count: int) -> str:
    if count < 2:
        return formula * count
    return f"{formula}{count}" if re.fullmatch("[A-Z][a-z]?", formula) else f"({formula}){count}"


@dataclass(frozen=True)
class IonPair:
    """A cation and an anion. Without a known salt their formulas are M and X."""

    charges: tuple[int, int]
    formulas: tuple[str, str] = ("M", "X")

    @classmethod
    def checked(cls, charges: Any, salt: str | None) -> "IonPair":
        """The ions of a salt's formula, or of its charges. Given both, they must agree."""
        ions = ions_of(str(salt)) if salt else None
        if ions is None:
            if charges is None:
                unknown = f"the ions of {salt!r} are not known: " if salt else ""
                raise InputError(
                    f"{unknown}give {named('charges') if salt else named('charges', 'salt')}"
                )
            return cls(charge_pair(charges))
        formulas, own = (ions[0].formula, ions[1].formula), (ions[0].charge, ions[1].charge)
        if charges is not None and charge_pair(charges) != own:
            raise InputError(f"{salt} has the charges {own}, and not {charge_pair(charges)}")
        return cls(own, formulas)

    @property
    def z(self) -> float:
        """The cation's charge over the size of the anion's, which may be below 1."""
        return self.charges[0] / -self.charges[1]

    @property
    def formula_unit(self) -> Species:
        """The smallest neutral species."""
        common = math.gcd(*self.charges)
        return -self.charges[1] // common, self.charges[0] // common

    def scales(self, dielectric: Any, a_angstrom: Any) -> Scales:
        """The reduced units in this solvent, at this contact distance."""
        return Scales(self.z, dielectric, a_angstrom, -self.charges[1])

    def charge(self, species: Species) -> int:
        """A species' net charge."""
        return species[0] * self.charges[0] + species[1] * self.charges[1]

    def formula(self, species: Species) -> str:
        """A species' formula without its charge."""
        return "".join(map(_repeated, self.formulas, species))

    def name(self, species: Species) -> str:
        """A species' formula with its charge.

        >>> IonPair.checked(None, "MgSO4").name((1, 2))
        'Mg(SO4)2^2-'
        """
        charge = self.charge(species)
        size = abs(charge) if abs(charge) > 1 else ""
        return self.formula(species) + (f"^{size}{'+-'[charge < 0]}" if charge else "")

    def __str__(self) -> str:
        return f"{self.name((1, 0))} and {self.name((0, 1))}"


def contact_and_ratio(
    a_angstrom: Any, cation_angstrom: Any, anion_angstrom: Any, size_ratio: Any = None
) -> tuple[float, float]:
    """The contact distance in angstrom and the size ratio, from it or from the two diameters."""
    diameters = {"cation_angstrom": cation_angstrom, "anion_angstrom": anion_angstrom}
    count = sum(each is not None for each in diameters.values())
    if count != (2 if a_angstrom is None else 0) or (count and size_ratio is not None):
        raise InputError(
            f"give {named('a_angstrom')}, or else both {named(*diameters, joint='and')}"
        )
    if count:
        cation, anion = (check.positive(*each) for each in diameters.items())
        a_angstrom, size_ratio = (cation + anion) / 2, cation / anion
    return check.positive("a_angstrom", a_angstrom), 1.0 if size_ratio is None else size_ratio


def reduced_T(ions: IonPair, a_angstrom: float, kelvin: Any, dielectric: Any) -> Any:
    """kT over the attraction at contact, if that is within the range of the samplers."""
    T = kelvin / ions.scales(dielectric, a_angstrom).kelvin
    return check.array("the reduced T", T, limits.MIN_TEMPERATURE, limits.MAX_TEMPERATURE)
