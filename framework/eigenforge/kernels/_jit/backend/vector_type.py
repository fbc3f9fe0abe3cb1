"""The SIMD vector as a Numba type: its arithmetic, and pieces of LLVM code for `vectors`."""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from eigenforge.kernels._jit.target import VECTOR_BYTES

I32 = ir.IntType(32)


class Vector(types.Type):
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


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, vector.llvm)


def integers(values: Any) -> Any:
    values = [int(value) for value in values]
    return ir.Constant(ir.VectorType(I32, len(values)), values)


def shuffle(builder: Any, value: Any, order: Any) -> Any:
    return builder.shuffle_vector(value, value, integers(order))


def call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def address_of(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, arguments[0])
    if isinstance(index_type, types.BaseTuple):
        given = zip(cgutils.unpack_tuple(builder, arguments[1]), index_type, strict=True)
    else:
        given = zip([arguments[1]], [index_type], strict=True)
    index = [context.cast(builder, value, kind, types.intp) for value, kind in given]
    pointer = cgutils.get_item_pointer(context, builder, array_type, array, index)
    return builder.bitcast(pointer, Vector(array_type.dtype).llvm.as_pointer())


def signs(vector: Vector, real: float, imaginary: float) -> Any:
    return ir.Constant(vector.llvm, [real, imaginary] * vector.lanes)


def multiply_add(builder: Any, vector: Vector, a: Any, b: Any, c: Any, conjugate: bool) -> Any:
    def fused(x: Any, y: Any, z: Any) -> Any:
        return call(builder, f"llvm.fmuladd.{vector.suffix}", vector.llvm, x, y, z)

    if not vector.is_complex:
        return fused(a, b, c)
    # All the work on b is separate from a, so it leaves the loop when b is constant or shared.
    slots = np.arange(vector.slots)
    swapped = shuffle(builder, a, slots ^ 1)
    real, imaginary = shuffle(builder, b, slots & ~1), shuffle(builder, b, slots | 1)
    if conjugate:
        real = builder.fmul(real, signs(vector, 1.0, -1.0))
    else:
        imaginary = builder.fmul(imaginary, signs(vector, -1.0, 1.0))
    return fused(swapped, imaginary, fused(a, real, c))


def _define(function: Any, instruction: str) -> None:
    @type_callable(function)
    def infer(context: Any) -> Any:
        def result(a: Any, b: Any) -> Any:
            if isinstance(a, Vector) and a == b and not (a.is_complex and instruction == "fdiv"):
                return a
            return None

        return result

    @lower_builtin(function, Vector, Vector)
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector, (a, b) = signature.return_type, arguments
        if vector.is_complex and instruction == "fmul":
            return multiply_add(builder, vector, a, b, signs(vector, -0.0, -0.0), False)
        return getattr(builder, instruction)(a, b)


for _functions, _instruction in [
    ((operator.add, operator.iadd), "fadd"),
    ((operator.sub, operator.isub), "fsub"),
    ((operator.mul, operator.imul), "fmul"),
    ((operator.truediv, operator.itruediv), "fdiv"),
]:
    for _function in _functions:
        _define(_function, _instruction)
