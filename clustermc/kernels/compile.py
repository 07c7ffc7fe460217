"""The compile options of every kernel, and their cache on disk."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    # Fast maths, less the promises that nothing is NaN or infinite.
    "fastmath": {"contract", "reassoc", "arcp", "nsz"},
    "error_model": "numpy",  # A test for division by zero would stop vectorisation.
    "nogil": True,
    "no_cfunc_wrapper": True,
}


def _cache_directory() -> str | None:
    """A writable folder named after the source of all kernels, or None if there is none.

    Numba watches only the file that defines a kernel, so by itself it would miss a change to a
    helper in another file.
    """
    folder = Path(__file__).parent
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(folder.glob("*.py"))))
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for root in (os.environ.get("NUMBA_CACHE_DIR"), folder / "__pycache__", user_cache):
        if root and root != "~/.cache":  # Left unexpanded, it means that there is no home.
            directory = Path(root) / f"clustermc-{digest.hexdigest()[:16]}"
            try:
                directory.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=directory).close()
            except OSError:
                continue
            return str(directory)
    return None


CACHE_DIRECTORY = _cache_directory()


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, cached on disk where that is possible."""
    config: Any = numba.config
    previous, config.CACHE_DIR = config.CACHE_DIR, CACHE_DIRECTORY
    try:
        return cast(Function, numba.njit(cache=CACHE_DIRECTORY is not None, **_OPTIONS)(function))
    finally:
        config.CACHE_DIR = previous


def helper(function: Function) -> Function:
    """Compile a function that only kernels call. It may not allocate: it counts no references."""
    options = _OPTIONS | {"no_cpython_wrapper": True, "_nrt": False, "forceinline": True}
    return cast(Function, numba.njit(**options)(function))
