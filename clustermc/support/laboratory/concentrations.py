"""Between the molar scale of a model and the molal scale of a laboratory.

A model of ions in a continuum holds the solvent's chemical potential fixed, and so stands under the
osmotic pressure (McMillan and Mayer). A chemist works at 1 atm (Lewis and Randall). With molarities
c, molalities m, partial molar volumes V and the solvent's density d, an incompressible solution has

    ln gamma_i = ln y_i - V_i Phi sum(c) + ln(c_i / (m_i d))        phi = Phi (1 - sum(c V))

where y and Phi are the model's activity and osmotic coefficients.
"""

from typing import Any, NamedTuple

import numpy as np

from clustermc.errors import InputError
from clustermc.support.arguments import check
from clustermc.support.arguments.spelling import named
from clustermc.support.numerics.arrays import Floats

_USUAL_VOLUME = 0.01  # L for a mole of ions. NaCl has 0.009, CaCl2 0.008 and KI 0.023.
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
    """Concentrations on both scales, and which of them was given.

    They are those of one salt, or of several solutes along a last axis, which `partial` has too.
    """

    molality: Floats
    molarity: Floats
    is_molal: bool
    #: A guess at the share of the volume that the solutes take, as far as that is neglected.
    neglected: Floats
    #: V_i sum(c), with the volume of one particle and the molarity of all.
    partial: Any = 0.0
    #: The solution's volume over that of its solvent alone.
    swelling: Any = 1.0
    #: The share of the volume that is the solutes', by their partial volumes.
    taken: Any = 0.0

    @property
    def given(self) -> Floats:
        """The concentration as it was given."""
        return self.molality if self.is_molal else self.molarity

    @property
    def unit(self) -> str:
        """The unit of `given`."""
        return "mol/kg" if self.is_molal else "mol/L"

    @property
    def note(self) -> str:
        """A word on the neglected volume, where it matters."""
        if (share := self.neglected.max()) < _NOTED_SHARE:
            return ""
        fault = "molarity is too high" if self.is_molal else "molality is too low"
        return (
            f"the volume of the salt is neglected: at {self.given.max():g} {self.unit} the {fault} "
            f"by about {min(share, 1):.0%} for a usual salt, and by more for large ions; to "
            f"correct that, give {named('solution_density')} or a molar volume"
        )

    def molal_ln_gamma(self, ln_y: Any, Phi: Any) -> Any:
        """ln gamma on the molal scale, from the model's values."""
        if np.ndim(ln_y) > np.ndim(Phi):
            return ln_y - Phi[..., None] * self.partial - np.log(self.swelling)[..., None]
        return ln_y - Phi * self.partial - np.log(self.swelling)

    def molal_osmotic(self, Phi: Any) -> Any:
        """The osmotic coefficient on the molal scale."""
        return Phi * (1 - self.taken)


def solvent_activity(phi: Any, molality_of_ions: Any, molar_mass: float | None) -> Any:
    """From the molal osmotic coefficient and the solvent's g/mol; None if that is not known."""
    return molar_mass and np.exp(-phi * molality_of_ions * molar_mass / 1000)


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


def mixed_amounts(
    given: Floats, is_molal: bool, density: Any, volumes: Volumes | None, particles: Any = 1
) -> Amounts:
    """Both scales for solutes along a last axis, each of which gives so many `particles`."""
    density = np.asarray(density)[..., None]
    molality = given if is_molal else given / density
    if volumes is None:
        molarity = given * density if is_molal else given
        guess = (molarity * particles).sum(axis=-1) * _USUAL_VOLUME
        return Amounts(molality, molarity, is_molal, guess)
    for _ in range(1 if is_molal else 100):
        swelling = 1 + density * volumes.taken(molality)
        if not np.all((1 - _MOST_SHARE < swelling) & (swelling < 1 / (1 - _MOST_SHARE))):
            raise InputError(
                "the solutes would take most of the volume, or give it back: a molar volume is in "
                "cm3/mol, and a solution's density in kg/L"
            )
        molality = given if is_molal else given * swelling / density
    molarity = given * density / swelling if is_molal else given
    partial = volumes.partial(molality)
    taken, total = (molarity * partial).sum(-1), (molarity * particles).sum(-1, keepdims=True)
    scales = molality, molarity, is_molal
    return Amounts(*scales, 0 * taken, total * partial / particles, swelling[..., 0], taken)


def amounts(
    molality: Any,
    molarity: Any,
    density: Any,
    ions: int,
    molar_volume: Any = None,
    solution_density: Any = None,
    molar_mass: Any = None,
) -> Amounts:
    """Both scales for one salt, which has so many `ions` to its formula.

    Args:
        density, solution_density: of the solvent and of the solution, in kg/L.
        molar_volume, molar_mass: of the salt, in cm3/mol and g/mol.
    """
    values, is_molal = one_scale(molality, molarity)
    given, volumes = values[..., None], None
    if solution_density is not None:
        if molar_volume is not None or molar_mass is None:
            raise InputError(
                f"{named('solution_density')} needs {named('molar_mass')}, and takes the place of "
                f"{named('molar_volume')}"
            )
        mass = check.within("molar_mass in g/mol", molar_mass, 1, 1e6)
        volumes = volumes_from_density(given, is_molal, density, solution_density, mass)
    elif molar_volume is not None:
        volumes = Volumes(check.finite("molar_volume", molar_volume) / 1000)
    found = mixed_amounts(given, is_molal, density, volumes, ions)
    partial = found.partial[..., 0] if volumes else 0.0
    return found._replace(
        molality=found.molality[..., 0], molarity=found.molarity[..., 0], partial=partial
    )
