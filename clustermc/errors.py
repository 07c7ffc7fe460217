"""The exceptions and warnings of clustermc."""


class ClusterMCError(Exception):
    """Base of every error that clustermc raises on purpose."""


#: Ends a message about a missing optimal cutoff. A command puts itself in place of the backticks.
USE_BJERRUM = 'use the rule for every T (in Python, cutoff="bjerrum"): `{}--cutoff bjerrum`'


class InputError(ClusterMCError, ValueError):
    """An argument is malformed or lies beyond a stated limit."""


class AbsentClusterError(InputError):
    """Under the rule "bjerrum" the cluster does not exist here, so it has no configurations."""


class NoCutoffError(ClusterMCError, ValueError):
    """dK/dR has no interior minimum, so the optimal cutoff does not exist."""


class NotConvergedError(ClusterMCError, RuntimeError):
    """A calculation ended with no result that can be trusted."""


class OnePhaseError(NotConvergedError, InputError):
    """Coexistence was asked for at or above the critical temperature."""


class TableError(ClusterMCError, ValueError):
    """A file is missing, damaged, no table at all, or written in a newer format."""


class OutsideTableError(TableError):
    """The table does not hold the cluster or the temperature asked for."""


class OutputError(ClusterMCError, OSError):
    """A file cannot be written, or exists and may not be replaced."""


class ConvergenceWarning(UserWarning):
    """A result is less precise than requested; it carries the error that it did reach."""
