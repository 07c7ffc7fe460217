"""The file of a table."""

from dataclasses import replace
from functools import cache
from os import PathLike
from pathlib import Path

from clustermc.cutoffs.rules import CutoffRule
from clustermc.errors import OutsideTableError
from clustermc.support.storage import files, hdf5
from clustermc.support.storage.tree import Tree
from clustermc.tables.collection import Tables

_FORMAT = hdf5.Format(
    name="clustermc association constants",
    noun="table",
    newest_version=2,
    units="lengths in a; T is D a k_B T / (z q_0^2); K in a^(3m); errors are one standard error",
    sections=("clusters", "tetramer_fits"),
)


_SHIPPED = {"optimal": "association_constants.h5", "bjerrum": "association_constants_bjerrum.h5"}


def as_tree(tables: Tables) -> Tree:
    """All that the file holds, under the lowest format version that can hold it."""
    return _FORMAT.sealed(
        tables, 2 if tables.settings.shapes or tables.settings.cutoff == "bjerrum" else 1
    )


def save_tables(tables: Tables, path: str | PathLike[str], force: bool = False) -> None:
    """Write the table beside `path` and rename it into place."""
    hdf5.write(as_tree(tables), path, force)


def _read(path: Path, origin: str) -> Tables:
    return replace(_FORMAT.read(path, Tables), origin=origin)


@cache
def _shipped(rule: str) -> Tables:
    return _read(files.shipped(_SHIPPED[rule]), "the shipped table")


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
    if path is not None:
        return _read(Path(path), str(path)).made_with(rule)
    if rule is not None and rule not in _SHIPPED:
        raise OutsideTableError(
            f"no table with the cutoff {rule} is shipped: "
            f"make one with `clustermc regen --cutoff {rule}`"
        )
    return _shipped(rule or "optimal")
