"""Changes to Numba's own compiler, for the helpers that kernels inline.

They rest on names that are private to Numba. Without them the results are the same to rounding, and
only compiling and the longest runs are slower.
"""

import contextlib
import copy
from typing import Any

import numpy as np
from numba import types
from numba.core import ir
from numba.core.compiler import Compiler, DefaultPassBuilder
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.untyped_passes import IRProcessing

_LATE_STEPS = "_optimize_final_module", "_finalize_final_module"


class HelperCompiler(Compiler):  # type: ignore[misc]
    """Leaves the last optimising, and the machine code, to the kernel that inlines a helper."""

    def compile_extra(self, function: Any) -> Any:
        with contextlib.suppress(AttributeError, TypeError):
            self._skip_late_steps(function)
        return super().compile_extra(function)

    def _skip_late_steps(self, function: Any) -> None:
        codegen = copy.copy(self.state.targetctx.codegen())
        library = codegen.create_library(function.__qualname__)
        is_as_known = hasattr(codegen, "set_env") and all(hasattr(library, n) for n in _LATE_STEPS)
        if self.state.library is None and is_as_known:
            codegen.set_env = lambda *_: None
            library._optimize_final_module = lambda: None
            library._finalize_final_module = lambda: setattr(library, "_finalized", True)
            self.state.library = library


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


class EitherPrecisionCompiler(HelperCompiler):
    """Gives a helper's constants the precision of its last argument."""

    def define_pipelines(self) -> list[Any]:
        try:
            passes = DefaultPassBuilder.define_nopython_pipeline(self.state)
            last = self.state.args[-1]
            if getattr(last, "dtype", last) == types.float32:
                passes.add_pass_after(_SingleConstants, IRProcessing)
            passes.finalize()
        except (AttributeError, TypeError, ValueError):
            return super().define_pipelines()
        return [passes]
