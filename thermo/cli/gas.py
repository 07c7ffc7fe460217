"""The subcommands for the gas of clusters."""

from pathlib import Path
from typing import Annotated

from typer import Option

import thermo
from clustermc.support.terminal.ions import (
    Activities,
    Densities,
    IonFlags,
    Molarities,
    Temperatures,
)
from clustermc.support.terminal.output import OutputWithPlot, drawing
from thermo.cli.flags import Runs, TableFile, WholeChargeFlags

Clusters = Annotated[
    Path | None,
    Option("--clusters", "--table", help="From regen --clusters.  [default: the shipped table]"),
]


def gas(
    flags: IonFlags,
    out: OutputWithPlot,
    T: Temperatures = None,
    rho: Densities = None,
    salt_molarity: Molarities = None,
    ln_activity: Activities = None,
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
    salt, grid = flags.ions(larger_charge_first=clusters is None).grid(
        T, rho=rho, salt_molarity=salt_molarity, ln_activity=ln_activity
    )
    state = thermo.ClusterGas(
        salt.z,
        clusters,
        size_ratio=salt.size_ratio or (1 if salt.scales else None),
        bond_length=bond_length,
        largest=largest,
        excluded_volume=excluded_volume,
    ).state(**grid)
    out.give_results(state, salt.real)
    out.draw(drawing("thermo.gas.plots:plot_cluster_sizes", state))


def compare(
    flags: WholeChargeFlags,
    out: OutputWithPlot,
    T: Annotated[float | None, Option("--T", help="[default: that of the run near Tc]")] = None,
    rho: Densities = None,
    salt_molarity: Molarities = None,
    solvation: Annotated[str, Option(help="The theory's: modes, ensemble or shape.")] = "shape",
    tables: TableFile = None,
    clusters: Clusters = None,
    simulations: Runs = None,
) -> None:
    """Set the theory, the gas of clusters and the simulation side by side along an isotherm.

    Example: clustermc-thermo compare --z 3 --plot isotherm.png
    """
    salt = flags.ions()
    theory = thermo.Model(salt.z, solvation=solvation, tables=tables)
    vapor = thermo.ClusterGas(salt.z, clusters, size_ratio=1)
    simulated, given = thermo.SimulatedFluid(salt.z, simulations), salt.T(T, required=False)
    rho = rho or (None if salt_molarity else ["3e-4:0.15:16"])
    isotherm = thermo.compare(
        [theory, vapor, simulated],
        simulated.critical_point().run_T if given is None else given,
        salt.density(rho=rho, salt_molarity=salt_molarity)[1],
    )
    out.give_results(isotherm, lambda columns: salt.real({"T": isotherm.T} | columns))
    names = "p_over_kT", "ln_activity"
    out.draw(*(drawing("thermo.plots:plot_isotherm", isotherm, name) for name in names))
