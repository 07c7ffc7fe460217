"""The subcommand for a salt's species."""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Option

import thermo
from clustermc.support.storage import files
from clustermc.support.terminal.commands import Largest
from clustermc.support.terminal.ions import SpeciesFlags
from clustermc.support.terminal.output import OutputWithPlot, drawing
from clustermc.support.terminal.rows import as_far_as_possible
from thermo.cli.flags import Concentrations, VolumeFlags
from thermo.errors import InputError


def speciate(
    flags: SpeciesFlags,
    volume: VolumeFlags,
    out: OutputWithPlot,
    molarity: Concentrations = None,
    molality: Concentrations = None,
    largest: Largest = 12,
    phreeqc: Annotated[
        Path | None, Option(help="Write the species for PHREEQC to this file.")
    ] = None,
) -> None:
    """Give a salt's free ions, pairs, triple ions and larger clusters, against its concentration.

    The bond is 2 a unless a flag gives another.

    \b
    Examples:
      clustermc-thermo speciate --salt LiNO3 --a-angstrom 4 --solvent DME --molarity 1e-6:0.1:6
      clustermc-thermo speciate --salt NaCl --a-angstrom 2.9 --molality 0.01 --phreeqc NaCl.pqi
    """
    out.check(phreeqc)
    conditions = flags.conditions()
    if any(getattr(value, "ndim", 0) for value in conditions.values()):
        raise InputError("here --bar and --density each take one value")
    solve = partial(
        thermo.speciate, **flags.arguments(), **conditions | volume.constants(), largest=largest
    )
    solved = as_far_as_possible(solve, **volume.columns(molality=molality, molarity=molarity))
    if phreeqc:
        files.write(phreeqc, solved.answer.to_phreeqc().encode(), out.force)
    out.give_results(solved.answer)
    out.draw(drawing("thermo.salts.plots:plot_speciation", solved.answer))
    solved.finish()
