"""The compile options of every kernel.

Whatever a kernel calls is inlined. A real call would go to the first build of that function that
the process loaded. Builds differ in the order of their sums, so the last bits of a result would
depend on whether the kernel came from the cache, and on what ran before it.
"""

import copy
import functools
import gc
import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import types
from numba.core import event, ir
from numba.core.compiler import Compiler, DefaultPassBuilder
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.untyped_passes import IRProcessing
from numba.extending import models, register_model, typeof_impl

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


@functools.cache
def announce() -> None:
    """Say, once in a process, why it waits."""
    logging.getLogger("clustermc").warning(
        "compiling kernels for this machine, which takes some seconds; later runs reuse them"
    )


class _BudgetWatch(event.Listener):  # type: ignore[misc]
    """Stops the budgets' clock while Numba compiles or loads a kernel."""

    def on_start(self, _: Any) -> None:
        clock.pause()

    def on_end(self, _: Any) -> None:
        clock.resume()


class _KernelWatch(event.Listener):  # type: ignore[misc]
    """Announces that a kernel of ours compiles, and holds the garbage collector back meanwhile."""

    def __init__(self) -> None:
        self._was_collecting: list[bool] = []

    def on_start(self, compiling: Any) -> None:
        self._was_collecting.append(gc.isenabled())
        if compiling.data["dispatcher"].py_func.__module__.startswith(__package__):
            announce()
            gc.disable()

    def on_end(self, _: Any) -> None:
        if self._was_collecting.pop():
            gc.enable()


event.register("numba:compiler_lock", _BudgetWatch())
event.register("numba:compile", _KernelWatch())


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

_LATE_STEPS = "_optimize_final_module", "_finalize_final_module"


class _HelperCompiler(Compiler):  # type: ignore[misc]
    """Leaves the last optimising, and the machine code, to the kernel that inlines a helper.

    What is replaced is private to Numba. Should that be gone, compiling just takes longer.
    """

    def compile_extra(self, function: Any) -> Any:
        codegen = copy.copy(self.state.targetctx.codegen())
        library = codegen.create_library(function.__qualname__)
        is_as_known = hasattr(codegen, "set_env") and all(hasattr(library, n) for n in _LATE_STEPS)
        if self.state.library is None and is_as_known:
            codegen.set_env = lambda *_: None
            library._optimize_final_module = lambda: None
            library._finalize_final_module = lambda: setattr(library, "_finalized", True)
            self.state.library = library
        return super().compile_extra(function)


class _SingleConstants(FunctionPass):  # type: ignore[misc]
    """Rounds a function's constants to single precision, so that they widen nothing."""

    _name = "single_constants"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            for line in block.find_insts(ir.Assign):
                if isinstance(line.value, ir.Const | ir.Global) and type(line.value.value) is float:
                    line.value = ir.Const(np.float32(line.value.value), line.loc)
        return True


register_pass(mutates_CFG=False, analysis_only=False)(_SingleConstants)


class _EitherPrecisionCompiler(_HelperCompiler):
    def define_pipelines(self) -> list[Any]:
        passes, last = DefaultPassBuilder.define_nopython_pipeline(self.state), self.state.args[-1]
        if getattr(last, "dtype", last) == types.float32:
            passes.add_pass_after(_SingleConstants, IRProcessing)
        passes.finalize()
        return [passes]


def kernel(function: Function, inline: bool = False) -> Function:
    """Compile a function that Python calls, cached on disk where that is possible."""
    dispatcher = numba.njit(**_OPTIONS, forceinline=inline)(function)
    if dispatcher is not function:  # NUMBA_DISABLE_JIT leaves it as it is.
        cache.enable(dispatcher)
    return cast(Function, dispatcher)


def shared_kernel(function: Function) -> Function:
    """Compile a function that both Python and other kernels call."""
    return kernel(function, inline=True)


def helper(function: Function, compiler: type = _HelperCompiler) -> Function:
    """Compile a function that only kernels call. It may not allocate: it counts no references."""
    return cast(
        Function, numba.njit(**_OPTIONS, **_HELPER_OPTIONS, pipeline_class=compiler)(function)
    )


def either_precision(function: Function) -> Function:
    """Compile a helper whose constants have the precision of its last argument."""
    return helper(function, _EitherPrecisionCompiler)
