"""The compile options of every kernel, and their cache on disk."""

import contextlib
import hashlib
import os
import pickle
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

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


class _QuickCache(FunctionCache):  # type: ignore[misc]
    """Loads machine code without first importing all of Numba's compiler, which takes 0.5 s."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except AttributeError:  # Numba has changed inside: take its usual, slow way.
            return super().load_overload(signature, context)
        except (OSError, EOFError, pickle.UnpicklingError):  # A damaged cache is an empty one.
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(OSError):  # A full disk costs time, and nothing else.
            super().save_overload(signature, compiled)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, cached on disk where that is possible."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    if CACHE_DIRECTORY and dispatcher is not function:  # NUMBA_DISABLE_JIT leaves it as it is.
        previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, CACHE_DIRECTORY
        try:
            dispatcher._cache = _QuickCache(function)
        finally:
            numba.config.CACHE_DIR = previous
    return cast(Function, dispatcher)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call. It may not allocate: it counts no references."""
    options = _OPTIONS | {"no_cpython_wrapper": True, "_nrt": False, "forceinline": True}
    return cast(Function, numba.njit(**options)(function))
