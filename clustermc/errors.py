"""The exceptions and warnings of both packages."""


class ClusterMCError(Exception):
    """Base of every error that clustermc or thermo raises on purpose."""


class InputError(ClusterMCError, ValueError):
    """An argument is malformed, beyond a stated limit, or at odds with another."""


class AbsentClusterError(InputError):
    """The rule "bjerrum" has no such cluster here, and so no configurations of it."""


class NoCutoffError(ClusterMCError, ValueError):
    """dK/dR has no interior minimum, so the optimal cutoff does not exist."""


class NotConvergedError(ClusterMCError, RuntimeError):
    """A calculation ended with no result that can be trusted."""


class SupercriticalError(ClusterMCError, ValueError):
    """Two phases were asked for at or above the critical temperature."""


class OnePhaseError(NotConvergedError, InputError, SupercriticalError):
    """Two phases were asked of a stored run, at or above its own critical temperature."""


class TableError(ClusterMCError, ValueError):
    """A file is missing, damaged, no table at all, or written in a newer format."""


class OutsideTableError(TableError):
    """The table does not hold the cluster, the fluid or the state that was asked for."""


class OutOfReachError(OutsideTableError, InputError):
    """The state lies beyond what stored runs, or an equation fitted to them, cover."""


class OutputError(ClusterMCError, OSError):
    """A file cannot be written, or exists and may not be replaced."""


class ConvergenceWarning(UserWarning):
    """A result is less precise than requested; it carries the error that it did reach."""


class RangeWarning(UserWarning):
    """A source is used where it is known to be poor, or where it cannot tell whether it is."""


class FitWarning(UserWarning):
    """A fit is poor, has a second solution, or its result sits at a bound."""
