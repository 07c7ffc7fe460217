"""The `clustermc-thermo` command."""

from collections.abc import Sequence
from typing import Annotated, NoReturn

import typer

from clustermc.support.terminal.commands import run, with_flag_groups
from clustermc.version import __version__
from thermo.cli import commands, gas, salts
from thermo.errors import ThermoError

app = typer.Typer(
    help="Phases and solutions in the DHBjCIHC theory, and the vapor as a gas of clusters.",
    epilog="Example: clustermc-thermo critical --z 3",
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
for _command in (
    commands.critical,
    commands.coexistence,
    commands.state,
    commands.loci,
    commands.table,
    gas.gas,
    gas.compare,
    salts.solution,
    salts.fit,
):
    app.command()(with_flag_groups(_command))


@app.callback(invoke_without_command=True)
def _without_subcommand(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    if version:
        print("clustermc-thermo", __version__)
        raise typer.Exit
    if not context.invoked_subcommand:
        print(context.get_help())


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run the command, and exit with its status."""
    run(app, "clustermc-thermo", arguments, ThermoError)
