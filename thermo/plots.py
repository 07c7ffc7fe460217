"""Figures of a model's results. Each function takes an optional Axes and returns it.

`style` goes to matplotlib: a label, a colour, a line style.
"""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from clustermc.support.display.figures import COLOURS, labelled, nth_style, panels, with_legend
from thermo.results import Coexistence, CriticalPoint, Locus, Result, Spinodal, State

__all__ = [
    "COLOURS",
    "RHO_LABEL",
    "T_LABEL",
    "labelled",
    "nth_style",
    "panels",
    "plot_critical_point",
    "plot_galvani",
    "plot_loci",
    "plot_mole_fractions",
    "plot_phases",
    "plot_pressure",
    "with_legend",
]

T_LABEL, RHO_LABEL = "$T^*$", r"$\rho^* = \rho a^3$"
_FEW_POINTS = 20  # Up to this many are marked.


def _cautioned(ax: Axes, result: Result) -> Axes:
    """Write on the axes, once, why this result's model is not to be trusted, if it is not."""
    caution = textwrap.fill(result.settings.caution, 60)
    if caution and caution not in [text.get_text() for text in ax.texts]:
        style: dict[str, Any] = {"ha": "center", "fontsize": "x-small", "color": COLOURS[1]}
        ax.text(0.5, 0.02 + 0.08 * len(ax.texts), caution, transform=ax.transAxes, **style)
    return ax


def _line(ax: Axes, x: Any, y: Any, style: dict[str, Any]) -> Axes:
    style = {"color": COLOURS[0], "marker": "o" if np.size(x) <= _FEW_POINTS else ""} | style
    ax.plot(x, y, **style)
    return with_legend(ax)


def plot_phases(curve: Coexistence | Spinodal, ax: Axes | None = None, **style: Any) -> Axes:
    """Both sides of a coexistence curve or a spinodal, in the plane of rho and T."""
    order = np.argsort(np.ravel(curve.T))
    T, vapor, liquid = (np.ravel(v)[order] for v in (curve.T, curve.rho_vapor, curve.rho_liquid))
    style = {"label": type(curve).__name__.lower()} | style
    rho, T = np.append(vapor, liquid[::-1]), np.append(T, T[::-1])
    return _line(_cautioned(labelled(ax, RHO_LABEL, T_LABEL), curve), rho, T, style)


def plot_critical_point(point: CriticalPoint, ax: Axes | None = None, **style: Any) -> Axes:
    """Mark the critical point in the plane of rho and T."""
    style = {"label": "critical point", "color": "k", "linestyle": ""} | style
    return _line(_cautioned(labelled(ax, RHO_LABEL, T_LABEL), point), point.rho, point.T, style)


def plot_galvani(
    curve: Coexistence, ax: Axes | None = None, Tc: float | None = None, **style: Any
) -> Axes:
    """The Galvani potential against T, or against T/Tc if that is given."""
    ax = labelled(ax, "$T/T_c$" if Tc else T_LABEL, r"$q_0 \Delta\phi / k_B T$")
    style = {"label": f"z = {curve.settings.z}"} | style
    return _line(_cautioned(ax, curve), curve.T / (Tc or 1), curve.galvani, style)


def plot_loci(loci: Sequence[Locus], ax: Axes | None = None) -> Axes:
    """k-loci, each in its own colour and line style, with a dot where it terminates."""
    ax = labelled(ax, RHO_LABEL, T_LABEL)
    for index, locus in enumerate(loci):
        _cautioned(ax, locus).plot(
            locus.rho,
            locus.T,
            marker="o" if locus.termination else "",
            markersize=4,
            markevery=[-1],
            label=f"$k$ = {locus.k:.4g}",
            **nth_style(index),
        )
    return with_legend(ax)


def plot_pressure(isotherm: State, ax: Axes | None = None, **style: Any) -> Axes:
    """An isotherm's pressure against the salt's chemical potential. Below Tc it crosses itself."""
    ax = labelled(ax, r"$\mu / k_B T$ per ion", r"$p a^3 / k_B T$")
    style = {"label": f"{T_LABEL} = {np.ravel(isotherm.T)[0]:.5g}"} | style
    return _line(
        _cautioned(ax, isotherm),
        isotherm.mean_chemical_potential,
        isotherm.pressure / isotherm.T,
        style,
    )


def plot_mole_fractions(states: State, ax: Axes | None = None) -> Axes:
    """The share of the ions in each species, against rho along an isotherm and otherwise T."""
    by_density = np.ptp(states.T) == 0
    ax = labelled(ax, RHO_LABEL if by_density else T_LABEL, "share of the ions")
    along = np.ravel(states.rho if by_density else states.T)
    shares = states.mole_fractions.reshape(len(along), -1)
    for s, name in enumerate(states.species):
        _line(ax, along, shares[:, s], nth_style(s) | {"label": name})
    ax.set_xscale("log" if by_density else "linear")
    return _cautioned(ax, states)
