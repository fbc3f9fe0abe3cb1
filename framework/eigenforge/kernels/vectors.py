"""SIMD vectors for use inside kernels, in all four dtypes.

A vector holds `lanes(array)` consecutive entries. Vectors add, subtract and multiply entry by
entry; real ones also divide. An index is an integer or a tuple. As in C it is not checked, and
the last axis must be contiguous.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

__all__ = [
    "VECTOR_BYTES",
    "as_dtype",
    "as_real",
    "conj",
    "conj_muladd",
    "fma",
    "lane",
    "lanes",
    "larger",
    "largest_lane",
    "load",
    "load_first",
    "muladd",
    "pair_sum",
    "prefetch",
    "splat",
    "sqrt",
    "store",
    "total",
    "where_greater",
    "zero",
]

# AVX2's width. LLVM splits it on narrower machines.
VECTOR_BYTES = 32
_I32 = ir.IntType(32)


class _Vector(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        self.is_complex = isinstance(dtype, types.Complex)
        self.real = dtype.underlying_float if self.is_complex else dtype
        self.slots = VECTOR_BYTES * 8 // self.real.bitwidth
        self.lanes = VECTOR_BYTES * 8 // dtype.bitwidth
        super().__init__(name=f"Vector({dtype})")

    @property
    def llvm(self) -> Any:
        element = ir.DoubleType() if self.real.bitwidth == 64 else ir.FloatType()
        return ir.VectorType(element, self.slots)

    @property
    def suffix(self) -> str:
        return f"v{self.slots}f{self.real.bitwidth}"


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        super().__init__(manager, vector, vector.llvm)


def _integers(values: Any) -> Any:
    values = [int(value) for value in values]
    return ir.Constant(ir.VectorType(_I32, len(values)), values)


def _shuffle(builder: Any, value: Any, order: Any) -> Any:
    return builder.shuffle_vector(value, value, _integers(order))


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, arguments[0])
    if isinstance(index_type, types.BaseTuple):
        given = zip(cgutils.unpack_tuple(builder, arguments[1]), index_type, strict=True)
    else:
        given = zip([arguments[1]], [index_type], strict=True)
    index = [context.cast(builder, value, kind, types.intp) for value, kind in given]
    pointer = cgutils.get_item_pointer(context, builder, array_type, array, index)
    return builder.bitcast(pointer, _Vector(array_type.dtype).llvm.as_pointer())


def _signs(vector: _Vector, real: float, imaginary: float) -> Any:
    return ir.Constant(vector.llvm, [real, imaginary] * vector.lanes)


def _muladd(builder: Any, vector: _Vector, a: Any, b: Any, c: Any, conjugate: bool) -> Any:
    def fused(x: Any, y: Any, z: Any) -> Any:
        return _call(builder, f"llvm.fmuladd.{vector.suffix}", vector.llvm, x, y, z)

    if not vector.is_complex:
        return fused(a, b, c)
    # All the work on b is separate from a, so it leaves the loop when b is constant or shared.
    slots = np.arange(vector.slots)
    swapped = _shuffle(builder, a, slots ^ 1)
    real, imaginary = _shuffle(builder, b, slots & ~1), _shuffle(builder, b, slots | 1)
    if conjugate:
        real = builder.fmul(real, _signs(vector, 1.0, -1.0))
    else:
        imaginary = builder.fmul(imaginary, _signs(vector, -1.0, 1.0))
    return fused(swapped, imaginary, fused(a, real, c))


@intrinsic
def lanes(typing: Any, array: Any) -> Any:
    """The number of entries of `array` in one vector; a compile-time constant."""
    count = _Vector(array.dtype).lanes
    return types.intp(array), lambda context, *_: context.get_constant(types.intp, count)


@intrinsic
def zero(typing: Any, array: Any) -> Any:
    """A vector of zeros in the dtype of `array`."""
    vector = _Vector(array.dtype)
    return vector(array), lambda *_: ir.Constant(vector.llvm, None)


@intrinsic
def splat(typing: Any, array: Any, value: Any) -> Any:
    """A vector in the dtype of `array` with `value` in every lane."""
    vector = _Vector(array.dtype)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        scalar = context.cast(builder, arguments[1], signature.args[1], vector.dtype)
        parts = cgutils.unpack_tuple(builder, scalar, 2) if vector.is_complex else [scalar]
        seed = ir.Constant(vector.llvm, None)
        for slot, part in enumerate(parts):
            seed = builder.insert_element(seed, part, _I32(slot))
        return _shuffle(builder, seed, np.arange(vector.slots) % len(parts))

    return vector(array, value), generate


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """The vector that starts at `array[index]`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=1)

    return _Vector(array.dtype)(array, index), generate


