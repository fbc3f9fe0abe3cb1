"""A product of reflectors in the blocks of `micropanels`, applied one micropanel at a time."""

import numpy as np

from eigenforge._operator import Operator
from eigenforge._progress import report_progress
from eigenforge._types import Array
from eigenforge.kernels._jit.target import TARGET
from eigenforge.kernels.arrays import aligned_empty, transpose
from eigenforge.kernels.compiler import kernel_with, size_limit
from eigenforge.kernels.micropanels import (
    block_rows,
    blocks_shape,
    clear_rows,
    micropanel_width,
    reflect_micropanel,
    seal_block,
)
from eigenforge.kernels.pages import touched
from eigenforge.kernels.threads import get_num_threads, next_turn, run_kernel, solo

__all__ = ["MicropanelReflectors", "apply_once", "longest_micropanel"]

# Beyond this length a micropanel and two blocks overflow the caches so far that BLAS is as fast. A
# wider one reads half as much for its work; a processor that must split our vectors loses sooner.
LONGEST = size_limit(
    2**15 if "+avx512f" in TARGET.features else 4200 if "+avx2" in TARGET.features else 400, 60
)
# Below this much work (length × reflectors × vectors), waking a thread costs more than it saves.
THREADED_FROM = 180**3
# Work in one kernel call: a fraction of a second, so that Ctrl-C is prompt.
CALL_WORK = 3 * 10**9

# The blocks that micropanel s meets: all; those up to s, as for the identity; or those after s.
_ALL, _UP_TO, _AFTER = range(3)


def longest_micropanel() -> int:
    """The length of vectors up to which micropanels are faster than BLAS on this processor."""
    return LONGEST


class MicropanelReflectors(Operator):
    """The unitary matrix H₀ H₁ ... of `count` reflectors of this length, in sealed `blocks`."""

    def __init__(self, blocks: Array, length: int, count: int) -> None:
        self.shape, self.dtype = (length, length), blocks.dtype
        self._blocks, self._count = blocks, count

    @classmethod
    def from_rows(cls, v: Array, tau: Array, offset: int) -> "MicropanelReflectors":
        """From a copy of the arguments of `Reflectors`."""
        length = v.shape[1]
        blocks = touched(aligned_empty(blocks_shape(length, tau.size, v.itemsize), v.dtype))
        threads = _threads(length * tau.size * blocks.shape[1])
        run_kernel(_pack, threads, v, tau, offset, blocks)
        return cls(blocks, length, tau.size)

    def apply_to_rows(self, rows: Array, adjoint: bool = False) -> Array:
        return self._multiply(rows, adjoint, _ALL)

    def leading_columns(self, count: int) -> Array:
        rows = touched(np.empty((count, self.shape[0]), self.dtype))
        return self._multiply(rows, False, _UP_TO).T

    def apply_later_blocks(self, rows: Array) -> Array:
        """Like the adjoint, but rows in the micropanel of reflector k, or after, leave it out."""
        return self._multiply(rows, True, _AFTER)

    def apply_within(self, rows: Array, start: int) -> Array:
        """`apply_to_rows` for the part of longer rows that begins at `start`."""
        return self._multiply(rows, False, _ALL, start)

    def _multiply(self, rows: Array, adjoint: bool, which: int, start: int = 0) -> Array:
        width, work = self._blocks.shape[1], self.shape[0] * self._count
        threads = _threads(work * len(rows))
        step = (CALL_WORK // (work * width + 1) + threads) * width
        for top in range(0, len(rows), step):
            window = top, top + step, start, start + self.shape[0]
            arguments = self._blocks, self._count, bool(adjoint), which, rows, window
            run_kernel(_multiply, threads, *arguments)
            report_progress("vectors", min(top + step, len(rows)), len(rows))
        return rows


def _threads(work: int) -> int:
    return get_num_threads() if work >= THREADED_FROM else 1


@kernel_with(allocates=True)
def apply_once(
    v: Array, tau: Array, offset: int, rows: Array, adjoint: bool, identity: bool
) -> None:
    """Pack reflectors and apply them in one call, on this thread; to the `identity`, if asked."""
    width = micropanel_width(v)
    top, origin = block_rows(v, v.shape[1], -(-tau.size // width))  # Of a block after the last.
    blocks = np.empty((origin + top - width, width), v.dtype)
    _pack(solo(), 0, v, tau, offset, blocks)
    which = _UP_TO if identity else _ALL
    _multiply(solo(), 0, blocks, tau.size, adjoint, which, rows, (0, len(rows), 0, rows.shape[1]))


@kernel_with(allocates=True)
def _pack(team: Array, rank: int, v: Array, tau: Array, offset: int, blocks: Array) -> None:
    length, width = v.shape[1], micropanel_width(v)
    work = np.empty((4 * width, width), v.dtype)
    block = next_turn(team)
    while block * width < tau.size:
        first, stop = block * width, min((block + 1) * width, tau.size)
        top, origin = block_rows(blocks, length, block)
        packed = blocks[origin:]
        clear_rows(packed, top if stop - first < width else length, length + 3)
        transpose(v[first:stop, top:], packed[top:])
        for k in range(first, stop):  # What lies before a vector is workspace.
            for i in range(top, k + offset):
                packed[i, k - first] = 0
        seal_block(blocks, length, block, tau[first:stop], work)
        block = next_turn(team)


@kernel_with(allocates=True)
def _multiply(
    team: Array,
    rank: int,
    blocks: Array,
    count: int,
    adjoint: bool,
    which: int,
    rows: Array,
    window: tuple[int, int, int, int],
) -> None:
    top, bottom, left, right = window
    length, width = right - left, micropanel_width(rows)
    x, work = np.empty((length + 3, width), rows.dtype), np.empty((4 * width, width), rows.dtype)
    every, last = -(-count // width), (min(bottom, len(rows)) - 1) // width
    micropanel = last - next_turn(team)  # In the identity the last ones cost most.
    while micropanel * width >= top:
        part = rows[micropanel * width : (micropanel + 1) * width, left:right]
        clear_rows(x, 0 if which == _UP_TO or len(part) < width else length, len(x))
        if which == _UP_TO:
            for k in range(len(part)):
                x[micropanel * width + k, k] = 1
        else:
            transpose(part, x)
        first = micropanel + 1 if which == _AFTER else 0
        stop = min(micropanel + 1, every) if which == _UP_TO else every
        reflect_micropanel(blocks, length, first, stop, adjoint, x, work, team, every)
        transpose(x[:length, : len(part)], part)
        micropanel = last - next_turn(team)
