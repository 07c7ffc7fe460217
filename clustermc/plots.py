"""Figures of I(T) and of cluster structure. Each function takes an optional Axes and returns it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from clustermc.errors import InputError
from clustermc.support.figures import COLOURS, check_target, labelled, panels, save, with_legend
from clustermc.tables import Curve

if TYPE_CHECKING:
    from clustermc.structure.averages import Structure

__all__ = [
    "check_target",
    "panels",
    "plot_I",
    "plot_angle_distribution",
    "plot_radial_distribution",
    "save",
]

_BLUE, _GREY, _OTHERS = COLOURS[0], "0.55", COLOURS[1:5]


def plot_I(curve: Curve, ax: Axes | None = None, approximants: Sequence[str] | None = None) -> Axes:
    """The nodes of I with their errors, and the series, Padé approximants, fit and posterior."""
    ax, nodes = labelled(ax, "$T^*$", f"$I_{{{curve.m},{curve.z}}}$"), curve.nodes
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
    ax.set(xlim=(0, 1.02 * T[-1]))
    ax.set_ylim(0.8 * min(I.min(), 1), 1.25 * max(I.max(), 1))
    return with_legend(ax)


def plot_radial_distribution(structure: "Structure", ax: Axes | None = None) -> Axes:
    """The distribution of a satellite's distance from the central ion."""
    ax = labelled(ax, "$r/a$", "probability density")
    ax.stairs(*structure.radial_distribution(), color=_BLUE, label=structure.sampler)
    ax.axvline(structure.a_1, ls="--", color=_GREY, label="mean, $a_1$")
    ax.set(yscale="log")
    return with_legend(ax)


def plot_angle_distribution(structure: "Structure", ax: Axes | None = None) -> Axes:
    """The distribution of the angle that two satellites make at the central ion."""
    ax = labelled(ax, "angle between satellites (degrees)", "probability density")
    ax.stairs(*structure.angle_distribution(), color=_BLUE, label=structure.sampler)
    ax.set(xlim=(0, 180))
    return with_legend(ax)
