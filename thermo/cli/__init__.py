"""The `clustermc-thermo` command."""

from collections.abc import Sequence
from typing import NoReturn

from clustermc.support.terminal.commands import application, run
from thermo.cli import commands, comparison, gas, reference, salts, speciation

app = application(
    "clustermc-thermo",
    "Phases and solutions of ionic fluids: a fitted equation, the DHBjCIHC theory and the gas.",
    "critical --z 3",
    *(commands.critical, commands.coexistence, commands.state, commands.loci, commands.table),
    speciation.speciate,
    *(gas.gas, comparison.compare, salts.solution, salts.fit, reference.fit_reference),
)


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run the command, and exit with its status."""
    run(app, "clustermc-thermo", arguments)
