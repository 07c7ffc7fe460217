"""Ionic fluids: a fitted equation, the DHBjCIHC theory, a gas of clusters, an integral equation."""

from thermo.errors import (
    FitWarning,
    InputError,
    NoCriticalPointError,
    NoSolutionError,
    NotConvergedError,
    OutsideTableError,
    RangeWarning,
    SupercriticalError,
    ThermoError,
)
from thermo.gas.model import ClusterGas
from thermo.gas.results import GasState
from thermo.hnc.electrolyte import Electrolyte
from thermo.hnc.fit import SaltFit, fit_salt
from thermo.hnc.fitted_salt import FittedSalt, load_salts, save_salts
from thermo.hnc.results import MixtureState
from thermo.hnc.source import IntegralEquation, IntegralState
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
    "Electrolyte",
    "FitWarning",
    "FittedSalt",
    "GasState",
    "InputError",
    "IntegralEquation",
    "IntegralState",
    "Isotherm",
    "Locus",
    "MixtureState",
    "Model",
    "NoCriticalPointError",
    "NoSolutionError",
    "NotConvergedError",
    "OutsideTableError",
    "RangeWarning",
    "RealUnits",
    "ReferenceCoexistence",
    "ReferenceCriticalPoint",
    "ReferenceFit",
    "ReferenceFluid",
    "ReferenceState",
    "SaltFit",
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
    "fit_salt",
    "load_salts",
    "salt_solution",
    "save_salts",
    "speciate",
]
