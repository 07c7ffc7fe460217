"""The DHBjCIHC theory of z:1 ionic fluids, on the tables of clustermc."""

from thermo.errors import (
    InputError,
    NoCriticalPointError,
    NotConvergedError,
    OutsideTableError,
    SupercriticalError,
    ThermoError,
)
from thermo.model import Model
from thermo.real_units import RealUnits
from thermo.results import Coexistence, CriticalPoint, Locus, Spinodal, State

__all__ = [
    "Coexistence",
    "CriticalPoint",
    "InputError",
    "Locus",
    "Model",
    "NoCriticalPointError",
    "NotConvergedError",
    "OutsideTableError",
    "RealUnits",
    "Spinodal",
    "State",
    "SupercriticalError",
    "ThermoError",
]
