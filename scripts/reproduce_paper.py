#!/usr/bin/env python3
"""Write the paper's Tables I to III and its result figures, as text, PNG and PDF."""

import argparse
import sys
from pathlib import Path

import clustermc
import thermo
from clustermc import plots
from clustermc.support.storage import files
from clustermc.tables.table_one import table_one
from thermo.paper.figures import paper_figures
from thermo.paper.tables import critical_tables


def reproduce(source: Path | None, folder: Path) -> None:
    """Compute everything from one table of constants, and write it into `folder`."""
    tables = clustermc.load_tables(source)
    folder.mkdir(parents=True, exist_ok=True)
    text = f"{table_one(tables)}\n\n{critical_tables(tables)}\n"
    files.write(folder / "tables.txt", text.encode(), force=True)
    tetramer, (ax,) = plots.panels(1)
    plots.plot_I(tables.tetramer_fits["as_defined"], ax, ["[5/2]", "[6/1]", "[2/5]"])
    for name, figure in ("tetramer_integral", tetramer), *paper_figures(tables):
        for suffix in "png", "pdf":
            plots.save(figure, folder / f"{name}.{suffix}", force=True)
    print(f"{text}\nThe tables and figures are in {folder}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, epilog="Example: %(prog)s --output paper")
    parser.add_argument("--tables", type=Path, help="a table from regen; default: the shipped one")
    parser.add_argument("--output", type=Path, default="build/paper", help="default: %(default)s")
    parser.add_argument("--version", action="version", version=clustermc.__version__)
    options = parser.parse_args()
    try:
        reproduce(options.tables, options.output)
    except (clustermc.ClusterMCError, thermo.ThermoError, OSError) as error:
        sys.exit(f"error: {error}")
