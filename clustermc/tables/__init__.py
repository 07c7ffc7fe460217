"""Tables of association constants. Reading one needs NumPy and h5py, and never Numba."""

from clustermc.errors import OutsideTableError, TableError
from clustermc.tables.collection import Tables
from clustermc.tables.curve import Curve
from clustermc.tables.storage import load_tables, save_tables

__all__ = ["Curve", "OutsideTableError", "TableError", "Tables", "load_tables", "save_tables"]
