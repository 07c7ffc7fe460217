"""Subcommands that read a table."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import clustermc
from clustermc.cli import cluster_tables
from clustermc.cli.cluster_tables import Choice
from clustermc.cli.flags import Seed, Threads
from clustermc.errors import InputError, OutsideTableError
from clustermc.support.display.printing import column_lines
from clustermc.support.display.results import Columns
from clustermc.support.storage import files
from clustermc.support.terminal.output import (
    Csv,
    Force,
    Json,
    Output,
    OutputWithPlot,
    drawing,
    warn_of_misnaming,
)

if TYPE_CHECKING:
    from clustermc.tables import Curve, Tables

File = Annotated[Path | None, Argument(help="A table.  [default: the shipped one]")]
Shipped = Annotated[str | None, Option(help="Which shipped table: optimal or bjerrum.")]
OnlyM = Annotated[int | None, Option("--m", help="Only clusters with this m.")]
OnlyZ = Annotated[float | None, Option("--z", help="Only clusters with this z.")]


def describe(tables: "Tables") -> tuple[dict[str, Any], str]:
    """An overview of a table, for JSON and as text."""
    from clustermc.tables.table_one import table_one

    fits = {name: _fit_facts(curve) for name, curve in tables.tetramer_fits.items()}
    facts = {
        "file": tables.origin,
        "package_version": tables.package_version,
        "settings": vars(tables.settings),
        "clusters": tables.summary(),
        "tetramer_fits": fits,
    }
    return facts, f"{tables}\n\n{table_one(tables)}" if fits else str(tables)


def _fit_facts(curve: "Curve") -> dict[str, Any] | None:
    names = "coefficients", "T_max", "chi_squared", "degrees_of_freedom", "deviation"
    return {name: getattr(curve.fit, name) for name in names} if curve.fit else None


def _select(tables: "Tables", m: int | None, z: float | None) -> list["Curve"]:
    curves = [c for c in tables.clusters.values() if m in (None, c.m) and z in (None, c.z)]
    if not curves:
        raise OutsideTableError(
            f"the table holds no such cluster: it has 1 <= m <= z <= {tables.settings.z}"
        )
    return sorted(curves, key=lambda curve: (curve.z, curve.m))


def _details(curve: "Curve", T: float | None) -> tuple[dict[str, Any], str, Columns]:
    """A cluster's values at T, or at its nodes with its expansions: as JSON, text and table."""
    at = curve.nodes.T if T is None else T
    values = {"T": at} | {
        name: getattr(curve, name)(at) for name in ("R", "I", "ln_K", "ln_K_error")
    }
    columns = {"m": curve.m, "z": curve.z} | values
    facts, lines = dict(columns), [f"m = {curve.m}, z = {curve.z}", *column_lines(values, digits=7)]
    if T is not None and curve.shape and curve.shape.T[-1] >= T:
        facts["zone_volume"] = curve.shape.volume(T)
        lines.append(f"mean volume of the exclusion zone: {facts['zone_volume']:.4f} unit spheres")
    if T is None:
        facts |= {"T_end": curve.T_end, "series": curve.series, "fit": _fit_facts(curve)}
        lines.append("series: " + " ".join(f"{term:.9g}" for term in curve.series))
        lines.append(f"best Padé approximant with no pole in range: {curve.best_approximant.name}")
        if curve.fit:
            lines.append(
                f"fit: valid to T = {curve.fit.T_max:.4g}, within {curve.fit.deviation:.1e}"
            )
    return facts, "\n".join(lines), columns


def show(
    choice: Choice,
    out: OutputWithPlot,
    file: File = None,
    cutoff: Shipped = None,
    m: OnlyM = None,
    z: OnlyZ = None,
    T: Annotated[float | None, Option("--T", help="Give the values at this temperature.")] = None,
) -> None:
    """Show what a table holds, or some clusters in full.

    \b
    Examples:
      clustermc show --m 3 --z 3 --plot tetramer.png
      clustermc show --clusters --z 2 --T 0.046
    """
    if connected := choice.table(file, cutoff, m, z):
        in_full = (choice.cations, choice.anions, T) != (None, None, None)
        cluster_tables.show(connected, T, in_full, out)
        return
    tables = clustermc.load_tables(file, cutoff)
    curves = _select(tables, m, z)
    if (m, z, T) == (None, None, None):
        facts, text = describe(tables)
        out.give(
            [text], facts, [{k: row[k] for k in row if k != "gap"} for row in facts["clusters"]]
        )
    else:
        fields, texts, columns = zip(*(_details(curve, T) for curve in curves), strict=True)
        out.give(["\n\n".join(texts)], fields[0] if m and z else fields, columns)
    out.draw(*(drawing("plot_I", curve) for curve in curves))


def export(
    choice: Choice,
    file: File = None,
    cutoff: Shipped = None,
    form: Annotated[
        str | None, Option("--format", help="csv, json or latex.  [default: by --output, else csv]")
    ] = None,
    output: Annotated[Path | None, Option(help="Where to write.  [default: stdout]")] = None,
    m: OnlyM = None,
    z: OnlyZ = None,
    force: Force = False,
    as_json: Json = False,
    as_csv: Csv = False,
) -> None:
    """Write a table as CSV, JSON or LaTeX.

    Example: clustermc export --z 3 --output constants.csv
    """
    from clustermc.tables.export import WRITERS

    suffix = output.suffix.lower() if output else ""
    by_name = {".json": "json", ".tex": "latex", ".csv": "csv"}.get(suffix)
    form = (form or Output(as_json, as_csv).form or by_name or "csv").lower()
    if form not in WRITERS:
        raise InputError(f"unknown format {form!r}: choose {', '.join(WRITERS)}")
    if connected := choice.table(file, cutoff, m, z):
        text = cluster_tables.exported(connected, form)
    else:
        tables = clustermc.load_tables(file, cutoff)
        text = WRITERS[form](tables, _select(tables, m, z))
    if output:
        files.write(output, text.encode(), force)
        if by_name not in (None, form) or suffix in (".tsv", ".xlsx", ".h5"):
            warn_of_misnaming(output, form)
    else:
        print(text, end="")


def verify(
    choice: Choice,
    out: Output,
    file: File = None,
    cutoff: Shipped = None,
    nodes: Annotated[int, Option(help="Nodes of each cluster to recompute.")] = 2,
    seed: Seed = 0,
    threads: Threads = None,
) -> None:
    """Check a table's structure and checksums, and recompute some nodes.

    Example: clustermc verify mine.h5 --nodes 5
    """
    connected = choice.table(file, cutoff, None, None)
    table: Any = connected or clustermc.load_tables(file, cutoff)
    verified: Any = clustermc.verify_clusters if connected else clustermc.verify_tables
    checks = [vars(check) for check in verified(table, nodes, seed, threads)]
    worst = max(check["standard_errors"] for check in checks)
    lines = [
        f"{table.origin} is sound: structure and checksums are right, and",
        f"{len(checks)} recomputed nodes agree within {worst:.1f} standard errors,",
        "as do the other averages that the table holds at their temperatures",
    ]
    out.give(lines, {"file": table.origin, "sound": True, "nodes": checks}, checks)
