"""The subcommands for the gas of clusters."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from typer import Option

from clustermc.support.arguments.number_lists import number_list
from clustermc.support.display.printing import column_lines
from clustermc.support.terminal.ions import IonFlags
from thermo.cli.commands import Numbers, Runs, Temperatures
from thermo.cli.flags import TableFile
from thermo.cli.output import Output
from thermo.errors import InputError
from thermo.gas.model import ClusterGas
from thermo.model import Model
from thermo.real_units import RealUnits

Clusters = Annotated[
    Path | None,
    Option("--clusters", "--table", help="From regen --clusters.  [default: the shipped table]"),
]
Densities = Annotated[Numbers, Option(help="Ions per a^3. A range is even in ln rho.")]


def _listed(flag: str, texts: Numbers, logarithmic: bool = False) -> Any:
    return number_list(flag, texts, logarithmic) if texts else None


def gas(
    flags: IonFlags,
    out: Output,
    T: Temperatures = None,
    rho: Densities = None,
    salt_molarity: Annotated[Numbers, Option(help="Real units: mol/L of salt.")] = None,
    ln_activity: Annotated[Numbers, Option(help="Of one cation with z anions.")] = None,
    clusters: Clusters = None,
    bond_length: Annotated[float | None, Option(help="If the table has several.")] = None,
    largest: Annotated[int | None, Option(help="Leave out clusters with more ions.")] = None,
    excluded_volume: Annotated[
        bool, Option("--excluded-volume", help="Let the clusters take space.")
    ] = False,
) -> None:
    """Solve for the vapor as a gas of connected clusters, at each pair of T and density.

    Example: clustermc-thermo gas --z 3 --T 0.04 --rho 0.005 --plot sizes.png
    """
    salt = flags.ions(larger_charge_first=clusters is None)
    model = ClusterGas(
        salt.z,
        clusters,
        size_ratio=salt.size_ratio or (1 if flags.a_angstrom or flags.a_nm else salt.size_ratio),
        bond_length=bond_length,
        largest=largest,
        excluded_volume=excluded_volume,
    )
    density = salt.rho(_listed("--rho", rho, True), _listed("--salt-molarity", salt_molarity, True))
    if (density is None) == (not ln_activity):
        raise InputError("give one of --rho, --salt-molarity and --ln-activity")
    values = _listed("--ln-activity", ln_activity) if ln_activity else density
    grid = np.meshgrid(salt.T(_listed("--T", T)), values, indexing="ij", sparse=True)
    temperatures, values = (each.ravel().squeeze() for each in np.broadcast_arrays(*grid))
    state = model.state(temperatures, **{"ln_activity" if ln_activity else "rho": values})
    out.give_results(state, RealUnits(**vars(salt.scales)) if salt.scales else None)
    if out.plot:
        from thermo.gas import plots

        out.draw(partial(plots.plot_cluster_sizes, state))


def compare(
    z: Annotated[int, Option("--z", help="Charge of the cation; the anion's is -1.")],
    out: Output,
    T: Annotated[float | None, Option("--T", help="[default: that of the run near Tc]")] = None,
    rho: Densities = None,
    solvation: Annotated[str, Option(help="The theory's: modes, ensemble or shape.")] = "shape",
    tables: TableFile = None,
    clusters: Clusters = None,
    simulations: Runs = None,
) -> None:
    """Set the theory, the gas of clusters and the simulation side by side along an isotherm.

    Example: clustermc-thermo compare --z 3 --plot isotherm.png
    """
    from clustermc.simulation.storage import load_simulations
    from thermo.gas.comparison import SOURCES, compared

    runs = load_simulations(simulations)
    isotherm = compared(
        Model(z, solvation=solvation, tables=tables),
        ClusterGas(z, clusters, size_ratio=1),
        runs,
        runs.critical_run(z).T if T is None else T,
        number_list("--rho", rho or ["3e-4:0.15:16"], logarithmic=True),
    )
    rows, shown = isotherm.rows, {"rho": isotherm.column("rho")}
    for quantity, short in ("p_over_kT", "p/kT"), ("ln_activity", "mu/kT"):
        shown |= {f"{short} {name}": isotherm.column(f"{name}_{quantity}") for name in SOURCES}
    lines = [
        f"z = {z}, T = {isotherm.T:g}; {isotherm.theory}; mu is that of a formula unit",
        *(line.replace("nan", "  -") for line in column_lines(shown, digits=4)),
        "A dash: the gas is out of its range, or no run reaches the state.",
    ]
    if split := [row["rho"] for row in rows if row["simulation_two_phase"]]:
        lines.append(
            f"The simulation has two phases from rho = {min(split):.3g} to {max(split):.3g}."
        )
    out.give(lines, vars(isotherm), [list(rows[0]), *(list(row.values()) for row in rows)])
    if out.plot:
        from thermo.gas.plots import plot_isotherm

        out.draw(*(partial(plot_isotherm, isotherm, name) for name in ("p_over_kT", "ln_activity")))
