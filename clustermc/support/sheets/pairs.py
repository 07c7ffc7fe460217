"""Pair correlations as a table, in one form for a simulation and for the integral equation."""

import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from clustermc.errors import InputError
from clustermc.support.display.printing import rows_of
from clustermc.support.display.results import Columns
from clustermc.support.sheets import writing
from clustermc.support.storage import files


def pair_columns(
    names: Sequence[str], distance: str, r: Any, g: Any, errors: Any = None
) -> Columns:
    """The column `distance`, and one such as g_Na_Cl for each pair i <= j, a row of `g`."""
    columns = {distance: r}
    for row, pair in enumerate(itertools.combinations_with_replacement(names, 2)):
        columns[name := "_".join(["g", *pair])] = g[row]
        columns |= {} if errors is None else {f"{name}_error": errors[row]}
    return columns


def check_target(path: Path | None, force: bool) -> None:
    """Refuse now a file that could not be written later."""
    if writing.format_of(path) == "json":
        raise InputError("the pair correlations are a table: use .csv, .tsv or .xlsx")
    if path:
        files.check_writable(path, force)


def write_pairs(columns: Columns, path: Path, force: bool) -> None:
    """Write those columns in the format that the file's name says, by default CSV."""
    rows = [list(columns), *rows_of(columns)]
    writing.write_rows(rows, writing.format_of(path) or "csv", path, force)
