"""Running kernels on several threads.

`parallel_for` spreads independent tasks, at tens of microseconds a call. `run_team` is for steps
too short for that: all its threads run one kernel and meet inside it, in under a microsecond.
Either way BLAS is single-threaded meanwhile, and the work is cut up the same way whichever
thread does it, so results do not depend on timing.
"""

import ctypes
import platform
import sys
from collections import deque
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, impl_ret_borrowed, iternext_impl
from numba.extending import intrinsic, lower_builtin, models, register_model

from eigenforge._pool import get_num_threads, serial_blas, share
from eigenforge._types import Array
from eigenforge.kernels.compiler import inner, kernel_with

__all__ = [
    "await_turns",
    "end_turn",
    "get_num_threads",
    "my_parts",
    "next_turn",
    "parallel_for",
    "run_kernel",
    "run_team",
    "serial_blas",
    "share_of",
    "solo",
    "tiles",
]

T = TypeVar("T")

# A team is a table whose rows lie on cache lines of their own. Row 0 is shared; then each member
# has a row with the last step in which its part was taken, and a private row.
_ROW = 16
_FINISHED, _ABANDONED, _TURNS = 0, 1, 8
_STEP, _TARGET, _TRIED = 0, 1, 2
# Tens of microseconds of spinning cover an ordinary wait; after that the core is offered up.
_SPINS_BEFORE_YIELD = 2000

if sys.platform == "win32":
    _yield_function = ctypes.windll.kernel32.SwitchToThread
else:
    _yield_function = ctypes.CDLL(None).sched_yield
binding.add_symbol("eigenforge_yield", ctypes.cast(_yield_function, ctypes.c_void_p).value)


