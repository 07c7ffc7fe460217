"""How a message names an argument: as in Python, or as a flag of the command that is running."""

import contextlib
import shlex
from collections.abc import Iterator, Mapping, Sequence

_words: Sequence[str] = ()
_flags: Mapping[str, str] = {}


@contextlib.contextmanager
def as_typed(words: Sequence[str] = (), flags: Mapping[str, str] | None = None) -> Iterator[None]:
    """Word messages for this command line, with its `flags` by their names in Python."""
    global _words, _flags
    before, _words, _flags = (_words, _flags), words, flags or {}
    try:
        yield
    finally:
        _words, _flags = before


def named(*arguments: str, joint: str = "or") -> str:
    """Arguments as their caller spells them. Of a list, a command names only those that it has.

    >>> named("max_samples", "max_seconds", "rtol")
    'max_samples, max_seconds or rtol'
    """
    *others, last = [_flags[name] for name in arguments if name in _flags] or arguments
    return f"{', '.join(others)} {joint} {last}" if others else last


def with_cutoff(rule: str, example: str = "") -> str:
    """The running command with another cutoff, or else `example` with it."""
    words, kept = iter(_words if "cutoff" in _flags else example.split()), []
    for word in words:
        if word in ("--cutoff", "--tables"):
            next(words, None)
        elif not word.startswith(("--cutoff=", "--tables=")):
            kept.append(word)
    return shlex.join([*kept, "--cutoff", rule])


def use_bjerrum(example: str = "") -> str:
    """The advice for a missing optimal cutoff."""
    command = with_cutoff("bjerrum", example)
    return f'use the rule for every T (in Python, cutoff="bjerrum"): `{command}`'
