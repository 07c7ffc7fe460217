"""The look of figures, and how they are saved."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from clustermc.errors import InputError
from clustermc.support.storage import files

if TYPE_CHECKING:  # A file name can be checked without loading matplotlib.
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: The colour-blind-safe palette of Okabe and Ito.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
_WIDTH, _HEIGHT = 5.5, 4.2


def panels(count: int = 1) -> tuple["Figure", list["Axes"]]:
    """A figure with `count` axes, up to four a row, which needs no screen."""
    from matplotlib.figure import Figure

    columns = min(count, 2 if count == 4 else 4)
    rows = -(-count // columns)
    figure = Figure(figsize=(_WIDTH * columns, _HEIGHT * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def drawn(*drawings: Callable[["Axes"], object]) -> "Figure":
    """A figure with a panel for each drawing."""
    figure, axes = panels(len(drawings))
    for drawing, ax in zip(drawings, axes, strict=True):
        drawing(ax)
    return figure


def nth_style(index: int) -> dict[str, Any]:
    """A colour and a line style that tell one curve from the others, in grey too."""
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": ("-", "--", "-.", ":")[index % 4]}


def labelled(ax: "Axes | None", xlabel: str, ylabel: str) -> "Axes":
    """These axes or new ones, with labels."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(_WIDTH, _HEIGHT), layout="constrained")[1]
    ax.set(xlabel=xlabel, ylabel=ylabel)
    return ax


def with_legend(ax: "Axes", **options: Any) -> "Axes":
    """Draw a legend, if anything has a label."""
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False, fontsize="small", **options)
    return ax


def typeset(species: str) -> str:
    """A formula such as "Mg(SO4)2^2-", with its subscripts and its charge in place."""
    formula, _, charge = species.partition("^")
    formula = re.sub("([0-9]+)", r"_{\1}", formula)
    return rf"$\mathrm{{{formula}}}^{{{charge}}}$"


def check_target(path: Path, force: bool) -> None:
    """Refuse now a figure that could not be saved later."""
    if path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"a plot's file name must end in .png, .pdf or .svg, got {path}")
    files.check_writable(path, force)


def save(figure: "Figure", path: Path, force: bool = False) -> None:
    """Write a figure in the format that its name says."""
    with files.writing(path, force) as stream:
        figure.savefig(stream, format=Path(path).suffix[1:].lower(), dpi=200)
