"""The exceptions and warnings of clustermc."""


class ClusterMCError(Exception):
    """Base of every error that clustermc raises on purpose."""


class InputError(ClusterMCError, ValueError):
    """An argument is malformed or lies beyond a stated limit."""


class NoCutoffError(ClusterMCError, ValueError):
    """dK/dR has no interior minimum, so the optimal cutoff does not exist."""


class NotConvergedError(ClusterMCError, RuntimeError):
    """A calculation ended with no result that can be trusted."""


class TableError(ClusterMCError, ValueError):
    """A file is missing, damaged, no table at all, or written in a newer format."""


class OutsideTableError(TableError):
    """The table does not hold the cluster or the temperature asked for."""


class OutputError(ClusterMCError, OSError):
    """A file cannot be written, or exists and may not be replaced."""


class ConvergenceWarning(UserWarning):
    """A result is less precise than requested; it carries the error that it did reach."""
