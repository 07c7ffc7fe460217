"""The `clustermc-thermo` command."""

from collections.abc import Sequence
from typing import NoReturn

from clustermc.support.terminal.commands import application, run
from thermo.cli import commands, gas, salts

app = application(
    "clustermc-thermo",
    "Phases and solutions of ionic fluids: the DHBjCIHC theory, and the gas of clusters.",
    "critical --z 3",
    *(commands.critical, commands.coexistence, commands.state, commands.loci, commands.table),
    *(gas.gas, gas.compare, salts.solution, salts.fit),
)


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run the command, and exit with its status."""
    run(app, "clustermc-thermo", arguments)
