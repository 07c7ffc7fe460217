"""The `clustermc` command. Each subcommand imports what it needs only when it runs."""

import atexit
import gc
import signal
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated, Any, NoReturn

import typer

from clustermc.cli import integrals, regen, tables
from clustermc.errors import ClusterMCError
from clustermc.version import __version__

_INTERRUPTED = 130
_OBJECTS_BETWEEN_COLLECTIONS = 200_000

app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
for _command in (
    *(integrals.integrate, integrals.cutoff, integrals.series, integrals.structure),
    *(regen.regen, tables.show, tables.export, tables.verify),
):
    app.command()(_command)


@app.callback(
    invoke_without_command=True, epilog="Example: clustermc integrate --m 3 --z 3 --T 0.05"
)
def _top(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Association constants of clusters of one ion of charge +z and m of charge -1."""
    if version or context.invoked_subcommand is None:
        print(f"clustermc {__version__}" if version else context.get_help())
        raise typer.Exit


def _warn(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)


def _fail(message: str, status: int) -> NoReturn:
    print("error:", *message.split(), file=sys.stderr)
    sys.exit(status)


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run the command. Every expected failure is one line on stderr and a non-zero status."""
    # Importing makes many objects and no garbage; collecting as usual would add a fifth.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _warn
            status = app(arguments, prog_name="clustermc", standalone_mode=False)
    except typer.TyperException as error:
        _fail(error.format_message(), 2)
    except (ClusterMCError, OSError) as error:
        _fail(str(error), 1)
    if status == _INTERRUPTED:  # A second Ctrl-C need not wait for the threads.
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(status or 0)
