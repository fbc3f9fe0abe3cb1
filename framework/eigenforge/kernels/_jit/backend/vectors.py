"""The code for the operations of `kernels.vectors`, which describes them."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from eigenforge.kernels._jit.backend.vector_type import (
    I32,
    Vector,
    address_of,
    call,
    integers,
    multiply_add,
    shuffle,
    signs,
)


@intrinsic
def lanes(typing: Any, array: Any) -> Any:
    count = Vector(array.dtype).lanes
    return types.intp(array), lambda context, *_: context.get_constant(types.intp, count)


@intrinsic
def zero(typing: Any, array: Any) -> Any:
    vector = Vector(array.dtype)
    return vector(array), lambda *_: ir.Constant(vector.llvm, None)


@intrinsic
def splat(typing: Any, array: Any, value: Any) -> Any:
    vector = Vector(array.dtype)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        scalar = context.cast(builder, arguments[1], signature.args[1], vector.dtype)
        parts = cgutils.unpack_tuple(builder, scalar, 2) if vector.is_complex else [scalar]
        seed = ir.Constant(vector.llvm, None)
        for slot, part in enumerate(parts):
            seed = builder.insert_element(seed, part, I32(slot))
        return shuffle(builder, seed, np.arange(vector.slots) % len(parts))

    return vector(array, value), generate


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(address_of(context, builder, signature, arguments), align=1)

    return Vector(array.dtype)(array, index), generate


@intrinsic
def broadcast(typing: Any, array: Any, index: Any, part: Any) -> Any:
    vector = Vector(Vector(array.dtype).real)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start = address_of(context, builder, signature, arguments)
        parts = builder.bitcast(start, vector.llvm.element.as_pointer())
        number = builder.load(builder.gep(parts, [arguments[2]], inbounds=True))
        seed = builder.insert_element(ir.Constant(vector.llvm, None), number, I32(0))
        return shuffle(builder, seed, [0] * vector.slots)

    return vector(array, index, types.intp), generate


@intrinsic
def transpose_tile(typing: Any, source: Any, index: Any, target: Any) -> Any:
    vector = Vector(source.dtype)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        i, j = cgutils.unpack_tuple(builder, arguments[1])

        def pointers(which: int, row: Any, column: Any) -> Any:
            kind = signature.args[which]
            array = context.make_array(kind)(context, builder, arguments[which])
            for k in range(vector.lanes):
                place = [builder.add(row, row.type(k)), column]
                pointer = cgutils.get_item_pointer(context, builder, kind, array, place)
                yield builder.bitcast(pointer, vector.llvm.as_pointer())

        rows = [builder.load(pointer, align=1) for pointer in pointers(0, i, j)]
        slots, size = np.arange(vector.slots), vector.slots // vector.lanes
        for step in (1 << bit for bit in range(vector.lanes.bit_length() - 1)):
            # Swap the two off-diagonal blocks of every 2 × 2 arrangement of blocks of this order.
            later = slots // size & step > 0
            upper = integers(np.where(later, vector.slots + slots - step * size, slots))
            lower = integers(np.where(later, vector.slots + slots, slots + step * size))
            rows = [
                builder.shuffle_vector(
                    rows[k & ~step], rows[k | step], lower if k & step else upper
                )
                for k in range(vector.lanes)
            ]
        for row, pointer in zip(rows, pointers(2, j, i), strict=True):
            builder.store(row, pointer, align=1)
        return context.get_dummy_value()

    return types.none(source, types.UniTuple(types.intp, 2), target), generate


@intrinsic
def load_first(typing: Any, array: Any, index: Any, count: Any) -> Any:
    vector = Vector(array.dtype)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        limit = context.cast(builder, arguments[2], signature.args[2], types.int32)
        limits = builder.insert_element(integers([0] * vector.slots), limit, I32(0))
        lane = integers(np.arange(vector.slots) * vector.lanes // vector.slots)
        mask = builder.icmp_signed("<", lane, shuffle(builder, limits, [0] * vector.slots))
        address = address_of(context, builder, signature, arguments)
        name, zeros = f"llvm.masked.load.{vector.suffix}.p0", ir.Constant(vector.llvm, None)
        return call(builder, name, vector.llvm, address, I32(1), mask, zeros)

    return vector(array, index, count), generate


@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], address_of(context, builder, signature, arguments), align=1)
        return context.get_dummy_value()

    return types.none(array, index, Vector(array.dtype)), generate


@intrinsic
def muladd(typing: Any, a: Any, b: Any, c: Any) -> Any:
    return a(a, a, a), lambda _, builder, __, x: multiply_add(builder, a, x[0], x[1], x[2], False)


@intrinsic
def fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    suffix = a.suffix if isinstance(a, Vector) else f"f{a.bitwidth}"
    return a(a, a, a), lambda _, builder, __, x: call(builder, f"llvm.fma.{suffix}", x[0].type, *x)


@intrinsic
def lane(typing: Any, a: Any, index: Any) -> Any:
    return a.real(a, types.intp), lambda _, builder, __, x: builder.extract_element(*x)


@intrinsic
def conj_muladd(typing: Any, a: Any, b: Any, c: Any) -> Any:
    return a(a, a, a), lambda _, builder, __, x: multiply_add(builder, a, x[0], x[1], x[2], True)


@intrinsic
def conj(typing: Any, a: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fmul(arguments[0], signs(a, 1.0, -1.0)) if a.is_complex else arguments[0]

    return a(a), generate


def _maximum(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", b, a), b, a)


@intrinsic
def larger(typing: Any, sizes: Any, a: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        size = call(builder, f"llvm.fabs.{a.suffix}", a.llvm, arguments[1])
        return _maximum(builder, arguments[0], size)

    return a(a, a), generate


@intrinsic
def largest_lane(typing: Any, a: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value, width = arguments[0], a.slots
        while width := width // 2:
            low, high = range(width), range(width, 2 * width)
            value = _maximum(builder, shuffle(builder, value, low), shuffle(builder, value, high))
        return builder.extract_element(value, I32(0))

    return a.real(a), generate


@intrinsic
def total(typing: Any, a: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value, width = arguments[0], a.slots
        while width > a.slots // a.lanes:
            width //= 2
            low, high = range(width), range(width, 2 * width)
            value = builder.fadd(shuffle(builder, value, low), shuffle(builder, value, high))
        parts = [builder.extract_element(value, I32(slot)) for slot in range(width)]
        return cgutils.make_anonymous_struct(builder, parts) if a.is_complex else parts[0]

    return a.dtype(a), generate


@intrinsic
def as_real(typing: Any, a: Any) -> Any:
    return Vector(a.real)(a), lambda _, builder, __, x: x[0]


@intrinsic
def as_dtype(typing: Any, array: Any, a: Any) -> Any:
    return Vector(array.dtype)(array, a), lambda _, builder, __, x: x[1]


@intrinsic
def pair_sum(typing: Any, array: Any, a: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = arguments[1]
        if not isinstance(array.dtype, types.Complex):
            return value
        return builder.fadd(value, shuffle(builder, value, np.arange(a.slots) ^ 1))

    return a(array, a), generate


@intrinsic
def sqrt(typing: Any, a: Any) -> Any:
    return a(a), lambda _, builder, __, x: call(builder, f"llvm.sqrt.{a.suffix}", a.llvm, x[0])


@intrinsic
def inverse_power(typing: Any, a: Any) -> Any:
    limits, bits = np.finfo(str(a.real)), ir.VectorType(ir.IntType(a.real.bitwidth), a.slots)
    exponent = ir.Constant(bits, [(2**limits.nexp - 1) << limits.nmant] * a.slots)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        flipped = builder.not_(builder.bitcast(arguments[0], bits))
        return builder.bitcast(builder.and_(flipped, exponent), a.llvm)

    return a(a), generate


@intrinsic
def where_greater(typing: Any, a: Any, b: Any, x: Any, y: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *arguments[:2]), *arguments[2:])

    return a(a, a, a, a), generate


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = builder.bitcast(
            address_of(context, builder, signature, arguments), cgutils.voidptr_t
        )
        read, level, data = I32(0), I32(2), I32(1)
        call(builder, "llvm.prefetch.p0", ir.VoidType(), address, read, level, data)
        return context.get_dummy_value()

    return types.none(array, index), generate
