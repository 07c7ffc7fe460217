"""Vectors of eight 32-bit numbers, for kernels whose loops are too short or branchy to vectorise.

Inside a kernel they take the usual operators, with each other or with a scalar, and a comparison
gives a mask. Integers wrap around, and `>>` shifts in zeros. LLVM maps the vectors onto whatever
registers the processor has.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

from clustermc.kernels.compile import helper

WIDTH = 8

#: What a kernel's annotations call a vector or a mask.
Lanes = Any
Singles = NDArray[np.float32]
Words = NDArray[np.int32]


class _Vector(types.Type):  # type: ignore[misc]
    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(name=f"{element}x{WIDTH}")


_FLOATS, _WORDS, _MASK = _Vector(types.float32), _Vector(types.int32), _Vector(types.boolean)
_LLVM = {
    _FLOATS: ir.VectorType(ir.FloatType(), WIDTH),
    _WORDS: ir.VectorType(ir.IntType(32), WIDTH),
    _MASK: ir.VectorType(ir.IntType(1), WIDTH),
}
_COMPARISONS = {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}
_ARITHMETIC = {
    "add": ("fadd", "add"),
    "sub": ("fsub", "sub"),
    "mul": ("fmul", "mul"),
    "truediv": ("fdiv", "sdiv"),
    "and": ("and_", "and_"),
    "or": ("or_", "or_"),
    "xor": ("xor", "xor"),
    "lshift": ("shl", "shl"),
    "rshift": ("lshr", "lshr"),
}
register_model(_Vector)(lambda manager, kind: models.PrimitiveModel(manager, kind, _LLVM[kind]))


def _common(*kinds: Any) -> _Vector | None:
    """The one vector type among these, if the others are scalars."""
    vectors = {kind for kind in kinds if not isinstance(kind, types.Number)}
    return vectors.pop() if len(vectors) == 1 and vectors <= _LLVM.keys() else None


def _permuted(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(_LLVM[_WORDS], order))


def _spread(context: Any, builder: Any, value: Any, kind: Any, wanted: _Vector) -> Any:
    """The value as a vector: a scalar is put in every lane."""
    if kind == wanted:
        return value
    scalar = context.cast(builder, value, kind, wanted.element)
    first = builder.insert_element(ir.Constant(_LLVM[wanted], None), scalar, cgutils.int32_t(0))
    return _permuted(builder, first, [0] * WIDTH)


def _define_operator(name: str, on_floats: str, on_words: str) -> None:
    """Give vectors a binary operator, as the named LLVM instruction or comparison."""
    compares = name in _COMPARISONS

    def result(a: Any, b: Any) -> _Vector | None:
        kind = _common(a, b)
        return _MASK if kind and compares else kind

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = _common(*signature.args)
        assert kind is not None
        a, b = (
            _spread(context, builder, value, given, kind)
            for value, given in zip(arguments, signature.args, strict=True)
        )
        if compares:
            compare = builder.fcmp_ordered if kind == _FLOATS else builder.icmp_signed
            return compare(on_words, a, b)
        return getattr(builder, on_floats if kind == _FLOATS else on_words)(a, b)

    for spelling in [f"__{name}__"] + [f"__i{name}__"] * (not compares):
        function = getattr(operator, spelling)
        type_callable(function)(lambda _: result)
        for operands in (_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector):
            lower_builtin(function, *operands)(emit)


for _name, _instructions in _ARITHMETIC.items():
    _define_operator(_name, *_instructions)
for _name, _symbol in _COMPARISONS.items():
    _define_operator(_name, _symbol, _symbol)


def _unary(result: Any, emit: Callable[[Any, Any], Any]) -> Any:
    """A function of one vector, whose code `emit` writes from the builder and that vector."""

    def typed(_: Any, vector: Any) -> Any:
        return result(vector), lambda _, builder, __, arguments: emit(builder, arguments[0])

    return intrinsic(typed)


def _broadcast(kind: _Vector) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _spread(context, builder, arguments[0], signature.args[0], kind)

    return intrinsic(lambda _, scalar: (kind(scalar), emit))


def _llvm_call(builder: Any, name: str, vector: Any, flags: tuple[str, ...] = ()) -> Any:
    kind = ir.FunctionType(vector.type, [vector.type])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f32")
    return builder.call(function, [vector], fastmath=flags)


def _emit_rsqrt(builder: Any, vector: Any) -> Any:
    root = _llvm_call(builder, "sqrt", vector, ("fast",))
    return builder.fdiv(ir.Constant(vector.type, [1.0] * WIDTH), root, flags=("fast",))


def _reduction(combine: Callable[[Any, Any, Any], Any]) -> Any:
    def emit(builder: Any, vector: Any) -> Any:
        for distance in 4, 2, 1:
            partners = _permuted(builder, vector, [lane ^ distance for lane in range(WIDTH)])
            vector = combine(builder, vector, partners)
        return builder.extract_element(vector, cgutils.int32_t(0))

    return _unary(types.float32, emit)


def _emit_bits(builder: Any, mask: Any) -> Any:
    return builder.zext(builder.bitcast(mask, ir.IntType(WIDTH)), ir.IntType(64))


#: A scalar in every lane.
floats, words = _broadcast(_FLOATS), _broadcast(_WORDS)
#: Conversions of value. A float is rounded towards zero.
to_floats = _unary(_FLOATS, lambda builder, vector: builder.sitofp(vector, _LLVM[_FLOATS]))
to_words = _unary(_WORDS, lambda builder, vector: builder.fptosi(vector, _LLVM[_WORDS]))
#: The floats that have these bits.
as_floats = _unary(_FLOATS, lambda builder, vector: builder.bitcast(vector, _LLVM[_FLOATS]))
sqrt = _unary(_FLOATS, lambda builder, vector: _llvm_call(builder, "sqrt", vector))
floor = _unary(_FLOATS, lambda builder, vector: _llvm_call(builder, "floor", vector))
#: 1/sqrt(x) for x > 0, good to 3e-7.
rsqrt = _unary(_FLOATS, _emit_rsqrt)
#: The sum, and the least, of a vector's floats.
total = _reduction(lambda builder, a, b: builder.fadd(a, b))
least = _reduction(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
#: A mask as an integer, with bit i set if lane i is true.
bits = _unary(types.int64, _emit_bits)
#: The number of a mask's lanes that are true.
count = _unary(types.int64, lambda builder, mask: builder.ctpop(_emit_bits(builder, mask)))


def _typed_where(_: Any, mask: Any, chosen: Any, other: Any) -> Any:
    kind = _common(chosen, other)
    assert kind is not None

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        a, b = (_spread(context, builder, arguments[i], signature.args[i], kind) for i in (1, 2))
        return builder.select(arguments[0], a, b)

    return kind(mask, chosen, other), emit


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """The address of array[index] as that of a vector, for an index or a tuple of them."""
    kind, index = signature.args[:2]
    pairs = [(arguments[1], index)]
    if isinstance(index, types.BaseTuple):
        pairs = list(zip(cgutils.unpack_tuple(builder, arguments[1]), index, strict=True))
    indices = [context.cast(builder, value, given, types.intp) for value, given in pairs]
    array = context.make_array(kind)(context, builder, arguments[0])
    first = cgutils.get_item_pointer(context, builder, kind, array, indices)
    return builder.bitcast(first, _LLVM[_Vector(kind.dtype)].as_pointer())


def _typed_load(_: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return _Vector(array.dtype)(array, index), emit


def _typed_store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)
        return context.get_dummy_value()

    return types.none(array, index, _Vector(array.dtype)), emit


#: (mask, a, b): a where the mask is true, and b elsewhere. One of the two may be a scalar.
where = intrinsic(_typed_where)
#: (array, index) and (array, index, vector): eight neighbours along a contiguous array's last axis.
load, store = intrinsic(_typed_load), intrinsic(_typed_store)

_LOG2_E = 1 / math.log(2)
_POWER_OF_TWO = tuple(math.log(2) ** k / math.factorial(k) for k in range(7))


@helper
def minimum(a: Lanes, b: Lanes) -> Lanes:
    """The smaller value in each lane."""
    return where(a < b, a, b)


@helper
def maximum(a: Lanes, b: Lanes) -> Lanes:
    """The larger value in each lane."""
    return where(a > b, a, b)


@helper
def exp(x: Lanes) -> Lanes:
    """e^x, held between 2^-100 and 2^100. It is good to 2e-7 (1 + |x|)."""
    power = minimum(maximum(x * _LOG2_E, -100.0), 100.0)
    nearest = floor(power + 0.5)
    f, c = power - nearest, _POWER_OF_TWO
    series = c[0] + f * (c[1] + f * (c[2] + f * (c[3] + f * (c[4] + f * (c[5] + f * c[6])))))
    return series * as_floats((to_words(nearest) + 127) << 23)
