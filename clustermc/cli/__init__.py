"""The `clustermc` command. Each subcommand imports what it needs only when it runs."""

from collections.abc import Sequence
from typing import Annotated, NoReturn

import typer

from clustermc.cli import connected, integrals, regen, simulations, stored_runs, tables, zone
from clustermc.support.terminal import commands
from clustermc.version import __version__

app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
for _command in (
    integrals.integrate,
    integrals.cutoff,
    integrals.series,
    integrals.structure,
    zone.zone,
    connected.cluster,
    regen.regen,
    tables.show,
    tables.export,
    tables.verify,
    simulations.simulate,
    simulations.activity,
    simulations.partition,
    simulations.simulate_critical,
    stored_runs.simulations,
    stored_runs.state,
):
    app.command()(commands.with_flag_groups(_command))


@app.callback(
    invoke_without_command=True, epilog="Example: clustermc integrate --m 3 --z 3 --T 0.05"
)
def _top(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Association constants of ion clusters, and simulations of the fluid that they form in."""
    if version or context.invoked_subcommand is None:
        print(f"clustermc {__version__}" if version else context.get_help())
        raise typer.Exit


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run the command, and exit with its status."""
    commands.run(app, "clustermc", arguments)
