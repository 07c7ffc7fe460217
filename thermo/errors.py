"""The exceptions of thermo. Those that clustermc has too are the very same classes."""

from clustermc.errors import ClusterMCError as ThermoError
from clustermc.errors import (
    FitWarning,
    InputError,
    NotConvergedError,
    OutsideTableError,
    RangeWarning,
    SupercriticalError,
)

__all__ = [
    "FitWarning",
    "InputError",
    "NoCriticalPointError",
    "NoSolutionError",
    "NotConvergedError",
    "OutsideTableError",
    "RangeWarning",
    "SupercriticalError",
    "ThermoError",
]


class NoCriticalPointError(ThermoError, RuntimeError):
    """The source has no critical point at any temperature that it covers."""


class NoSolutionError(NotConvergedError, OutsideTableError):
    """The integral equation has no physical solution at this state."""