def tiles(start: int, stop: int, longest: int, threads: int = 1) -> list[tuple[int, int]]:
    """Cut a range into even pieces of at most `longest`, a multiple of `threads` if there is room.

    >>> tiles(0, 10, 4, threads=2)
    [(0, 2), (2, 5), (5, 7), (7, 10)]
    """
    length = stop - start
    count = min(-(-length // (longest * threads)) * threads, length)
    return [(start + length * i // count, start + length * (i + 1) // count) for i in range(count)]


@kernel_with(from_python=False, inline=True)
def share_of(start: int, stop: int, part: int, parts: int) -> tuple[int, int]:
    """One of `parts` even pieces of a range. Only for use in kernels."""
    return start + (stop - start) * part // parts, start + (stop - start) * (part + 1) // parts


def parallel_for(task: Callable[[T], object], items: Iterable[T], threads: int) -> None:
    """Call `task` on every item, on up to `threads` threads. Ctrl-C acts between items."""
    waiting = deque(items)

    def member(rank: int) -> None:
        while True:
            try:
                item = waiting.popleft()
            except IndexError:
                return
            task(item)

    share(member, min(threads, len(waiting)), waiting.clear)


@kernel_with(allocates=True)
def solo() -> Array:
    """A team of one, for calling a team kernel directly, with rank 0."""
    team = np.empty((3, _ROW), np.int64)
    team[0, _FINISHED] = team[0, _ABANDONED] = team[0, _TURNS] = team[2, _TRIED] = 0
    return team


def run_team(function: Callable[..., None], size: int, *arguments: Any) -> None:
    """Run the kernel ``function(team, rank, *arguments)`` on up to `size` threads.

    The kernel does all its work in steps of the form::

        for part in my_parts(team, rank, parts):
            ...

    A step ends for everyone when all its parts are done. A member that is late or absent only
    loses its parts to the others, so the sequence of steps must not depend on data that changes.
    Or the kernel is a pipeline, and does all its work in turns: see `next_turn`.
    """
    team = np.zeros((1 + 2 * size, _ROW), np.int64)

    def abandon() -> None:
        team[0, _ABANDONED] = 1

    share(lambda rank: function(team, rank, *arguments), size, abandon)


def run_kernel(function: Callable[..., None], size: int, *arguments: Any) -> None:
    """`run_team` for a kernel that calls no BLAS, which for a team of one is a plain call."""
    if size > 1:
        run_team(function, size, *arguments)
    else:
        function(np.zeros((3, _ROW), np.int64), 0, *arguments)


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


_atomic_add, _atomic_max = _atomic("add"), _atomic("max")


@intrinsic
def _atomic_read(typing: Any, team: Any, row: Any, column: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load_atomic(_cell(context, builder, signature, arguments), "acquire", 8)

    return types.int64(team, types.intp, types.intp), generate


def _call_void(builder: Any, name: str) -> None:
    shape = ir.FunctionType(ir.VoidType(), [])
    builder.call(cgutils.get_or_insert_function(builder.module, shape, name), [])


@intrinsic
def _relax(typing: Any, give_way: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if platform.machine().lower() in ("x86_64", "amd64"):
            _call_void(builder, "llvm.x86.sse2.pause")
        with builder.if_then(arguments[0]):
            _call_void(builder, "eigenforge_yield")
        return context.get_dummy_value()

    return types.none(types.boolean), generate


@inner
def _claim(team: Array, rank: int, parts: int) -> int:
    """Mark this member's last part as done; return its next one, or -1 once all are done."""
    me = 2 + 2 * rank
    if team.shape[0] == 3:  # Alone: there is nobody to tell or to wait for.
        part = team[me, _TRIED]
        team[me, _TRIED] = part + 1 if part < parts else 0
        return part if part < parts else -1
    if team[me, _TRIED] == 0:
        team[me, _STEP] += 1
        team[me, _TARGET] += parts
    else:
        _atomic_add(team, 0, _FINISHED, 1)
    step = team[me, _STEP]
    while team[me, _TRIED] < parts and _atomic_read(team, 0, _ABANDONED) == 0:
        part = (rank + team[me, _TRIED]) % parts
        team[me, _TRIED] += 1
        if part == 0:
            if rank == 0:
                return 0
        elif _atomic_max(team, 1 + 2 * part, 0, step) < step:
            return part
    await_turns(team, team[me, _TARGET])
    team[me, _TRIED] = 0
    return -1


@inner
def next_turn(team: Array) -> int:
    """Take the next of the tasks 0, 1, 2, ... of a pipeline. Only for use in kernels.

    A task may wait for earlier ones, since each of those is already in some member's hands.
    """
    return _atomic_add(team, 0, _TURNS, 1)


@inner
def end_turn(team: Array) -> None:
    """Count a task as finished. Only for use in kernels."""
    _atomic_add(team, 0, _FINISHED, 1)


@inner
def await_turns(team: Array, count: int) -> None:
    """Wait until `count` tasks are finished, or the work is given up. Only for use in kernels."""
    spins = 0
    while _atomic_read(team, 0, _FINISHED) < count and not _atomic_read(team, 0, _ABANDONED):
        spins += 1
        _relax(spins > _SPINS_BEFORE_YIELD)


class _Parts(types.SimpleIteratorType):
    def __init__(self) -> None:
        super().__init__("Parts", types.intp)


_CLAIM_ARGUMENTS = (types.int64[:, ::1], types.intp, types.intp)


@register_model(_Parts)
class _PartsModel(models.StructModel):
    def __init__(self, manager: Any, kind: _Parts) -> None:
        members = zip(("team", "rank", "parts"), _CLAIM_ARGUMENTS, strict=True)
        super().__init__(manager, kind, list(members))


@intrinsic
def my_parts(typing: Any, team: Any, rank: Any, parts: Any) -> Any:
    """Iterate over this member's parts of one step, of which there are at most the team's size.

    Each member gets the part with its own number first, which keeps data in its cache. Part 0
    always goes to rank 0, so a step of one part is serial code. Never leave the loop early.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = cgutils.make_anonymous_struct(builder, arguments)
        return impl_ret_borrowed(context, builder, signature.return_type, value)

    return _Parts()(*_CLAIM_ARGUMENTS), generate


@lower_builtin("iternext", _Parts)
@iternext_impl(RefType.UNTRACKED)
def _next_part(context: Any, builder: Any, signature: Any, arguments: Any, result: Any) -> None:
    claim = context.typing_context.resolve_value_type(_claim)
    call = claim.get_call_type(context.typing_context, _CLAIM_ARGUMENTS, {})
    state = cgutils.unpack_tuple(builder, arguments[0], len(_CLAIM_ARGUMENTS))
    part = context.get_function(claim, call)(builder, state)
    result.set_valid(builder.icmp_signed(">=", part, part.type(0)))
    result.yield_(part)
