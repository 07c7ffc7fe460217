"""Figures of salt solutions. Each function takes an optional Axes and returns it."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from clustermc.support.display.figures import COLOURS, labelled, nth_style, typeset, with_legend
from thermo.model import Model
from thermo.salts.fit import ContactFit
from thermo.salts.salt import KELVIN, Salt
from thermo.salts.solution import SaltSolution
from thermo.salts.speciation import Speciation
from thermo.sources import validity

_MOLALITY, _GAMMA = "molality (mol/kg)", r"$\gamma_\pm$"


def against(ax: Axes, amounts: Any, is_good: Any, doubt: str, curves: dict[str, Any]) -> Axes:
    """Curves against a concentration, on grey from where they are in `doubt`."""
    order = np.argsort(np.ravel(amounts))
    amounts, is_good = np.ravel(amounts)[order], np.ravel(is_good)[order]
    for index, (label, values) in enumerate(curves.items()):
        marker = "o" if len(order) < 8 else ""
        ax.plot(amounts, np.ravel(values)[order], marker=marker, label=label, **nth_style(index))
    if not is_good.all():
        start = amounts[max(int(is_good.argmin()) - 1, 0)]
        ax.axvspan(start, amounts[-1], color="0.92", zorder=0, label=doubt)
    ax.set_xscale("log" if 0 < 20 * amounts[0] < amounts[-1] else "linear")
    return with_legend(ax)


def _against_molality(solution: SaltSolution, ax: Axes, curves: dict[str, Any]) -> Axes:
    return against(ax, solution.molality, solution.validated, "not validated", curves)


def plot_speciation(found: Speciation, ax: Axes | None = None) -> Axes:
    """The share of the ions that is free, and in each species that somewhere has 2% of them."""
    curves, rest = {"free ions": found.free_fraction}, 1 - found.free_fraction
    for species, name in found.names.items():
        if all(species) and np.max(found.shares[species] * found.in_range) > 0.02:
            curves[typeset(name)], rest = found.shares[species], rest - found.shares[species]
    ax = labelled(ax, f"salt ({found.unit})", "share of the ions")
    return against(
        ax, found.concentration, found.in_range, "out of range", curves | {"others": rest}
    )


def plot_shares(solution: SaltSolution, ax: Axes | None = None) -> Axes:
    """The share of the ions in each species that exists."""
    shares = np.moveaxis(solution.mole_fractions, -1, 0)
    curves = {typeset(n): y for n, y in zip(solution.species, shares, strict=True) if y.any()}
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
    kind = fit.settings.kind
    ax.plot(
        curve["molality"], curve["gamma"], label=f"{kind}, a = {fit.a_angstrom:.2f} Å", **theory
    )
    if "low" in curve:
        band = curve["molality"], curve["low"], curve["high"]
        ax.fill_between(*band, color=COLOURS[0], alpha=0.25, lw=0, label="95% credible band")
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
    """The theory's miss of the reference's osmotic coefficient, for one kind of salt in water."""
    ax = labelled(ax, "molarity (mol/L)", r"$\phi$, theory over reference, less 1 (%)")
    model, salt = Model(z, cutoff="bjerrum"), Salt.checked((z * q0, -q0), KELVIN, None, None)
    for index, a in enumerate((3, 4.5, 6, 7.5)):
        T, rho_at_one_molar = salt.reduced(a, 1.0)
        if found := validity.misses(model, float(T)):
            molarity, miss, error = found[0] / rho_at_one_molar, 100 * found[1], 100 * found[2]
            on, style = (molarity > 5e-4) & (molarity < 1.2), nth_style(index)
            ax.plot(molarity[on], miss[on], label=f"a = {a:g} Å", **style)
            band = (miss - error)[on], (miss + error)[on]
            ax.fill_between(molarity[on], *band, color=style["color"], alpha=0.25, linewidth=0)
    ax.axhspan(-100 * validity.TOLERANCE, 100 * validity.TOLERANCE, color="0.92", zorder=0)
    ax.set(xscale="log", title=f"{z * q0}:{q0} in water at 25 °C")
    return with_legend(ax)
