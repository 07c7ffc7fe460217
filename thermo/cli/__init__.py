"""The `clustermc-thermo` command."""

from collections.abc import Sequence
from typing import Annotated, NoReturn

import typer

from clustermc.support.commands import run
from clustermc.version import __version__
from thermo.cli import commands
from thermo.cli.flags import with_flag_groups
from thermo.errors import ThermoError

app = typer.Typer(
    help="Critical points, coexistence and k-loci of z:1 ionic fluids in the DHBjCIHC theory.",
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
