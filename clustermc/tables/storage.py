"""The file of a table."""

from dataclasses import replace
from os import PathLike

from clustermc.cutoffs.rules import CutoffRule
from clustermc.errors import OutsideTableError
from clustermc.support.storage import hdf5
from clustermc.support.storage.tree import Tree
from clustermc.tables.collection import Tables

FORMAT = hdf5.Format(
    name="clustermc association constants",
    noun="table",
    newest_version=2,
    units="lengths in a; T is D a k_B T / (z q_0^2); K in a^(3m); errors are one standard error",
    sections=("clusters", "tetramer_fits"),
    shipped="association_constants.h5",
)


_BJERRUM = replace(FORMAT, shipped="association_constants_bjerrum.h5")


def as_tree(tables: Tables) -> Tree:
    """All that the file holds, under the lowest format version that can hold it."""
    is_newer = tables.settings.shapes or tables.settings.cutoff == "bjerrum"
    return FORMAT.sealed(tables, 2 if is_newer else 1)


def save_tables(tables: Tables, path: str | PathLike[str], force: bool = False) -> None:
    """Write the table beside `path` and rename it into place."""
    hdf5.write(as_tree(tables), path, force)


def load_tables(
    path: str | PathLike[str] | None = None, cutoff: str | float | None = None
) -> Tables:
    """Read a table file, or one shipped with the package, and check its checksums.

    `cutoff` chooses between the shipped tables, "optimal" (the default) and "bjerrum". A file must
    have been made with it.

    Raises:
        TableError: the file is missing, damaged, altered, no table, or in a newer format.

    Examples:
        >>> round(float(load_tables().ln_K(m=1, z=1, T=0.05)), 5)
        19.77798
    """
    rule = None if cutoff is None else str(CutoffRule.parse(cutoff))
    if path is None and rule not in (None, "optimal", "bjerrum"):
        raise OutsideTableError(
            f"no table with the cutoff {rule} is shipped: "
            f"make one with `clustermc regen --cutoff {rule}`"
        )
    return (_BJERRUM if rule == "bjerrum" else FORMAT).load(path, Tables).made_with(rule)
