"""The exceptions of thermo."""

from clustermc import errors
from clustermc.support.arguments.checks import Checks


class ThermoError(Exception):
    """Base of every error that thermo raises on purpose."""


class InputError(ThermoError, ValueError):
    """An argument is malformed, out of range, or at odds with another."""


class OutsideTableError(ThermoError, errors.OutsideTableError):
    """The table lacks a cluster or a temperature that the calculation needs."""


class SupercriticalError(ThermoError, ValueError):
    """Two phases were asked for at or above the critical temperature."""


class NoCriticalPointError(ThermoError, RuntimeError):
    """The fluid is stable at every temperature in the table."""


class NotConvergedError(ThermoError, RuntimeError):
    """A solver ended without a solution."""


class FitWarning(UserWarning):
    """A fit to measurements is poor, or its result sits at a bound."""


class RangeWarning(UserWarning):
    """A model is used where it is known to be far from the fluid that it describes."""


#: The shared argument checks, raising this package's error.
check = Checks(InputError)
