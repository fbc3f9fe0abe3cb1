"""The code for the intrinsics of `kernels.arrays`."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic


def _limit(array: Any, name: str) -> Any:
    value = float(getattr(np.finfo(str(array.dtype)), name))
    return types.float64(array), lambda context, *_: context.get_constant(types.float64, value)


@intrinsic
def epsilon(typing: Any, array: Any) -> Any:
    return _limit(array, "eps")


@intrinsic
def tiny(typing: Any, array: Any) -> Any:
    return _limit(array, "tiny")


@intrinsic
def is_complex(typing: Any, array: Any) -> Any:
    answer = isinstance(array.dtype, types.Complex)
    return types.boolean(array), lambda context, *_: context.get_constant(types.boolean, answer)


@intrinsic
def narrow(typing: Any, array: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if isinstance(array.dtype, types.Complex):
            return context.cast(builder, arguments[1], types.complex128, array.dtype)
        return context.cast(
            builder, builder.extract_value(arguments[1], 0), types.float64, array.dtype
        )

    return array.dtype(array, types.complex128), generate
