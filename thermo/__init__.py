"""z:1 ionic fluids: an equation fitted to simulation, the DHBjCIHC theory and a gas of clusters."""

from thermo.errors import (
    FitWarning,
    InputError,
    NoCriticalPointError,
    NotConvergedError,
    OutsideTableError,
    RangeWarning,
    SupercriticalError,
    ThermoError,
)
from thermo.gas.model import ClusterGas
from thermo.gas.results import GasState
from thermo.model import Model
from thermo.real_units import RealUnits
from thermo.reference.fluid import ReferenceFluid
from thermo.reference.making import fit_reference
from thermo.reference.report import ReferenceFit
from thermo.reference.results import ReferenceCoexistence, ReferenceCriticalPoint, ReferenceState
from thermo.results import Coexistence, CriticalPoint, Locus, Spinodal, State
from thermo.salts.fit import ContactFit, fit_contact_distance
from thermo.salts.solution import SaltSolution, salt_solution
from thermo.salts.speciation import Speciation, speciate
from thermo.sources.comparison import Isotherm, compare
from thermo.sources.interface import Source
from thermo.sources.simulated import SimulatedFluid

__all__ = [
    "ClusterGas",
    "Coexistence",
    "ContactFit",
    "CriticalPoint",
    "FitWarning",
    "GasState",
    "InputError",
    "Isotherm",
    "Locus",
    "Model",
    "NoCriticalPointError",
    "NotConvergedError",
    "OutsideTableError",
    "RangeWarning",
    "RealUnits",
    "ReferenceCoexistence",
    "ReferenceCriticalPoint",
    "ReferenceFit",
    "ReferenceFluid",
    "ReferenceState",
    "SaltSolution",
    "SimulatedFluid",
    "Source",
    "Speciation",
    "Spinodal",
    "State",
    "SupercriticalError",
    "ThermoError",
    "compare",
    "fit_contact_distance",
    "fit_reference",
    "salt_solution",
    "speciate",
]
