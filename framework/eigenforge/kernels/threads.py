"""Running kernels on several threads.

`parallel_for` spreads independent tasks, at tens of microseconds a call. `run_team` is for steps
too short for that: all its threads run one kernel and meet inside it, in under a microsecond.
Either way BLAS is single-threaded meanwhile, and the work is cut up the same way whichever
thread does it, so results do not depend on timing.
"""

import ctypes
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

import numpy as np
from llvmlite import binding

from eigenforge._pool import admitted, get_num_threads, serial_blas, share, this_thread
from eigenforge._types import Array
from eigenforge.kernels._events import AWAIT, END, PART, TURN, report
from eigenforge.kernels._jit.kernel import intrinsic, needs_compiler
from eigenforge.kernels.compiler import inner, kernel_with, pasted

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
_FINISHED, _ABANDONED, _RECORDED, _MEMBERS, _TURNS = 0, 1, 2, 3, 8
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
    if this_thread.recorder:
        return this_thread.recorder.loop(task, waiting, threads)

    def member(rank: int) -> None:
        while True:
            try:
                item = waiting.popleft()
            except IndexError:
                return
            task(item)

    share(member, admitted(min(threads, len(waiting))), waiting.clear)


@kernel_with(allocates=True)
def solo() -> Array:
    """A team of one, for calling a team kernel directly, with rank 0."""
    team = np.empty((3, _ROW), np.int64)
    team[0, _FINISHED] = team[0, _ABANDONED] = team[0, _TURNS] = team[2, _TRIED] = 0
    team[0, _RECORDED] = 0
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
    team[0, _MEMBERS] = members = admitted(size)
    if this_thread.recorder and size > 1:
        team[0, _RECORDED] = team[0, _MEMBERS] = 1
        return this_thread.recorder.team(function, size, (team, 0, *arguments))

    def abandon() -> None:
        team[0, _ABANDONED] = 1

    share(lambda rank: function(team, rank, *arguments), members, abandon)


def run_kernel(function: Callable[..., None], size: int, *arguments: Any) -> None:
    """`run_team` for a kernel that calls no BLAS, which for a team of one is a plain call."""
    if size > 1:
        run_team(function, size, *arguments)
    else:
        function(np.zeros((3, _ROW), np.int64), 0, *arguments)


@intrinsic
def _atomic_add(team: Array, row: int, column: int, value: int) -> int:
    """Add to an entry, and return what it was."""
    needs_compiler()


@intrinsic
def _atomic_max(team: Array, row: int, column: int, value: int) -> int:
    """Raise an entry to `value`, and return what it was."""
    needs_compiler()


@intrinsic
def _atomic_read(team: Array, row: int, column: int) -> int:
    """An entry; all that was written before it was is visible afterwards."""
    needs_compiler()


@intrinsic
def _relax(give_way: bool) -> None:
    """Spin for a moment, and if asked offer the core to another thread."""
    needs_compiler()


@inner
def _is_short_of(team: Array, count: int) -> bool:
    """Whether the work goes on, with fewer than `count` parts or tasks finished."""
    return _atomic_read(team, 0, _FINISHED) < count and _atomic_read(team, 0, _ABANDONED) == 0


@inner
def _wait_for(team: Array, count: int) -> None:
    spins = 0
    while _is_short_of(team, count):
        spins += 1
        _relax(spins > _SPINS_BEFORE_YIELD)


@inner
def _take_part(team: Array, rank: int, parts: int) -> int:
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
    step, target = team[me, _STEP], team[me, _TARGET]
    # Members that are fewer than the parts start far apart, so each keeps to a range of its own.
    first = max(rank, rank * parts // max(team[0, _MEMBERS], 1))
    # The search for parts that are left ends with the step, so the last to finish makes none, and
    # it only reads: otherwise every member would write to every other's cache line in each step.
    while team[me, _TRIED] < parts and _is_short_of(team, target):
        part = (first + team[me, _TRIED]) % parts
        team[me, _TRIED] += 1
        if part == 0:
            if rank == 0:
                return 0
            continue
        seems_free = part == first or _atomic_read(team, 1 + 2 * part, 0) < step
        if seems_free and _atomic_max(team, 1 + 2 * part, 0, step) < step:
            return part
    _wait_for(team, target)
    team[me, _TRIED] = 0
    return -1


@inner
def _claim(team: Array, rank: int, parts: int) -> int:
    part = _take_part(team, rank, parts)
    if team[0, _RECORDED]:
        report(PART, part)
    return part


@inner
def next_turn(team: Array) -> int:
    """Take the next of the tasks 0, 1, 2, ... of a pipeline. Only for use in kernels.

    A task may wait for earlier ones, since each of those is already in some member's hands.
    """
    if team[0, _RECORDED]:
        report(TURN, 0)
    return _atomic_add(team, 0, _TURNS, 1)


@inner
def end_turn(team: Array) -> None:
    """Count a task as finished. Only for use in kernels."""
    if team[0, _RECORDED]:
        report(END, 0)
    _atomic_add(team, 0, _FINISHED, 1)


@inner
def await_turns(team: Array, count: int) -> None:
    """Wait until `count` tasks are finished, or the work is given up. Only for use in kernels."""
    if team[0, _RECORDED]:
        report(AWAIT, count)
    _wait_for(team, count)


@intrinsic
def _iterate(claim: Any, team: Array, rank: int, parts: int) -> Iterator[int]:
    """The values of ``claim(team, rank, parts)``, until one is negative."""
    needs_compiler()


@pasted
def my_parts(team: Array, rank: int, parts: int) -> Iterator[int]:
    """Iterate over this member's parts of one step, of which there are at most the team's size.

    Each member starts with the same part in every step, which keeps data in its cache. Part 0
    always goes to rank 0, so a step of one part is serial code. Never leave the loop early.
    """
    return _iterate(_claim, team, rank, parts)
