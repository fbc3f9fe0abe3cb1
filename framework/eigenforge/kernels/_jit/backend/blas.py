"""The code that calls a BLAS routine.

Integers are passed in 64 bits. On a little-endian machine a BLAS with 32-bit integers reads their
low half, so the same code serves it and an ILP64 build.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_PREFIXES = {types.float32: "s", types.float64: "d", types.complex64: "c", types.complex128: "z"}
_LARGEST = 2**31 - 1
_TOO_LARGE = "a dimension or a stride does not fit in the 32-bit integers of BLAS"


@intrinsic(prefer_literal=True)
def fortran(typing: Any, routine: Any, arguments: Any) -> Any:
    dtypes = {kind.dtype for kind in arguments if isinstance(kind, types.Array)}
    if not isinstance(routine, types.StringLiteral) or len(dtypes) != 1:
        return None
    (dtype,) = dtypes

    def reference(context: Any, builder: Any, value: Any, kind: Any) -> Any:
        if isinstance(kind, types.Array):
            return context.make_array(kind)(context, builder, value).data
        if kind != types.uint8:
            wanted = types.int64 if isinstance(kind, types.Integer) else dtype
            value = context.cast(builder, value, kind, wanted)
        return cgutils.alloca_once_value(builder, value)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        given = list(zip(cgutils.unpack_tuple(builder, values[1]), arguments, strict=True))
        for value, kind in given:
            if isinstance(kind, types.Integer) and kind.bitwidth > 32:
                too_large = builder.icmp_signed(">", value, value.type(_LARGEST))
                with builder.if_then(too_large, likely=False):
                    context.call_conv.return_user_exc(builder, OverflowError, (_TOO_LARGE,))
        pointers = [
            builder.bitcast(reference(context, builder, value, kind), cgutils.voidptr_t)
            for value, kind in given
        ]
        shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(pointers))
        name = f"eigenforge_{_PREFIXES[dtype]}{routine.literal_value}"
        builder.call(cgutils.get_or_insert_function(builder.module, shape, name), pointers)
        return context.get_dummy_value()

    return types.none(routine, arguments), generate
