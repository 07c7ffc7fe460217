"""Between molality and molarity."""

from typing import Any, NamedTuple

from clustermc.errors import InputError
from clustermc.support.arguments import check
from clustermc.support.numerics.arrays import Floats

_USUAL_VOLUME = 0.01  # L for a mole of ions. NaCl has 0.009, CaCl2 0.008 and KI 0.023.
_NOTED_SHARE = 0.005


class Amounts(NamedTuple):
    """A salt's concentration on both scales, and which of them was given."""

    molality: Floats
    molarity: Floats
    is_molal: bool
    #: A guess at the share of the volume that the salt takes, as far as that is neglected.
    neglected: Floats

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
            f"by about {min(share, 1):.0%} for a usual salt, and by more for large ions"
        )


def amounts(molality: Any, molarity: Any, density: Any, ions: int) -> Amounts:
    """Both scales from whichever is given, for this solvent density and `ions` to a formula."""
    if (molality is None) == (molarity is None):
        raise InputError("give exactly one of molality and molarity")
    name, unit = ("molality", "mol/kg") if molarity is None else ("molarity", "mol/L")
    values = check.array(name, molality if molarity is None else molarity)
    if values.min() < 0:
        raise InputError(f"{name} must not be negative, got {values.min():g} {unit}")
    molal, molar = (values, values * density) if molarity is None else (values / density, values)
    return Amounts(molal, molar, molarity is None, molar * ions * _USUAL_VOLUME)
