"""Tables as CSV, JSON or LaTeX, for other people's code and papers."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from clustermc.support.storage.strict_json import json_text
from clustermc.tables import storage
from clustermc.tables.collection import Tables
from clustermc.tables.curve import Curve

_COLUMNS = ("m", "z", "T", "R", "R_error", "ln_K", "ln_K_error", "I", "samples")


def _rows(curves: Sequence[Curve]) -> Iterator[tuple[float, ...]]:
    for curve in curves:
        nodes = curve.nodes
        columns = nodes.T, nodes.R, nodes.R_error, nodes.ln_K, nodes.ln_K_error, curve.I(nodes.T)
        for values, samples in zip(np.array(columns).T.tolist(), nodes.samples, strict=True):
            yield curve.m, curve.z, *values, int(samples)


def csv_text(rows: Sequence[Sequence[object]]) -> str:
    """Rows of names or numbers as CSV, at full precision."""
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def in_last_digits(value: float, error: float) -> str:
    """A value for LaTeX, with its error in brackets."""
    places = int(np.clip(1 - np.floor(np.log10(error)), 1, 9))
    return f"${value:.{places}f}({max(round(error * 10**places), 1)})$"


def tabular(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """A LaTeX table of these cells."""
    top, *body = (" & ".join(row) + r" \\" for row in [header, *rows])
    start, rule = r"\begin{tabular}{" + "r" * len(header) + "}", r"\hline"
    return "\n".join([start, rule, top, rule, *body, rule, r"\end{tabular}", ""])


def as_csv(tables: Tables, curves: Sequence[Curve]) -> str:
    """A row for each node, at full precision."""
    return csv_text([_COLUMNS, *_rows(curves)])


def as_json(tables: Tables, curves: Sequence[Curve]) -> str:
    """Everything that the file holds on these clusters, under the same names."""
    whole = storage.as_tree(tables)
    whole["clusters"] = {
        name: entry for name, entry in whole["clusters"].items() if tables.clusters[name] in curves
    }
    del whole["sha256"]
    return json_text(whole) + "\n"


def as_latex(tables: Tables, curves: Sequence[Curve]) -> str:
    """A tabular of the nodes for each cluster, with the error in the last digits of ln K."""
    lines = [f"% clustermc {tables.package_version}, cutoff {tables.settings.cutoff}"]
    for curve in curves:
        cells = [
            [str(m), str(z), f"{T:.10g}", f"{R:.4f}", in_last_digits(ln_K, error), f"{I:.6g}"]
            for m, z, T, R, _, ln_K, error, I, _ in _rows([curve])
        ]
        lines.append(tabular(["$m$", "$z$", "$T^*$", "$R/a$", r"$\ln K$", "$I$"], cells))
    return "\n".join(lines)


WRITERS: dict[str, Callable[[Tables, Sequence[Curve]], str]] = {
    "csv": as_csv,
    "json": as_json,
    "latex": as_latex,
}
