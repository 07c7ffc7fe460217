"""Flags and output that several subcommands share."""

import contextlib
import json
import math
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Any

from typer import Option

M = Annotated[int, Option("--m", help="Number of satellites, 1 to 6.")]
Z = Annotated[float, Option("--z", help="Charge of the central ion, in satellite charges.")]
Temperature = Annotated[float, Option("--T", help="Reduced temperature, D a kT / (z q0^2).")]
Rule = Annotated[str, Option("--cutoff", help="'optimal', a radius, or a rule such as 0.196/T.")]
Diameter = Annotated[float, Option(help="Closest approach of two satellites, in units of a.")]
Seed = Annotated[int, Option(help="Seed of the random numbers.")]
Threads = Annotated[int | None, Option(help="Number of threads.  [default: every core]")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
Force = Annotated[bool, Option("--force", help="Replace an existing output file.")]
Plot = Annotated[Path | None, Option(help="Draw a figure into this .png, .pdf or .svg file.")]


def given(**values: Any) -> dict[str, Any]:
    """The flags that were not left out."""
    return {name: value for name, value in values.items() if value is not None}


def _plain(value: Any) -> Any:
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and math.isinf(value) else value


def json_text(value: Any) -> str:
    """Strict JSON: an infinite number becomes null."""
    return json.dumps(_plain(value), indent=2, allow_nan=False)


@contextlib.contextmanager
def progress_bar(what: str) -> Iterator[Callable[[int, int], None]]:
    """Yield a function of (done, total) that draws a bar on stderr, if that is a terminal."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich import console, progress

    columns = (
        what,
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
    )
    with progress.Progress(
        *columns, console=console.Console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task(what, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
