"""Figures of I(T) and of cluster structure. Each function takes an optional Axes and returns it."""

import io
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from clustermc import files
from clustermc.errors import InputError
from clustermc.tables import Curve

if TYPE_CHECKING:
    from clustermc.estimates.structure import Structure

# From the colour-blind-safe palette of Okabe and Ito.
_BLUE, _GREY, _OTHERS = "#0072B2", "0.55", ("#D55E00", "#009E73", "#CC79A7", "#E69F00")


def _axes(ax: Axes | None) -> Axes:
    return ax or plt.subplots(figsize=(5.5, 4.2), layout="constrained")[1]


def plot_I(curve: Curve, ax: Axes | None = None, approximants: Sequence[str] | None = None) -> Axes:
    """The nodes of I with their errors, and the series, Padé approximants, fit and posterior."""
    ax, nodes = _axes(ax), curve.nodes
    T, I = np.linspace(0, curve.T_range[1], 400), curve.I(nodes.T)
    ax.errorbar(nodes.T, I, I * nodes.ln_K_error, fmt="o", ms=3, color="k", label="integral")
    if curve.fit:
        valid = np.linspace(0, curve.fit.T_max, 400)
        ax.plot(valid, curve.fit(valid), color=_BLUE, label="fit")
    if curve.posterior:
        valid = np.linspace(0, curve.posterior.T_max, 400)
        low, _, high = curve.posterior.band(valid)
        ax.fill_between(
            valid, low, high, color=_BLUE, alpha=0.3, lw=0, label="rational fit, 95% band"
        )
    series = curve.series[:8]
    ax.plot(
        T,
        np.polyval(series[::-1], T),
        "-.",
        color=_GREY,
        label=f"series to order {len(series) - 1}",
    )
    for index, name in enumerate(approximants or [curve.best_approximant.name]):
        if name not in curve.approximants:
            raise InputError(f"the table holds no Padé approximant {name} for this cluster")
        pade = curve.approximants[name]
        drawn = T[min(pade.poles, default=np.inf) > T]
        style = ("--", ":", (0, (5, 1, 1, 1, 1, 1)))[index % 3]
        ax.plot(drawn, pade(drawn), ls=style, color=_OTHERS[index % 4], label=f"Padé {name}")
    ax.set(xlabel="$T^*$", ylabel=f"$I_{{{curve.m},{curve.z}}}$", xlim=(0, 1.02 * T[-1]))
    ax.set_ylim(0.8 * min(I.min(), 1), 1.25 * max(I.max(), 1))
    ax.legend(frameon=False, fontsize="small")
    return ax


def plot_radial_distribution(structure: "Structure", ax: Axes | None = None) -> Axes:
    """The distribution of a satellite's distance from the central ion."""
    ax = _axes(ax)
    ax.stairs(*structure.radial_distribution(), color=_BLUE, label=structure.sampler)
    ax.axvline(structure.a_1, ls="--", color=_GREY, label="mean, $a_1$")
    ax.set(xlabel="$r/a$", ylabel="probability density", yscale="log")
    ax.legend(frameon=False)
    return ax


def plot_angle_distribution(structure: "Structure", ax: Axes | None = None) -> Axes:
    """The distribution of the angle that two satellites make at the central ion."""
    ax = _axes(ax)
    ax.stairs(*structure.angle_distribution(), color=_BLUE, label=structure.sampler)
    ax.set(xlabel="angle between satellites (degrees)", ylabel="probability density", xlim=(0, 180))
    ax.legend(frameon=False)
    return ax


def panels(count: int) -> tuple[Figure, list[Axes]]:
    """A figure with `count` axes, up to four a row."""
    columns = min(count, 2 if count == 4 else 4)
    rows = -(-count // columns)
    figure = Figure(figsize=(4.6 * columns, 3.8 * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def check_target(path: Path, force: bool) -> None:
    """Refuse now a figure that could not be saved later."""
    if path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"a plot's file name must end in .png, .pdf or .svg, got {path}")
    files.check_writable(path, force)


def save(figure: Figure, path: Path, force: bool = False) -> None:
    """Write a figure in the format that its name says."""
    image = io.BytesIO()
    figure.savefig(image, format=path.suffix[1:].lower(), dpi=200)
    files.write(path, image.getvalue(), force)
