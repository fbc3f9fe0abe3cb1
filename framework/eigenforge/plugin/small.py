"""The short way for small matrices: from a call with default options to a method's own kernel."""

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from eigenforge import _progress
from eigenforge._info import Info
from eigenforge._types import DTYPES, Array
from eigenforge.conventions import inputs, stacks
from eigenforge.plugin.declarations import Method
from eigenforge.plugin.problem import resolved
from eigenforge.plugin.registry import registry
from eigenforge.plugin.selection import select

T = TypeVar("T")

# Up to this many entries of cost 1, a stack is done before a second thread has woken.
ONE_PIECE_UP_TO = 2**12
# A program that meets ever new shapes must not fill the memory with their plans.
_MOST_PLANS = 4096
# For one matrix the kernel's count says it all, so every thread may write here.
_UNREAD = np.zeros(1, bool)
# In each dtype, the output for vectors that are not wanted.
NOT_WANTED = {np.dtype(name): np.empty((0, 0, 0), name) for name in DTYPES}


class Plan:
    """How one method's `SmallKernel` goes through input of one shape and dtype.

    Attributes
    ----------
    stack, count, shape
        The leading axes of the input, the number of its matrices, and (count, m, n).
    history
        The quantity that the kernel can trace, or None.
    """

    def __init__(self, method: Method, shape: tuple[int, ...]) -> None:
        self.method, self.stack, self.count = method, shape[:-2], math.prod(shape[:-2])
        self._declared = method.small[method.problem]
        self._counters = list(enumerate(self._declared.counters))
        self.history = self._declared.history
        self._last = () if self.history is None else (np.empty(0),)
        self._last_for_one = _UNREAD, *self._last
        self._kernel = resolved(self._declared.function)
        self.shape = self.count, shape[-2], shape[-1]
        work = math.prod(shape) * self._declared.cost
        self._one_piece = self.count <= self._declared.group or work <= ONE_PIECE_UP_TO

    def run(self, a: Array, *others: Any) -> tuple[Sequence[int], Sequence[int]]:
        """The indices of the matrices that the kernel declined, and its counts.

        `a` may have any layout. Arrays among `others` have a row for each matrix, or none.
        """
        if not self._one_piece:
            return self._run_in_pieces(a, others)
        if not a.flags.carray:
            a = np.array(a, order="C")
        if not self.stack:
            returned = self._kernel(a[None], *others, *self._last_for_one)
            return (0,) if returned[0] else (), returned[1:]
        declined = np.zeros(self.count, bool)
        returned = self._kernel(a.reshape(self.shape), *others, declined, *self._last)
        return np.flatnonzero(declined).tolist() if returned[0] else (), returned[1:]

    def _run_in_pieces(
        self, a: Array, others: tuple[Any, ...]
    ) -> tuple[Sequence[int], Sequence[int]]:
        from eigenforge.kernels.threads import get_num_threads, parallel_for

        declined, threads = np.zeros(self.count, bool), get_num_threads()
        returned: list[tuple[int, ...]] = []

        def run(piece: slice) -> None:
            returned.append(self._kernel(*_cut(a, others, piece), declined[piece], *self._last))
            _progress.report_progress("matrices", piece.stop, self.count)

        pieces = stacks.cut(self.shape, threads, self._declared.group, self._declared.cost)
        with _progress.shown(f"{self.method.problem} by {self.method.name}"):
            parallel_for(run, pieces, threads)
        number, *counts = map(sum, zip(*returned, strict=True))
        return np.flatnonzero(declined).tolist() if number else (), counts

    def each_declined(
        self, task: Callable[[int, tuple[Any, ...]], T], declined: Sequence[int], info: Info
    ) -> list[T]:
        """Call `task` on the flat index of each of these matrices, and its index in the stack."""

        def run(place: tuple[int, ...]) -> T:
            i = declined[place[0]]
            return task(i, np.unravel_index(i, self.stack))

        return stacks.each(run, [len(declined)], info)

    def trace(self, info: Info, a: Array, *others: Any) -> None:
        """Repeat a `run` that declined nothing, matrix by matrix, and record the `history`."""
        assert self.history is not None
        info.trace, room = True, np.empty(info.counts[self._declared.counters[0]])
        for i in range(self.count):
            steps = self._kernel(*_cut(a, others, slice(i, i + 1)), _UNREAD, room)[1]
            info.record(self.history, room[:steps])

    def info(self, counts: Sequence[int]) -> Info:
        """The `.info` of a result, from the counts that `run` gave."""
        info = Info(self.method.problem, self.method.name)
        info.reduction = self._declared.reduction
        for i, name in self._counters:
            info.counts[name] = counts[i]
        return info


def _cut(a: Array, others: tuple[Any, ...], piece: slice) -> list[Any]:
    """A kernel's arguments for a piece of the stack."""
    matrices = inputs.for_kernel(stacks.matrices(a, piece), a.dtype)
    return [matrices, *(x[piece] if type(x) is np.ndarray else x for x in others)]


def find_plan(
    problem: str, name: str, a: Array, vectors: bool, accuracy: str = "absolute"
) -> Plan | None:
    """The plan for a call with default options; None if it must go the general way.

    That way also raises the error for a method that is unknown or does not suit.
    """
    plans, key = registry().plans, (problem, name, a.shape, a.dtype, vectors, accuracy)
    try:
        return plans[key]
    except KeyError:
        if len(plans) >= _MOST_PLANS:
            plans.clear()
    except TypeError:  # The name is a list, say.
        return None
    plan = plans[key] = _new_plan(*key)
    return plan


def _new_plan(
    problem: str,
    name: str,
    shape: tuple[int, ...],
    dtype: np.dtype[Any],
    vectors: bool,
    accuracy: str,
) -> Plan | None:
    *stack, m, n = shape
    stacked = max(m, n) if stack else None
    try:
        method, _ = select(problem, name, min(m, n), dtype, vectors, {}, accuracy, stacked)
    except (TypeError, ValueError):
        return None
    declared = method.small.get(problem)
    if declared is None or 0 in shape:
        return None
    return Plan(method, shape) if declared.takes((math.prod(stack), m, n), dtype, vectors) else None
