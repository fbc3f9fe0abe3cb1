"""Going through a stack in pieces, so that the work needs little memory beside the result."""

import math
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from eigenforge import _progress
from eigenforge._info import Info
from eigenforge._types import Array

T = TypeVar("T")

# Up to this order a method that takes stacks gets its pieces on several threads at once. Larger
# matrices are left to use the threads themselves.
THREADED_UP_TO = 32
# The same for the methods that "auto" picks, which are known to be safe on several threads. Up to
# this many entries they would make poor use of those for one matrix.
SPREAD_UP_TO = 200**2
# Entries in a piece: it stays in the second-level cache, and still hides the calls from Python.
PIECE_ENTRIES = 2**15
# A stack is cut into at least this many pieces for each thread, unless they would be tiny.
_LEAST_PIECES = 8
_LEAST_ENTRIES = 2**12


def matrices(a: Array, piece: slice) -> Array:
    """A slice of the stack with its leading axes made one. No more than that is copied."""
    *stack, m, n = a.shape
    if len(stack) < 2 or a.flags.c_contiguous or a.mT.flags.c_contiguous:
        return a.reshape(-1, m, n)[piece]
    return a[np.unravel_index(np.arange(*piece.indices(math.prod(stack))), stack)]


def each(task: Callable[[tuple[int, ...]], T], stack: Sequence[int], info: Info) -> list[T]:
    """Call `task` on the index of each matrix of a stack."""
    if not stack:
        return [task(())]
    results: list[T] = []
    with _progress.shown(f"{info.problem} by {info.method}"):
        for index in np.ndindex(*stack):
            results.append(task(index))
            _progress.report_progress("matrices", len(results), math.prod(stack))
    return results


def cut(shape: tuple[int, ...], threads: int, group: int = 1, cost: float = 1) -> list[slice]:
    """Even pieces of a stack with three axes. All but the last are multiples of `group`.

    `cost` is that of `SmallKernel`.
    """
    from eigenforge.kernels.threads import tiles

    count, entries = shape[0], shape[1] * shape[2]
    least, longer = int(_LEAST_ENTRIES / cost), 2 if cost < 1 else 1  # Python weighs more there.
    usual = min(PIECE_ENTRIES, count * entries // (_LEAST_PIECES * threads))
    size = max(longer * usual, min(PIECE_ENTRIES, least))
    groups = tiles(0, -(-count // group), max(1, size // (entries * group)))
    return [slice(start * group, min(stop * group, count)) for start, stop in groups]


def in_pieces(
    task: Callable[[slice, Info], None],
    shape: tuple[int, ...],
    batched: bool,
    info: Info,
    auto: bool = False,
) -> None:
    """Call `task` on slices of a stack with three axes. Each call gets an Info to itself.

    `auto` says that the method was picked for a call with default options.
    """
    from eigenforge.kernels.threads import get_num_threads, parallel_for

    spread = (batched and max(shape[1:]) <= THREADED_UP_TO) or (
        auto and shape[1] * shape[2] <= SPREAD_UP_TO
    )
    threads = get_num_threads() if spread else 1
    pieces = cut(shape, threads)
    if len(pieces) == 1:
        return task(pieces[0], info)
    infos = [Info(info.problem, info.method, info.trace) for _ in pieces] if threads > 1 else []

    def run(i: int) -> None:
        task(pieces[i], infos[i] if infos else info)
        _progress.report_progress("matrices", pieces[i].stop, shape[0])

    with _progress.shown(f"{info.problem} by {info.method}"):
        if threads > 1:
            parallel_for(run, range(len(pieces)), threads)
        else:  # BLAS keeps its threads, which a method for large matrices may want.
            for i in range(len(pieces)):
                run(i)
    for part in infos:
        add_info(info, part)


def add_info(info: Info, part: Info) -> None:
    """Take over the reduction of a part of the work, and add its counts and histories."""
    info.reduction = part.reduction or info.reduction
    for name, amount in part.counts.items():
        info.count(name, amount)
    for name, values in part.history.items():
        info.record(name, values)
