"""Figures of salt solutions. Each function takes an optional Axes and returns it."""

import re

import numpy as np
from matplotlib.axes import Axes

from clustermc.support.display.figures import COLOURS, labelled, nth_style, with_legend
from thermo.salts import validity
from thermo.salts.fit import ContactFit
from thermo.salts.solution import SaltSolution, solution_model

_MOLALITY, _GAMMA = "molality (mol/kg)", r"$\gamma_\pm$"


def _typeset(name: str) -> str:
    formula, _, charge = name.partition("^")
    formula = re.sub("([0-9])", r"_\1", formula)
    return rf"$\mathrm{{{formula}}}^{{{charge}}}$"


def _against_molality(solution: SaltSolution, ax: Axes, curves: dict[str, np.ndarray]) -> Axes:
    order = np.argsort(np.ravel(solution.molality))
    molality, validated = np.ravel(solution.molality)[order], np.ravel(solution.validated)[order]
    for index, (label, values) in enumerate(curves.items()):
        marker = "o" if len(order) < 8 else ""
        ax.plot(molality, np.ravel(values)[order], marker=marker, label=label, **nth_style(index))
    if not validated.all():
        start = molality[max(int(validated.sum()) - 1, 0)]
        ax.axvspan(start, molality[-1], color="0.92", zorder=0, label="not validated")
    ax.set_xscale("log" if 0 < 20 * molality[0] < molality[-1] else "linear")
    return with_legend(ax)


def plot_shares(solution: SaltSolution, ax: Axes | None = None) -> Axes:
    """The share of the ions in each species that exists."""
    shares = np.moveaxis(solution.mole_fractions, -1, 0)
    curves = {_typeset(n): y for n, y in zip(solution.species, shares, strict=True) if y.any()}
    return _against_molality(solution, labelled(ax, _MOLALITY, "share of the ions"), curves)


def plot_activity(solution: SaltSolution, ax: Axes | None = None) -> Axes:
    """The mean activity coefficient and the osmotic coefficient."""
    curves = {
        f"activity, {_GAMMA}": solution.gamma,
        r"osmotic, $\phi$": solution.osmotic_coefficient,
    }
    return _against_molality(solution, labelled(ax, _MOLALITY, "coefficient"), curves)


def plot_fit(fit: ContactFit, ax: Axes | None = None) -> Axes:
    """The measurements with both fits, and below them the residuals, as two panels within `ax`."""
    frame, curve = labelled(ax, "", ""), fit.curve
    frame.set_axis_off()
    ax = labelled(frame.inset_axes((0, 0.32, 1, 0.68)), "", _GAMMA)
    theory, plain = nth_style(0), nth_style(1)
    ax.plot(
        curve["molality"], curve["gamma"], label=f"theory, a = {fit.a_angstrom:.2f} Å", **theory
    )
    if "low" in curve:
        ax.fill_between(
            curve["molality"],
            curve["low"],
            curve["high"],
            color=COLOURS[0],
            alpha=0.25,
            linewidth=0,
            label="95% credible band",
        )
    label = f"Debye-Hückel, a = {fit.debye_hueckel_a_angstrom:.2f} Å"
    ax.plot(curve["molality"], curve["debye_hueckel_gamma"], label=label, **plain)
    ax.plot(fit.molality, fit.gamma, "ko", markersize=4, label="measured")
    ax.set_title(fit.name, parse_math=False)
    ax.tick_params(labelbottom=False)
    below = labelled(
        frame.inset_axes((0, 0, 1, 0.28), sharex=ax), _MOLALITY, rf"$\Delta$ ln {_GAMMA}"
    )
    below.axhline(0, color="0.6", linewidth=0.8)
    below.plot(fit.molality, fit.residuals, "o", color=theory["color"])
    below.plot(fit.molality, fit.debye_hueckel_residuals, "s", color=plain["color"], mfc="none")
    with_legend(ax)
    return frame


def plot_validity(z: int, q0: int = 1, ax: Axes | None = None) -> Axes:
    """The theory's miss of the simulated osmotic coefficient, for one kind of salt in water."""
    ax = labelled(ax, "molarity (mol/L)", r"$\phi$, theory over simulation, less 1 (%)")
    rows, misses = validity.misses(solution_model(z, {}))
    for index, a in enumerate(np.unique(rows["a_angstrom"])):
        on = (rows["a_angstrom"] == a) & (rows["q0"] == q0)
        errors = rows["osmotic_coefficient_error"][on] / rows["osmotic_coefficient"][on]
        ax.errorbar(
            rows["molarity"][on],
            100 * misses[on],
            100 * errors,
            marker="o",
            markersize=3,
            label=f"a = {a:g} Å",
            **nth_style(index),
        )
    ax.axhspan(-100 * validity.TOLERANCE, 100 * validity.TOLERANCE, color="0.92", zorder=0)
    ax.set(xscale="log", title=f"{z * q0}:{q0} in water at 25 °C")
    return with_legend(ax)
