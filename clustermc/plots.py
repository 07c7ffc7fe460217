"""Figures of clusters and of the fluid. Each function takes an optional Axes and returns it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle

from clustermc.errors import InputError
from clustermc.support.display.figures import (
    COLOURS,
    check_target,
    labelled,
    nth_style,
    panels,
    save,
    with_legend,
)
from clustermc.tables import Curve

if TYPE_CHECKING:
    from clustermc.simulation.averages import Simulation
    from clustermc.simulation.results import SimulatedCriticalPoint
    from clustermc.structure.averages import Structure
    from clustermc.zones.screening import ZoneScreening

__all__ = [
    "check_target",
    "panels",
    "plot_I",
    "plot_angle_distribution",
    "plot_ising_match",
    "plot_pair_correlations",
    "plot_radial_distribution",
    "plot_screening",
    "plot_species",
    "plot_zone",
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


def plot_zone(zone: "ZoneScreening", ax: Axes | None = None, kappa: float | None = None) -> Axes:
    """The zone and its ion atmosphere, in the plane of the centre and the first two satellites.

    The default `kappa` is the zone's that is nearest to 1.
    """
    from clustermc.zones.atmosphere import cut_through

    if kappa is None:
        kappa = float(min(np.ravel(zone.kappa), key=lambda value: abs(value - 1)))
    ax, cut = labelled(ax, "$x/a$", "$y/a$"), cut_through(zone.z, zone.satellites, kappa)
    x, y = np.meshgrid(cut.axis, cut.axis)
    outside = np.min([(x - a) ** 2 + (y - b) ** 2 + c**2 for a, b, c in cut.ions], axis=0) > 1
    top = np.abs(cut.density[outside]).max()
    image = ax.pcolormesh(
        x, y, cut.density, cmap="RdBu_r", vmin=-top, vmax=top, shading="gouraud", rasterized=True
    )
    ax.figure.colorbar(image, ax=ax, label="charge of the atmosphere ($q_0/a^3$)")
    for index, (a, b, c) in enumerate(cut.ions):
        if abs(c) < 1:  # An outline below all the fillings leaves the union's own outline.
            ax.add_patch(Circle((a, b), np.sqrt(1 - c**2), color="k", linewidth=2, zorder=2))
            ax.add_patch(Circle((a, b), np.sqrt(1 - c**2), color="0.88", linewidth=0, zorder=3))
        if abs(c) < 0.5:
            colour, name = (COLOURS[0], "\u22121") if index else (COLOURS[1], f"+{zone.z:g}")
            ax.add_patch(Circle((a, b), np.sqrt(0.25 - c**2), color=colour, linewidth=0, zorder=4))
            ax.text(a, b, name, color="w", ha="center", va="center", zorder=5)
    ax.set(aspect="equal", title=f"Exclusion zone (grey) at $\\kappa a$ = {kappa:g}")
    return ax


def plot_screening(zone: "ZoneScreening", ax: Axes | None = None) -> Axes:
    """U against kappa, with its errors."""
    ax, order = labelled(ax, r"$\kappa a$", "$U$ ($q_0^2 / D a$)"), np.argsort(np.ravel(zone.kappa))
    kappa, U, error = (np.ravel(each)[order] for each in (zone.kappa, zone.U, zone.U_error))
    ax.errorbar(kappa, U, error, fmt="o-", color=_BLUE)
    return ax


def plot_pair_correlations(run: "Simulation", ax: Axes | None = None) -> Axes:
    """The three pair correlation functions, with bands of one standard error."""
    ax = labelled(ax, "$r/a$", "$g(r)$")
    for index, (pair, g, error) in enumerate(
        zip(("++", "+-", "--"), run.g, run.g_error, strict=True)
    ):
        ax.plot(run.r, g, label=f"$g_{{{pair}}}$", **nth_style(index))
        ax.fill_between(run.r, g - error, g + error, color=COLOURS[index], alpha=0.3, linewidth=0)
    ax.set_yscale("symlog", linthresh=2, linscale=1.5)
    ax.set(xlim=(run.r[0], min(run.r[-1], 6 * run.rho ** (-1 / 3))), ylim=(0, None))
    return with_legend(ax)


def plot_species(run: "Simulation", ax: Axes | None = None) -> Axes:
    """The share of the ions in each species."""
    ax = labelled(ax, f"species, with bonds up to {run.bond_length:g} a", "share of the ions")
    ax.bar(run.species, run.mole_fractions, yerr=run.mole_fractions_error, color=_BLUE)
    return ax


def plot_ising_match(point: "SimulatedCriticalPoint", ax: Axes | None = None) -> Axes:
    """The distribution of the ordering variable at the critical point, beside Ising's."""
    ax = labelled(ax, "$N - sU$, in standard deviations", "probability density")
    ax.plot(point.x, point.ising, color=_GREY, label="Ising class (Tsypin and Blöte)")
    ax.plot(
        point.x, point.density, "o", ms=3, color=_BLUE, label=f"z = {point.z}, box {point.box:g}"
    )
    ax.set_ylim(0, 1.25 * point.ising.max())
    return with_legend(ax)
