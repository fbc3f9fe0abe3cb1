"""Solving the blocks: small ones side by side, and large ones each on all the threads."""

import contextlib
import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from typing import NamedTuple

import numpy as np

from eigenforge import _pool, _progress
from eigenforge._errors import ResultOverflowError
from eigenforge._info import Blocks, Info
from eigenforge._types import Array
from eigenforge.conventions.blocks.search import Group

# Work is counted as m n (min(m, n) + _OVERHEAD) for a block, which is about a nanosecond each in
# the quickest call. The second term is what does not grow as the cube of the order.
_OVERHEAD = 20
# A second thread pays only if it gets this much work. A task with less than half of it is mostly
# Python, where threads get in each other's way.
_THREADED_FROM = 400_000
# A worker does not notice Ctrl-C, so it gets no more than this at a time.
_LONGEST_TASK = 600**3
# A block with less work makes poor use of several threads.
_ALONE_FROM = 200**3
# The entries of the blocks of one task, unless it has only one.
_TASK_ENTRIES = 2**17
# A call from Python takes about as long as this many entries add to the solve of a small matrix.
_ENTRIES_PER_CALL = 1500
# Solving for everything beats finding a subset of the whole, up to this share of its work.
_SUBSET_SHARE = 1 / 3

_watching: ContextVar[list[Blocks] | None] = ContextVar("watching", default=None)


class Solved(NamedTuple):
    """The results for a group: stacks of values and of vectors as rows, and how they were found."""

    group: Group
    values: Array
    vectors: Sequence[Array] = ()
    infos: Sequence[Info] = ()
    """One for each block, or one for them all; or none, if no method ran or no result has one."""


def _work(m: int, n: int) -> int:
    return m * n * (min(m, n) + _OVERHEAD)


def _total_work(groups: list[Group]) -> int:
    return sum(group.number * _work(*group.shape) for group in groups)


def pay_one_by_one(groups: list[Group], a: Array) -> bool:
    """Whether the blocks are few enough to make a call for each. Single entries need none."""
    calls = sum(group.number for group in groups if max(group.shape) > 1)
    return calls <= max(2, a.size // _ENTRIES_PER_CALL)


def pay_for_subset(groups: list[Group], a: Array) -> bool:
    """Whether it is quicker to find all their values than a few of the whole matrix."""
    return _total_work(groups) <= _SUBSET_SHARE * _work(*a.shape)


def is_dominant(group: Group, a: Array) -> bool:
    """Whether it is one block, so large that a spare copy would raise the peak of memory."""
    return 2 * math.prod(group.shape) > a.size


def solve_all(
    solve: Callable[[Group], Solved], groups: list[Group], a: Array, info: Info, spread: bool = True
) -> list[Solved] | None:
    """Call `solve` on parts of the groups, on several threads if `spread`, and fill in `info`.

    None leaves the matrix to the usual path, which knows where a NaN lies in the whole, and
    whether a value that overflows was asked for.
    """
    from eigenforge.kernels.threads import parallel_for

    threads = _pool.get_num_threads() if spread else 1
    alone, shared = _tasks(groups, threads)
    found: dict[int, Solved] = {}

    def on_one_thread(i: int) -> None:
        pool, line = _pool.this_thread, _progress.this_thread
        before = pool.count, line.hidden
        try:
            pool.count, line.hidden = 1, True
            found[i] = solve(shared[i])
        finally:
            pool.count, line.hidden = before
        _progress.report_progress("blocks", len(found), len(shared))

    try:
        with _progress.shown(f"{info.problem} by blocks"):
            solved = [solve(group) for group in alone]
            if shared:
                parallel_for(on_one_thread, range(len(shared)), threads)
    except ValueError as error:
        if isinstance(error, ResultOverflowError) or not np.isfinite(a).all():
            return None
        raise
    solved += [found[i] for i in range(len(shared))]
    solved.sort(key=lambda part: (-_work(*part.group.shape), part.group.shape))
    _describe(solved, info)
    if (seen := _watching.get()) is not None:
        seen[:] = info.blocks or ()
    return solved


@contextlib.contextmanager
def watched() -> Iterator[list[Blocks]]:
    """A list that gets the `.info.blocks` of a call in this context, even if it returns no Info."""
    seen: list[Blocks] = []
    token = _watching.set(seen)
    try:
        yield seen
    finally:
        _watching.reset(token)


def _tasks(groups: list[Group], threads: int) -> tuple[list[Group], list[Group]]:
    """Those that get all the threads and those that get one, each largest first."""
    alone: list[Group] = []
    shared: list[Group] = []
    remaining = _total_work(groups)
    for group in sorted(groups, key=lambda group: -_work(*group.shape)):
        work, number = _work(*group.shape), group.number
        most = max(1, _TASK_ENTRIES // math.prod(group.shape))
        # On one thread it would outlast all the others together by half.
        is_long = work >= _ALONE_FROM and 2 * work * threads > 3 * remaining
        is_light = 2 * number * work < _THREADED_FROM
        if threads == 1 or work > _LONGEST_TASK or is_long or is_light:
            tasks, remaining = alone, remaining - number * work
        else:
            even = math.ceil(remaining / threads / work)
            tasks, most = shared, min(most, max(even, _THREADED_FROM // work))
        parts = math.ceil(number / most)
        tasks += [group.part(number * i // parts, number * (i + 1) // parts) for i in range(parts)]
    works = [_total_work([task]) for task in shared]
    if sum(works) - max(works, default=0) < _THREADED_FROM:
        return alone + shared, []
    return alone, shared


def _describe(solved: list[Solved], info: Info) -> None:
    """The method and the reduction are those of the largest block that needed one."""
    numbers: Counter[tuple[tuple[int, int], str | None]] = Counter()
    for part in solved:
        numbers[part.group.shape, part.infos[0].method if part.infos else None] += part.group.number
    info.blocks = [Blocks(shape, number, method) for (shape, method), number in numbers.items()]
    info.count("blocks", numbers.total())
    infos = [own for part in solved for own in part.infos]
    if infos:
        info.method, info.reduction = infos[0].method, infos[0].reduction
    else:
        info.count("iterations", 0)
    for own in infos:
        for name, amount in own.counts.items():
            info.count(name, amount)
