"""The compile options of every kernel.

Whatever a kernel calls is inlined. A real call would go to the first build of that function that
the process loaded. Builds differ in the order of their sums, so the last bits of a result would
depend on whether the kernel came from the cache, and on what ran before it.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.compiler import Compiler

from clustermc.kernels import cache
from clustermc.support.numerics import clock

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    # Fast maths, less the promises that nothing is NaN or infinite.
    "fastmath": {"contract", "reassoc", "arcp", "nsz"},
    "error_model": "numpy",  # A test for division by zero would stop vectorisation.
    "nogil": True,
    "no_cfunc_wrapper": True,
}


class _CompilerWatch(event.Listener):  # type: ignore[misc]
    """Stops the budgets' clock while Numba compiles."""

    def on_start(self, _: Any) -> None:
        clock.pause()

    def on_end(self, _: Any) -> None:
        clock.resume()


event.register("numba:compiler_lock", _CompilerWatch())


def _without_reference_counts() -> dict[str, bool]:
    """Numba's private option for that, if this release has it. Without it helpers are slower."""
    options = getattr(getattr(numba.njit(lambda: None), "targetdescr", None), "options", None)
    return {_REFERENCE_COUNTS: False} if hasattr(options, _REFERENCE_COUNTS) else {}


_REFERENCE_COUNTS = "_nrt"
_HELPER_OPTIONS = {"no_cpython_wrapper": True, "forceinline": True} | _without_reference_counts()


class _HelperCompiler(Compiler):  # type: ignore[misc]
    """Leaves LLVM's optimisation to the kernel that inlines the helper, which repeats it anyway.

    The method that is replaced is private to Numba. Without it, compiling just takes longer.
    """

    def compile_extra(self, function: Any) -> Any:
        if self.state.library is None:
            library = self.state.targetctx.codegen().create_library(function.__qualname__)
            library._optimize_final_module = lambda: None
            library.enable_object_caching()
            self.state.library = library
        return super().compile_extra(function)


def kernel(function: Function, inline: bool = False) -> Function:
    """Compile a function that Python calls, cached on disk where that is possible."""
    dispatcher = numba.njit(**_OPTIONS, forceinline=inline)(function)
    if dispatcher is not function:  # NUMBA_DISABLE_JIT leaves it as it is.
        cache.enable(dispatcher)
    return cast(Function, dispatcher)


def shared_kernel(function: Function) -> Function:
    """Compile a function that both Python and other kernels call."""
    return kernel(function, inline=True)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call. It may not allocate: it counts no references."""
    return cast(
        Function,
        numba.njit(**_OPTIONS, **_HELPER_OPTIONS, pipeline_class=_HelperCompiler)(function),
    )
