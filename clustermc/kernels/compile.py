"""The compile options of every kernel."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from clustermc.kernels import cache

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    # Fast maths, less the promises that nothing is NaN or infinite.
    "fastmath": {"contract", "reassoc", "arcp", "nsz"},
    "error_model": "numpy",  # A test for division by zero would stop vectorisation.
    "nogil": True,
    "no_cfunc_wrapper": True,
}


def kernel(function: Function, inline: bool = False) -> Function:
    """Compile a function that Python calls, cached on disk where that is possible."""
    dispatcher = numba.njit(**_OPTIONS, forceinline=inline)(function)
    if dispatcher is not function:  # NUMBA_DISABLE_JIT leaves it as it is.
        cache.enable(dispatcher)
    return cast(Function, dispatcher)


def shared_kernel(function: Function) -> Function:
    """A kernel that other kernels call too, and of which each gets a copy of its own.

    A call would go to whichever build of it was loaded first. The builds sum in different orders,
    so the last bits would depend on the cache and on earlier calls.
    """
    return kernel(function, inline=True)


def helper(function: Function, inline: bool = True) -> Function:
    """Compile a function that only kernels call. It may not allocate: it counts no references."""
    options = _OPTIONS | {"no_cpython_wrapper": True, "_nrt": False, "forceinline": inline}
    return cast(Function, numba.njit(**options)(function))


def subroutine(function: Function) -> Function:
    """A helper that is too long, and called from too many places, to be copied into each."""
    return helper(function, inline=False)
