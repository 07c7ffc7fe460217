"""What the two commands share: start-up, warnings, failures, progress bars and some flags."""

import atexit
import contextlib
import functools
import gc
import inspect
import re
import shlex
import signal
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import is_dataclass
from typing import Annotated, Any, NoReturn

import typer
from typer import Option

from clustermc.errors import ClusterMCError
from clustermc.support.display.printing import printable
from clustermc.support.terminal import signals

INTERRUPTED = 130
_OBJECTS_BETWEEN_COLLECTIONS = 200_000
_ARGUMENT = re.compile(r"^\w+(?= must)|(?<![^\s(])[A-Za-z]+_\w+(?=[,:;)]?(\s|$))")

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


def _flags_of(app: typer.Typer, arguments: Sequence[str]) -> dict[str, str]:
    """The flags of the subcommand that was called, by the names of their arguments in Python."""
    group: Any = typer.main.get_command(app)
    command = group.commands.get(next(iter(arguments), ""))
    flags = {each.name: each.opts[0] for each in command.params} if command else {}
    return {name: flag for name, flag in flags.items() if flag.startswith("--")}


def _with_flags(message: str, flags: dict[str, str]) -> str:
    """Where a message names an argument, name its flag instead. Quotations are left alone."""
    return _ARGUMENT.sub(lambda found: flags.get(found[0], found[0]), message)


def _fail(message: str, status: int) -> NoReturn:
    tell("error: " + " ".join(message.split()))
    sys.exit(status)


def _with_own_command(message: str, name: str, arguments: Sequence[str]) -> str:
    """Where a message suggests the rule "bjerrum", spell out the user's command with that rule."""
    words, kept = iter(arguments), []
    for word in words:
        if word in ("--cutoff", "--tables"):
            next(words, None)
        elif not word.startswith(("--cutoff=", "--tables=")):
            kept.append(word)
    command = shlex.join([name, *kept, "--cutoff", "bjerrum"])
    return re.sub(
        r"`(clustermc integrate [^`]*)?--cutoff bjerrum`", lambda _: f"`{command}`", message
    )


def run(
    app: typer.Typer, name: str, arguments: Sequence[str] | None, *expected: type[Exception]
) -> NoReturn:
    """Run a command. A failure is one line, with status 2 if it cannot be parsed, else 1."""
    # Importing makes many objects and no garbage; collecting as usual would add a fifth.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    failures: tuple[type[Exception], ...] = ClusterMCError, OSError, *expected
    words = sys.argv[1:] if arguments is None else arguments

    def warn(message: Warning | str, *_: Any, **__: Any) -> None:
        tell(f"warning: {_with_flags(str(message), _flags_of(app, words))}")

    try:
        with warnings.catch_warnings(), signals.terminate_as_interrupt():
            warnings.showwarning = warn
            status = app(arguments, prog_name=name, standalone_mode=False)
    except typer.TyperException as error:
        _fail(error.format_message(), 2)
    except failures as error:
        _fail(_with_own_command(_with_flags(str(error), _flags_of(app, words)), name, words), 1)
    if status == INTERRUPTED:  # A second Ctrl-C need not wait for the threads.
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(status or 0)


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


def with_flag_groups(command: Callable[..., None]) -> Callable[..., None]:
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