@intrinsic
def load_first(typing: Any, array: Any, index: Any, count: Any) -> Any:
    """Like `load`, but only the first `count` lanes are read and the others are zero."""
    vector = _Vector(array.dtype)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        limit = context.cast(builder, arguments[2], signature.args[2], types.int32)
        limits = builder.insert_element(_integers([0] * vector.slots), limit, _I32(0))
        lane = _integers(np.arange(vector.slots) * vector.lanes // vector.slots)
        mask = builder.icmp_signed("<", lane, _shuffle(builder, limits, [0] * vector.slots))
        address = _address(context, builder, signature, arguments)
        name, zeros = f"llvm.masked.load.{vector.suffix}.p0", ir.Constant(vector.llvm, None)
        return _call(builder, name, vector.llvm, address, _I32(1), mask, zeros)

    return vector(array, index, count), generate


@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """Write a vector, starting at `array[index]`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=1)
        return context.get_dummy_value()

    return types.none(array, index, _Vector(array.dtype)), generate


@intrinsic
def muladd(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c. Complex input is fastest with the reused factor as `b`."""
    return a(a, a, a), lambda _, builder, __, x: _muladd(builder, a, x[0], x[1], x[2], False)


@intrinsic
def fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c with one rounding on every machine, for real vectors or real numbers."""
    suffix = a.suffix if isinstance(a, _Vector) else f"f{a.bitwidth}"
    return a(a, a, a), lambda _, builder, __, x: _call(builder, f"llvm.fma.{suffix}", x[0].type, *x)


@intrinsic
def lane(typing: Any, a: Any, index: Any) -> Any:
    """One entry of a real vector."""
    return a.real(a, types.intp), lambda _, builder, __, x: builder.extract_element(*x)


@intrinsic
def conj_muladd(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """conj(a) * b + c."""
    return a(a, a, a), lambda _, builder, __, x: _muladd(builder, a, x[0], x[1], x[2], True)


@intrinsic
def conj(typing: Any, a: Any) -> Any:
    """The complex conjugate."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fmul(arguments[0], _signs(a, 1.0, -1.0)) if a.is_complex else arguments[0]

    return a(a), generate


def _maximum(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", b, a), b, a)


@intrinsic
def larger(typing: Any, sizes: Any, a: Any) -> Any:
    """The larger of `sizes` and |a| in each real or imaginary part. NaN is ignored."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        size = _call(builder, f"llvm.fabs.{a.suffix}", a.llvm, arguments[1])
        return _maximum(builder, arguments[0], size)

    return a(a, a), generate


@intrinsic
def largest_lane(typing: Any, a: Any) -> Any:
    """The largest of all the real and imaginary parts."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value, width = arguments[0], a.slots
        while width := width // 2:
            low, high = range(width), range(width, 2 * width)
            value = _maximum(builder, _shuffle(builder, value, low), _shuffle(builder, value, high))
        return builder.extract_element(value, _I32(0))

    return a.real(a), generate


@intrinsic
def total(typing: Any, a: Any) -> Any:
    """The sum of the lanes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value, width = arguments[0], a.slots
        while width > a.slots // a.lanes:
            width //= 2
            low, high = range(width), range(width, 2 * width)
            value = builder.fadd(_shuffle(builder, value, low), _shuffle(builder, value, high))
        parts = [builder.extract_element(value, _I32(slot)) for slot in range(width)]
        return cgutils.make_anonymous_struct(builder, parts) if a.is_complex else parts[0]

    return a.dtype(a), generate


@intrinsic
def as_real(typing: Any, a: Any) -> Any:
    """The real and imaginary parts, side by side, as a real vector."""
    return _Vector(a.real)(a), lambda _, builder, __, x: x[0]


@intrinsic
def as_dtype(typing: Any, array: Any, a: Any) -> Any:
    """The reverse of `as_real`, for the dtype of `array`."""
    return _Vector(array.dtype)(array, a), lambda _, builder, __, x: x[1]


@intrinsic
def pair_sum(typing: Any, array: Any, a: Any) -> Any:
    """If `array` is complex, each pair of lanes of the real vector a replaced by its sum."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = arguments[1]
        if not isinstance(array.dtype, types.Complex):
            return value
        return builder.fadd(value, _shuffle(builder, value, np.arange(a.slots) ^ 1))

    return a(array, a), generate


@intrinsic
def sqrt(typing: Any, a: Any) -> Any:
    """Of a real vector."""
    return a(a), lambda _, builder, __, x: _call(builder, f"llvm.sqrt.{a.suffix}", a.llvm, x[0])


@intrinsic
def where_greater(typing: Any, a: Any, b: Any, x: Any, y: Any) -> Any:
    """x in the lanes where a > b, and y in the others, for real vectors."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *arguments[:2]), *arguments[2:])

    return a(a, a, a, a), generate


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Start fetching `array[index]` into the second-level cache. The index may be out of range."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = builder.bitcast(
            _address(context, builder, signature, arguments), cgutils.voidptr_t
        )
        read, level, data = _I32(0), _I32(2), _I32(1)
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), address, read, level, data)
        return context.get_dummy_value()

    return types.none(array, index), generate


def _define(function: Any, instruction: str) -> None:
    @type_callable(function)
    def infer(context: Any) -> Any:
        def result(a: Any, b: Any) -> Any:
            if isinstance(a, _Vector) and a == b and not (a.is_complex and instruction == "fdiv"):
                return a
            return None

        return result

    @lower_builtin(function, _Vector, _Vector)
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector, (a, b) = signature.return_type, arguments
        if vector.is_complex and instruction == "fmul":
            return _muladd(builder, vector, a, b, _signs(vector, -0.0, -0.0), False)
        return getattr(builder, instruction)(a, b)


for _functions, _instruction in [
    ((operator.add, operator.iadd), "fadd"),
    ((operator.sub, operator.isub), "fsub"),
    ((operator.mul, operator.imul), "fmul"),
    ((operator.truediv, operator.itruediv), "fdiv"),
]:
    for _function in _functions:
        _define(_function, _instruction)
