"""The compile options of every kernel.

Whatever a kernel calls is inlined. A real call would go to the first build of that function that
the process loaded. Builds differ in the order of their sums, so the last bits of a result would
depend on whether the kernel came from the cache, and on what ran before it.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba import types
from numba.extending import models, register_model, typeof_impl

from clustermc.kernels import cache, watch

try:
    from clustermc.kernels.compilers import EitherPrecisionCompiler, HelperCompiler

    _HELPER, _EITHER = ({"pipeline_class": c} for c in (HelperCompiler, EitherPrecisionCompiler))
except (ImportError, AttributeError, TypeError):  # Numba has changed inside: take its own compiler.
    _HELPER = _EITHER = {}

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    # Fast maths, less the promises that nothing is NaN or infinite.
    "fastmath": {"contract", "reassoc", "arcp", "nsz"},
    "error_model": "numpy",  # A test for division by zero would stop vectorisation.
    "nogil": True,
    "no_cfunc_wrapper": True,
}


class _Bundle(types.NamedTuple):  # type: ignore[misc]
    """The type of a `bundle`."""


class _BundleModel(models.TupleModel):  # type: ignore[misc]
    def get_argument_type(self) -> Any:
        return self.get_value_type()

    def as_argument(self, builder: Any, value: Any) -> Any:
        return value

    from_argument = as_argument


register_model(_Bundle)(_BundleModel)


def bundle(named_tuple: Function) -> Function:
    """Pass a named tuple of arrays to helpers whole, which compiles sooner than word by word."""
    typeof_impl.register(named_tuple)(
        lambda value, _: _Bundle(tuple(map(numba.typeof, value)), named_tuple)
    )
    return named_tuple


def _without_reference_counts() -> dict[str, bool]:
    """Numba's private option for that, if this release has it. Without it helpers are slower."""
    options = getattr(getattr(numba.njit(lambda: None), "targetdescr", None), "options", None)
    return {_REFERENCE_COUNTS: False} if hasattr(options, _REFERENCE_COUNTS) else {}


_REFERENCE_COUNTS = "_nrt"
_HELPER_OPTIONS = {"no_cpython_wrapper": True, "forceinline": True} | _without_reference_counts()


def kernel(function: Function, inline: bool = False) -> Function:
    """Compile a function that Python calls, cached on disk where that is possible."""
    dispatcher = numba.njit(**_OPTIONS, forceinline=inline)(function)
    if dispatcher is not function:  # NUMBA_DISABLE_JIT leaves it as it is.
        cache.enable(dispatcher)
        watch.watch(dispatcher)
    return cast(Function, dispatcher)


def shared_kernel(function: Function) -> Function:
    """Compile a function that both Python and other kernels call."""
    return kernel(function, inline=True)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call. It may not allocate: it counts no references."""
    dispatcher = numba.njit(**_OPTIONS, **_HELPER_OPTIONS, **_HELPER)(function)
    # Numba would build it anew for each constant argument, which LLVM folds in any case.
    if typed := getattr(dispatcher, "get_call_template", None):
        dispatcher.get_call_template = lambda given, named: typed(
            tuple(map(types.unliteral, given)), named
        )
    return cast(Function, dispatcher)


def either_precision(function: Function) -> Function:
    """Compile a helper whose constants have the precision of its last argument."""
    return cast(Function, numba.njit(**_OPTIONS, **_HELPER_OPTIONS, **_EITHER)(function))
