"""What the two commands share: start-up, warnings, failures, progress bars and some flags."""

import atexit
import contextlib
import functools
import gc
import inspect
import signal
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import is_dataclass
from typing import Annotated, Any, NoReturn

import typer
from typer import Option

from clustermc.errors import ClusterMCError
from clustermc.support.arguments import spelling
from clustermc.support.display.printing import printable
from clustermc.support.terminal import signals
from clustermc.version import __version__

INTERRUPTED = 130
_OBJECTS_BETWEEN_COLLECTIONS = 200_000

Strict = Annotated[
    bool, Option("--strict", help="Exit with status 1 if the result is not converged.")
]

# The flags for reading a spreadsheet.
Encoding = Annotated[str | None, Option(help="Of the input, if not UTF or Windows-1252.")]
SheetName = Annotated[str | None, Option(help="Of a workbook.  [default: the first with data]")]
TrustUnits = Annotated[
    bool, Option("--trust-units", help="Accept values that look as if in other units.")
]


def tell(message: str) -> None:
    """Print a remark on stderr, where it stays out of the results."""
    print(printable(message), file=sys.stderr)


def _flags_of(group: Any, arguments: Sequence[str]) -> dict[str, str]:
    """The flags of the subcommand that was called, by the names of their arguments in Python."""
    command = group.commands.get(next(iter(arguments), ""))
    flags = {each.name: each.opts[0] for each in command.params} if command else {}
    return {name: flag for name, flag in flags.items() if flag.startswith("--")}


def _fail(message: str, status: int) -> NoReturn:
    tell("error: " + " ".join(message.split()))
    sys.exit(status)


def run(app: typer.Typer, name: str, arguments: Sequence[str] | None) -> NoReturn:
    """Run a command. A failure is one line, with status 2 if it cannot be parsed, else 1."""
    # Importing makes many objects and no garbage; collecting as usual would add a fifth.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    words, group = sys.argv[1:] if arguments is None else arguments, typer.main.get_command(app)
    try:
        with (
            warnings.catch_warnings(),
            signals.terminate_as_interrupt(),
            spelling.as_typed([name, *words], _flags_of(group, words)),
        ):
            warnings.showwarning = lambda message, *_, **__: tell(f"warning: {message}")
            status = group(words, prog_name=name, standalone_mode=False)
    except typer.TyperException as error:
        _fail(error.format_message(), 2)
    except (ClusterMCError, OSError) as error:
        _fail(str(error), 1)
    if status == INTERRUPTED:  # A second Ctrl-C need not wait for the threads.
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(status or 0)


def application(
    name: str, summary: str, example: str, *commands: Callable[..., None]
) -> typer.Typer:
    """A program with these subcommands, which shows its help when it is given none."""
    app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
    for command in commands:
        app.command()(_with_flag_groups(command))

    @app.callback(invoke_without_command=True, help=summary, epilog=f"Example: {name} {example}")
    def _(
        context: typer.Context,
        version: Annotated[bool, Option("--version", help="Print the version.")] = False,
    ) -> None:
        if version or context.invoked_subcommand is None:
            print(f"{name} {__version__}" if version else context.get_help())
            raise typer.Exit

    return app


def given(**values: Any) -> dict[str, Any]:
    """The flags that were not left out."""
    return {name: value for name, value in values.items() if value is not None}


def insist(strict: bool, converged: bool) -> None:
    """Under --strict, fail for a result that is not converged. Its warning has said why."""
    if strict and not converged:
        raise typer.Exit(1)


@contextlib.contextmanager
def progress_bar(what: str) -> Iterator[Callable[[int, int], None]]:
    """Yield a function of (done, total) that draws a bar on stderr, if that is a terminal."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich import console, progress

    columns = (
        what,
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
    )
    with progress.Progress(
        *columns, console=console.Console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task(what, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def _with_flag_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each dataclass parameter, as if they were the command's own."""
    own = inspect.signature(command).parameters.values()
    groups: dict[str, Any] = {
        each.name: each.annotation for each in own if is_dataclass(each.annotation)
    }
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}

    @functools.wraps(command)
    def expanded(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{field: values.pop(field) for field in members[name]})
        command(**values)

    flags = [flag for each in own for flag in members.get(each.name, {each.name: each}).values()]
    signature = inspect.Signature([flag.replace(kind=flag.KEYWORD_ONLY) for flag in flags])
    vars(expanded)["__signature__"] = signature
    expanded.__annotations__ = {flag.name: flag.annotation for flag in flags}
    return expanded
