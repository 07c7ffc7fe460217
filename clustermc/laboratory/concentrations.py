"""Between the molar scale of a model and the molal scale of a laboratory.

A model of ions in a continuum holds the solvent's chemical potential fixed, and so stands under the
osmotic pressure (McMillan and Mayer). A chemist works at 1 atm (Lewis and Randall). With molarities
c, molalities m, partial molar volumes V and the solvent's density d, an incompressible solution has

    ln gamma_i = ln y_i - V_i Phi sum(c) + ln(c_i / (m_i d))        phi = Phi (1 - sum(c V))

where y and Phi are the model's activity and osmotic coefficients.
"""

from typing import Any, NamedTuple, cast

import numpy as np

from clustermc.errors import InputError
from clustermc.support.arguments import check
from clustermc.support.arguments.spelling import named
from clustermc.support.numerics.arrays import Floats

_NOTED_SHARE = 0.005
_MOST_SHARE = 0.7  # Of the volume, that a solute may take or give back.


class Volumes(NamedTuple):
    """Apparent molar volumes in L/mol, after Masson: `limits` + `slopes` sqrt(I), I in mol/kg.

    Solutes run along a last axis. A unit molality of each adds its one of `strengths` to I.
    """

    limits: Any
    slopes: Any = 0.0
    strengths: Any = 0.0

    def _root(self, molality: Floats) -> Floats:
        return np.sqrt((molality * self.strengths).sum(axis=-1, keepdims=True))

    def taken(self, molality: Floats) -> Floats:
        """The litres that the solutes add to a kilogram of solvent."""
        apparent = self.limits + self.slopes * self._root(molality)
        return (molality * apparent).sum(axis=-1, keepdims=True)

    def partial(self, molality: Floats) -> Floats:
        """The derivative of that in each molality."""
        root, weight = self._root(molality), (molality * self.slopes).sum(axis=-1, keepdims=True)
        return self.limits + self.slopes * root + weight * self.strengths / (2 * root + 1e-300)


class Amounts(NamedTuple):
    """Concentrations of solutes along a last axis, on both scales, and which of them was given."""

    molality: Floats
    molarity: Floats
    is_molal: bool
    #: The molarities at which the model is solved. They differ only where a fit took in a volume.
    solved_at: Floats
    #: The share of the volume that is the solutes', by their partial volumes.
    taken: Any = 0.0
    #: What takes the model's values to the scale that was given: ln gamma_i loses Phi times the
    #: first and then the second, and Phi is multiplied by the third.
    conversion: tuple[Any, Any, Any] = (0.0, 0.0, 1.0)
    #: A guess at the share of the volume that the solutes take, as far as that is neglected.
    neglected: Any = 0.0

    @property
    def given(self) -> Floats:
        """The concentrations as they were given."""
        return self.molality if self.is_molal else self.molarity

    @property
    def unit(self) -> str:
        """The unit of `given`."""
        return "mol/kg" if self.is_molal else "mol/L"

    @property
    def note(self) -> str:
        """A word on the neglected volume, where it matters."""
        share = np.ravel(self.neglected)[np.abs(self.neglected).argmax()]
        if abs(share) < _NOTED_SHARE:
            return ""
        scale = "molarity" if self.is_molal else "molality"
        way = "high" if (share > 0) == self.is_molal else "low"
        return (
            f"the volume of the salt is neglected: the {scale} is too {way}, for a usual salt by "
            f"up to about {min(abs(share), 1):.0%}; to correct that, give "
            f"{named('solution_density')} or a molar volume"
        )

    def ln_gamma(self, ln_y: Floats, Phi: Any) -> Floats:
        """That of each solute on the scale that was given, from the model's values."""
        return ln_y - np.asarray(Phi)[..., None] * self.conversion[0] - self.conversion[1]

    def osmotic_coefficient(self, Phi: Any) -> Any:
        """That on the scale that was given."""
        return Phi * self.conversion[2]


def solvent_activity(amounts: Amounts, Phi: Any, molar_mass: float) -> Any:
    """From the model's osmotic coefficient and the solvent's g/mol."""
    return np.exp(-Phi * (1 - amounts.taken) * amounts.molality.sum(axis=-1) * molar_mass / 1000)


def one_scale(molality: Any, molarity: Any) -> tuple[Floats, bool]:
    """Whichever is given, checked, and whether it is the molality."""
    if (molality is None) == (molarity is None):
        raise InputError("give exactly one of molality and molarity")
    name, unit = ("molality", "mol/kg") if molarity is None else ("molarity", "mol/L")
    values = check.array(name, molality if molarity is None else molarity)
    if values.min() < 0:
        raise InputError(f"{name} must not be negative, got {values.min():g} {unit}")
    return values, molarity is None


def volumes_from_density(
    given: Floats, is_molal: bool, density: Any, solution_density: Any, molar_masses: Any
) -> Volumes:
    """The mean apparent volume of the solutes at each state. Densities are in kg/L."""
    measured = check.array("solution_density in kg/L", solution_density, 0.001, 30)
    kilograms, total = (given * molar_masses).sum(axis=-1) / 1000, given.sum(axis=-1)
    measured = check.broadcast(solution_density=measured, concentrations=total)[0]
    if measured.shape != total.shape:
        raise InputError("give one solution_density for each concentration")
    solvent, litres = (1.0, (1 + kilograms) / measured) if is_molal else (measured - kilograms, 1.0)
    return Volumes(((litres - solvent / density) / np.where(total, total, np.inf))[..., None])


def on_both_scales(given: Floats, is_molal: bool, density: Any, volumes: Volumes | None) -> Amounts:
    """The amounts of solutes along a last axis, in a solvent whose density is in kg/L."""
    density, swelling = np.asarray(density)[..., None], np.ones(1)
    molality = given if is_molal else given / density
    for _ in range(0 if volumes is None else 1 if is_molal else 100):
        swelling = 1 + density * cast(Volumes, volumes).taken(molality)
        if not np.all((1 - _MOST_SHARE < swelling) & (swelling < 1 / (1 - _MOST_SHARE))):
            raise InputError(
                "the solutes would take most of the volume, or give it back: a molar volume is in "
                "cm3/mol, and a solution's density in kg/L"
            )
        molality = given if is_molal else given * swelling / density
    molarity = given * density / swelling if is_molal else given
    amounts = Amounts(molality, molarity, is_molal, molarity)
    if volumes is None:
        return amounts
    partial = volumes.partial(molality)
    taken, total = (molarity * partial).sum(-1), molarity.sum(-1, keepdims=True)
    if not is_molal:
        return amounts._replace(taken=taken)
    return amounts._replace(taken=taken, conversion=(total * partial, np.log(swelling), 1 - taken))
