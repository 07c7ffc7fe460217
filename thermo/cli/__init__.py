"""The `clustermc-thermo` command."""

from collections.abc import Sequence
from typing import NoReturn

from clustermc.support.terminal.commands import application, run
from thermo.cli import commands, comparison, gas, mixture, reference, salts, speciation

app = application(
    "clustermc-thermo",
    "Phases, species and activities of ionic fluids and of mixtures of ions.",
    "critical --z 3",
    *(commands.critical, commands.coexistence, commands.state, commands.loci, commands.table),
    speciation.speciate,
    mixture.mixture,
    *(gas.gas, comparison.compare, salts.solution, salts.fit, reference.fit_reference),
)


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run the command, and exit with its status."""
    run(app, "clustermc-thermo", arguments)
