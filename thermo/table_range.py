"""What to tell a caller whose temperature the constants do not cover."""

from typing import TYPE_CHECKING

from clustermc.errors import USE_BJERRUM
from clustermc.support.arguments import limits
from clustermc.support.numerics.arrays import Floats
from thermo.errors import OutsideTableError

if TYPE_CHECKING:
    from thermo.theory.free_energy import Fluid


def require(fluid: "Fluid", T: Floats) -> None:
    """Raise OutsideTableError unless every species is known at these temperatures."""
    low, high = fluid.T_range
    for outside in T[(low * (1 - 1e-12) > T) | (high * (1 + 1e-12) < T)][:1]:
        advice = "run `clustermc regen` with a lower --T-min" if outside < low else remedy(fluid)
        raise OutsideTableError(
            f"T = {outside:.6g} is outside the range {low:.6g} to {high:.6g} in which the "
            f"constants for z = {fluid.z} are known: {advice}"
        )


def remedy(fluid: "Fluid") -> str:
    """What to do for a temperature above the range."""
    constants = [each.constant for each in fluid.species if each.constant]
    if any(constant.form for constant in constants):
        return "take them from the table, and not from a closed form"
    if not constants or fluid.T_range[1] >= limits.MAX_TEMPERATURE:
        return "choose a lower T"
    wider = "run regen with a higher --T-max"
    if constants[0].curve.cutoff != "optimal":
        return wider
    return f"{wider} as far as the optimal cutoff exists, or {USE_BJERRUM.format('')}"
