"""Figures of the gas of clusters. Each function takes an optional Axes and returns it."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from clustermc.support.display.figures import COLOURS, labelled, nth_style, with_legend
from thermo.gas.comparison import Isotherm
from thermo.gas.model import GasState
from thermo.plots import RHO_LABEL, T_LABEL

__all__ = ["plot_cluster_sizes", "plot_isotherm"]

_LABELS = {"p_over_kT": "$p a^3 / k_B T$", "ln_activity": r"$\mu / k_B T$ of a formula unit"}


def _by_size(shares: dict[tuple[int, int], Any]) -> Any:
    """The shares, summed over the clusters of each number of cations."""
    return np.bincount([cations for cations, _ in shares], list(shares.values()))


def plot_cluster_sizes(state: GasState, ax: Axes | None = None, simulation: Any = None) -> Axes:
    """The share of the ions against the number of cations in their cluster.

    A result of `clustermc.simulate` is drawn beside the gas, if one is given.
    """
    ax = labelled(ax, "cations in the cluster", "share of the ions")
    for index, (T, rho) in enumerate(zip(np.ravel(state.T), np.ravel(state.rho), strict=True)):
        shares = _by_size({key: np.ravel(share)[index] for key, share in state.shares.items()})
        label = f"gas, {T_LABEL} = {T:.3g}, $\\rho^*$ = {rho:.2g}"
        ax.plot(shares, marker="s", mfc="none", label=label, **nth_style(index))
    if simulation is not None:
        shares, errors = _by_size(simulation.shares), _by_size(simulation.shares_error)
        label = f"simulation of {simulation.ions} ions"
        ax.errorbar(range(len(shares)), shares, errors, fmt="ko", ms=4, label=label)
    ax.set(yscale="log", ylim=(1e-4, 1.5), title=f"z = {state.settings.z:g}")
    ax.locator_params(axis="x", integer=True)
    return with_legend(ax)


def plot_isotherm(isotherm: Isotherm, quantity: str, ax: Axes | None = None) -> Axes:
    """The "p_over_kT" or the "ln_activity" of the theory, the gas and the simulation."""
    ax, rho = labelled(ax, RHO_LABEL, _LABELS[quantity]), isotherm.column("rho")
    ax.plot(rho, isotherm.column(f"theory_{quantity}"), label=isotherm.theory, **nth_style(1))
    ax.plot(rho, isotherm.column(f"gas_{quantity}"), label="gas of clusters", color=COLOURS[0])
    values, errors = (isotherm.column(f"simulation_{quantity}{end}") for end in ("", "_error"))
    for is_split, label in (False, "simulation"), (True, "simulation, two phases"):
        if (on := isotherm.column("simulation_two_phase") == is_split).any():
            face = "none" if is_split else "k"
            ax.errorbar(rho[on], values[on], errors[on], fmt="ko", ms=4, mfc=face, label=label)
    ax.set(xscale="log", title=f"z = {isotherm.z}, {T_LABEL} = {isotherm.T:.4g}")
    ax.set_yscale("log" if quantity == "p_over_kT" else "linear")
    return with_legend(ax)
