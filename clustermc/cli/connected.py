"""`clustermc cluster`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import clustermc
from clustermc.cli.flags import BondLength, Force, Json, Plot, check_outputs, draw, report
from clustermc.cli.long_runs import RunFlags
from clustermc.support.terminal.commands import insist
from clustermc.support.terminal.ions import IonFlags


def cluster(
    cations: Annotated[int, Option(help="The number of cations.")],
    anions: Annotated[int, Option(help="The number of anions. Both together: up to 32.")],
    flags: IonFlags,
    how: RunFlags,
    T: Annotated[
        list[str] | None, Option("--T", help="Reduced: 0.05, 0.03,0.04 or LOW:HIGH:COUNT.")
    ] = None,
    bond_length: BondLength = 2.0,
    atol: Annotated[float, Option(help="Target standard error of ln K.")] = 0.02,
    plot: Plot = None,
    xyz: Annotated[Path | None, Option(help="Write the lowest and sampled structures.")] = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Find the association constant of any connected cluster.

    \b
    Examples:
      clustermc cluster --cations 2 --anions 4 --z 2 --T 0.046 --plot lowest.png
      clustermc cluster --cations 2 --anions 3 --charges +3,-2 --kelvin 298.15 --a-angstrom 5
    """
    from clustermc.support.arguments.number_lists import number_list

    salt = flags.ions()
    reduced = salt.T(number_list("--T", T).squeeze() if T else None)
    check_outputs(plot, xyz, force)
    with how.running() as options:
        found = clustermc.cluster_constant(
            cations, anions, salt.z, reduced, bond_length, atol=atol, **salt.sizes, **options
        )
    real = salt.real(found.T)
    if salt.scales:
        real["log10_K"], real["log10_K_error"] = found.log10_K(salt.scales.a_angstrom)
    report(found, {name: v for name, v in vars(found).items() if name != "frames"}, real, as_json)
    if real and not as_json:
        print(f"  K is for forming it from free ions, in (L/mol)^{cations + anions - 1}")
    if xyz:
        found.write_xyz(xyz, force)
    curve = [("plot_cluster_energy", found)] * (getattr(found.T, "size", 1) > 1)
    draw(plot, force, ("plot_lowest_structure", found), *curve)
    insist(how.strict, found.converged)
