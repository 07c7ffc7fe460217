"""The subcommands. Only those asked for a plot load matplotlib."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import numpy as np
from typer import Option

from clustermc.support.arguments.limits import MAX_POINTS
from clustermc.support.arguments.number_lists import number_list
from clustermc.tables import load_tables
from thermo.cli.flags import ModelFlags, TableFile
from thermo.cli.output import Output
from thermo.errors import InputError
from thermo.model import Model
from thermo.results import Coexistence, Spinodal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Numbers = list[str] | None
Temperatures = Annotated[Numbers, Option("--T", help="Reduced: 0.03,0.04 or LOW:HIGH:COUNT.")]
Runs = Annotated[Path | None, Option(help="Stored simulations.  [default: the shipped ones]")]
Kelvin = Annotated[Numbers, Option(help="The same in real units.")]


def _phase_diagram(model: Model, curve: Coexistence | Spinodal, ax: "Axes") -> None:
    from thermo import plots

    plots.plot_phases(curve, ax)
    plots.plot_critical_point(model.critical_point(), ax)


def _lowest(model: Model, share: float) -> float:
    """That share of Tc, or as near to it as the table goes."""
    return max(share, model.T_range[0] / model.critical_point().T)


def critical(
    flags: ModelFlags,
    out: Output,
    uncertainty: Annotated[
        bool, Option(help="Give statistical errors and the largest sensitivities.")
    ] = True,
) -> None:
    """Find the critical point.

    \b
    Examples:
      clustermc-thermo critical --z 3
      clustermc-thermo critical --z 1 --dielectric 1 --a-angstrom 2.8
    """
    model, units = flags.model(), flags.units()
    out.give_results(model.critical_point(uncertainty), units)
    if out.plot:
        curve = model.coexistence(model.temperatures_below_critical(lowest=_lowest(model, 0.8)))
        out.draw(partial(_phase_diagram, model, curve))


def coexistence(
    flags: ModelFlags,
    out: Output,
    T: Temperatures = None,
    kelvin: Kelvin = None,
    points: Annotated[int, Option(help="Without --T: the number of temperatures.")] = 40,
    lowest: Annotated[
        float | None, Option(help="Without --T: the lowest T/Tc.  [default: 0.5]")
    ] = None,
    spinodal: Annotated[bool, Option("--spinodal", help="Give the spinodal instead.")] = False,
) -> None:
    """Find the coexisting vapor and liquid, and their Galvani potential.

    Example: clustermc-thermo coexistence --z 2 --plot phases.png
    """
    model, units, given = flags.model(), flags.units(), flags.temperatures(T, kelvin)
    if given is None:
        given = model.temperatures_below_critical(
            points, _lowest(model, 0.5) if lowest is None else lowest
        )
    curve = (model.spinodal if spinodal else model.coexistence)(given.squeeze())
    out.give_results(curve, units)
    if out.plot:
        from thermo import plots

        galvani = [partial(plots.plot_galvani, curve)] if isinstance(curve, Coexistence) else []
        out.draw(partial(_phase_diagram, model, curve), *galvani)


def state(
    flags: ModelFlags,
    out: Output,
    T: Temperatures = None,
    kelvin: Kelvin = None,
    rho: Annotated[Numbers, Option(help="Ions per a^3. A range is even in ln rho.")] = None,
    x: Annotated[Numbers, Option("--x", help="kappa a, instead of --rho.")] = None,
    salt_molarity: Annotated[Numbers, Option(help="Real units: mol/L of salt.")] = None,
) -> None:
    """Solve for the uniform fluid, at every pair of a temperature and a density.

    Example: clustermc-thermo state --z 2 --T 0.06 --rho 1e-8:0.1:8
    """
    model, units = flags.model(), flags.units(required=bool(salt_molarity))
    temperatures = flags.temperatures(T, kelvin)
    given = {name: v for name, v in (("rho", rho), ("x", x), ("salt-molarity", salt_molarity)) if v}
    if temperatures is None or len(given) != 1:
        raise InputError("give --T or --kelvin, and one of --rho, --x and --salt-molarity")
    [(name, texts)] = given.items()
    values = number_list(f"--{name}", texts, logarithmic=not x)
    if units and salt_molarity:
        values = units.reduced_rho(values)
    if temperatures.size * values.size > MAX_POINTS:
        raise InputError(f"that is more than the limit of {MAX_POINTS:,} states")
    if out.plot and min(temperatures.size, values.size) > 1:
        raise InputError("--plot needs a single temperature or a single density")
    grid = [each.ravel().squeeze() for each in np.meshgrid(temperatures, values, indexing="ij")]
    states = model.state(grid[0], **{"x" if x else "rho": grid[1]})
    out.give_results(states, units)
    if out.plot:
        from thermo import plots

        isotherm = [partial(plots.plot_pressure, states)] if temperatures.size == 1 else []
        out.draw(partial(plots.plot_mole_fractions, states), *isotherm)


def loci(
    flags: ModelFlags,
    out: Output,
    k: Annotated[Numbers, Option("--k", help="Such as 0,1,2.  [default: k0, 0, 1 and 2]")] = None,
    T_max: Annotated[float | None, Option("--T-max", help="Highest T.  [default: 3 Tc]")] = None,
    simulated: Annotated[
        bool, Option("--simulated", help="Add the simulation's loci, and its estimate of k0.")
    ] = False,
    simulations: Runs = None,
) -> None:
    """Trace the maxima of chi / rho^k upwards from the critical point.

    Example: clustermc-thermo loci --z 1 --theory DH --k 0.7,1.2 --plot loci.png
    """
    model, units = flags.model(), flags.units()
    values = number_list("--k", k) if k else [model.critical_point().k0, 0, 1, 2]
    traced = [model.k_locus(value, T_max) for value in values]
    if not (simulated or simulations):
        out.give_results(traced, units)
        if out.plot:
            from thermo import plots

            out.draw(partial(plots.plot_loci, traced))
        return
    from clustermc.simulation.storage import load_simulations
    from thermo.paper.loci import compared_loci

    both = compared_loci(model, traced, load_simulations(simulations).critical_run(flags.z))
    out.give(both.lines(), vars(both), [list(both.rows[0]), *(list(r.values()) for r in both.rows)])
    if out.plot:
        out.draw(both.plot)


def table(
    out: Output,
    tables: TableFile = None,
    simulations: Runs = None,
    brief: Annotated[bool, Option("--brief", help="Only Tc and rho_c beside the paper's.")] = False,
) -> None:
    """Compute the paper's Tables II and III, and set each solvation scheme beside the simulations.

    Example: clustermc-thermo table --tables mine.h5
    """
    from clustermc.simulation.storage import Simulations, load_simulations
    from thermo.paper.tables import critical_tables

    points = critical_tables(
        load_tables(tables), Simulations() if brief else load_simulations(simulations)
    )
    rows = points.rows()
    listed = [list(rows[0]), *(list(row.values()) for row in rows)]
    out.give(
        [points.brief() if brief else repr(points)],
        {"rows": rows, "missing": points.missing},
        listed,
    )
    if out.plot:
        from thermo.paper.figures import plot_extension

        out.draw(partial(plot_extension, points, "T"), partial(plot_extension, points, "rho"))
