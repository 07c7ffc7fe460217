"""Subcommands that read stored simulations."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import clustermc
from clustermc.cli.flags import Force, Json, Plot, check_outputs, draw, report
from clustermc.cli.simulations import SizeRatio, StateFlags
from clustermc.errors import InputError
from clustermc.support.display.printing import column_lines
from clustermc.support.storage.strict_json import json_text
from clustermc.support.terminal.ions import IonFlags

Runs = Annotated[Path | None, Argument(help="Stored runs.  [default: the shipped ones]")]
OnlyBox = Annotated[float | None, Option(help="The side of the box.  [default: the largest]")]


def simulations(
    file: Runs = None,
    z: Annotated[int | None, Option("--z", help="Only this charge, and in full.")] = None,
    size_ratio: SizeRatio = 1.0,
    box: OnlyBox = None,
    limit: Annotated[bool, Option("--limit", help="Extrapolate to an infinite box.")] = False,
    plot: Plot = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Show the critical points of stored runs, or the coexistence curve of one.

    \b
    Examples:
      clustermc simulations --z 4 --plot match.png
      clustermc simulations --z 4 --limit
    """
    if z is None and (plot or limit or box is not None or size_ratio != 1):
        raise InputError("--box, --size-ratio, --limit and --plot go with --z")
    if limit and box is not None:
        raise InputError("--limit uses every box: leave out --box")
    check_outputs(plot, None, force)
    runs = clustermc.load_simulations(file)
    if z is None:
        points = runs.critical_points()
        print(json_text(points) if as_json else "\n\n".join(map(repr, [runs, *points])))
    elif limit:
        found = runs.critical_limit(z, size_ratio)
        report(found, vars(found), {}, as_json)
        draw(plot, force, ("plot_critical_limit", found))
    else:
        point = runs.critical_point(z, box, size_ratio)
        curve = runs.coexistence_curve(z, box, size_ratio)
        names = "box", "T", "rho_vapor", "rho_vapor_error", "rho_liquid", "rho_liquid_error"
        table = column_lines({name: [getattr(each, name) for each in curve] for name in names})
        text = "\n".join([repr(point), "", *(table if curve else [])])
        print(json_text(vars(point) | {"coexistence": curve}) if as_json else text)
        draw(plot, force, ("plot_ising_match", point))


def state(
    flags: IonFlags,
    where: StateFlags,
    file: Runs = None,
    ln_activity: Annotated[
        float | None, Option(help="Of a formula unit, in place of --rho.")
    ] = None,
    box: OnlyBox = None,
    as_json: Json = False,
) -> None:
    """Give the simulated pressure, activity and density, from stored runs near that T.

    Example: clustermc state --z 3 --T 0.04 --rho 0.005
    """
    salt = flags.ions(larger_charge_first=True)
    T, rho = salt.T(where.T), salt.rho(where.rho, where.salt_molarity)
    found = clustermc.load_simulations(file).state(salt.z, T, rho, ln_activity, box, **salt.sizes)
    real = salt.real(T, found.rho)
    if salt.scales:
        real["salt_mol_per_L_error"] = salt.real(T, found.rho_error)["salt_mol_per_L"]
        real["pressure_Pa"] = found.pressure * salt.scales.pascal
        real["pressure_Pa_error"] = found.pressure_error * salt.scales.pascal
    report(found, vars(found), real, as_json)
