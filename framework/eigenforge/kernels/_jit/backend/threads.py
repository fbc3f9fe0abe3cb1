"""The code for the intrinsics of `kernels.threads`."""

import platform
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, impl_ret_borrowed, iternext_impl
from numba.extending import intrinsic, lower_builtin, models, register_model


def _cell(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return cgutils.get_item_pointer(context, builder, signature.args[0], array, arguments[1:3])


def _atomic(operation: str) -> Any:
    @intrinsic
    def update(typing: Any, team: Any, row: Any, column: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            cell = _cell(context, builder, signature, arguments)
            return builder.atomic_rmw(operation, cell, arguments[3], "acq_rel")

        return types.int64(team, types.intp, types.intp, types.int64), generate

    return update


atomic_add, atomic_max = _atomic("add"), _atomic("max")


@intrinsic
def atomic_read(typing: Any, team: Any, row: Any, column: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load_atomic(_cell(context, builder, signature, arguments), "acquire", 8)

    return types.int64(team, types.intp, types.intp), generate


def _call_void(builder: Any, name: str) -> None:
    shape = ir.FunctionType(ir.VoidType(), [])
    builder.call(cgutils.get_or_insert_function(builder.module, shape, name), [])


@intrinsic
def relax(typing: Any, give_way: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if platform.machine().lower() in ("x86_64", "amd64"):
            _call_void(builder, "llvm.x86.sse2.pause")
        with builder.if_then(arguments[0]):
            _call_void(builder, "eigenforge_yield")
        return context.get_dummy_value()

    return types.none(types.boolean), generate


class _Parts(types.SimpleIteratorType):
    def __init__(self, claim: Any) -> None:
        self.claim = claim
        super().__init__(f"Parts({claim})", types.intp)


_CLAIM_ARGUMENTS = (types.int64[:, ::1], types.intp, types.intp)


@register_model(_Parts)
class _PartsModel(models.StructModel):
    def __init__(self, manager: Any, kind: _Parts) -> None:
        members = zip(("team", "rank", "parts"), _CLAIM_ARGUMENTS, strict=True)
        super().__init__(manager, kind, list(members))


@intrinsic
def iterate(typing: Any, claim: Any, team: Any, rank: Any, parts: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = cgutils.make_anonymous_struct(builder, arguments[1:])
        return impl_ret_borrowed(context, builder, signature.return_type, value)

    return _Parts(claim)(claim, *_CLAIM_ARGUMENTS), generate


@lower_builtin("iternext", _Parts)
@iternext_impl(RefType.UNTRACKED)
def _next_part(context: Any, builder: Any, signature: Any, arguments: Any, result: Any) -> None:
    claim = signature.args[0].claim
    call = claim.get_call_type(context.typing_context, _CLAIM_ARGUMENTS, {})
    state = cgutils.unpack_tuple(builder, arguments[0], len(_CLAIM_ARGUMENTS))
    part = context.get_function(claim, call)(builder, state)
    result.set_valid(builder.icmp_signed(">=", part, part.type(0)))
    result.yield_(part)
