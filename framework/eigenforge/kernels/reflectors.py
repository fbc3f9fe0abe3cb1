"""Householder reflectors H = I - tau v vᴴ: making one, and products of many."""

import math
from typing import Any

import numpy as np

from eigenforge._operator import Operator
from eigenforge._progress import report_progress
from eigenforge._types import Array
from eigenforge.kernels.arrays import dot, epsilon, fill, largest, scale, tiny, unit_scale
from eigenforge.kernels.blas import ADJOINT, PLAIN, TRANSPOSE, gemm, trmm
from eigenforge.kernels.compiler import kernel, kernel_with
from eigenforge.kernels.micropanel_reflectors import (
    MicropanelReflectors,
    apply_once,
    longest_micropanel,
)
from eigenforge.kernels.threads import get_num_threads, parallel_for, tiles

__all__ = ["Reflectors", "make_reflector", "reflect_columns", "reflect_rows", "triangular_factor"]

# Up to this many entries, packing the reflectors for each use costs less than a call more.
_ONE_CALL_UP_TO = 128**2
# Below this much work (length × reflectors × vectors), waking a thread costs more than it saves.
_THREADED_FROM = 140**3
# Work in one task: a fraction of a second, so that Ctrl-C is prompt.
_TASK_WORK = 5 * 10**9


@kernel
def make_reflector(x: Array) -> tuple[float, Any]:
    """Overwrite x with v, where v[0] = 1, and return a real beta and tau with Hᴴ x = beta e₁.

    beta has the sign opposite to x[0], so that nothing cancels. If x is already a real multiple
    of e₁, tau is 0.

    >>> x = np.array([3.0, 4.0])
    >>> make_reflector(x), x
    ((-5.0, 1.6), array([1. , 0.5]))
    """
    tail = x[1:]
    squares = dot(tail, tail).real * 1.0
    head = x[0] * 1.0
    factor = 1.0
    safe = tiny(x) / epsilon(x) ** 2
    if not (safe < squares and squares + (head.conjugate() * head).real < 1 / safe):
        if head.imag == 0 and largest(tail) == 0:
            x[0] = 1
            return head.real, x.dtype.type(0)
        # v and tau do not depend on the scale of x.
        factor = unit_scale(largest(x))
        for i in range(x.size):
            x[i] *= factor
        squares = dot(tail, tail).real * 1.0
        head = x[0] * 1.0
    beta = -math.copysign(math.sqrt(squares + (head.conjugate() * head).real), head.real)
    scale(x.dtype.type(1 / (head - beta)), tail, tail)
    x[0] = 1
    return beta / factor, x.dtype.type((beta - head) / beta)


@kernel_with(strided=True)
def triangular_factor(v: Array, tau: Array, first: int, start: int, t: Array) -> None:
    """Fill the upper triangle of t so that H_first H_first+1 ... = I - Y t Yᴴ (compact WY form).

    The columns of Y are the len(t) rows of v from row `first`, read from column `start` on.
    """
    count = t.shape[0]
    block = v[first : first + count, start:]
    gemm(1.0, block, PLAIN, block, ADJOINT, 0.0, t)  # t[j, i] = v_iᴴ v_j
    for j in range(count):
        for i in range(j):
            entry = t.dtype.type(0)
            for k in range(i, j):
                entry += t[i, k] * t[j, k]
            t[i, j] = -tau[first + j] * entry
        t[j, j] = tau[first + j]


@kernel
def _prepare_block(v: Array, tau: Array, offset: int, first: int, t: Array) -> None:
    for k in range(first, first + t.shape[0]):
        fill(v[k, first + offset : k + offset], 0.0)
    triangular_factor(v, tau, first, first + offset, t)


@kernel_with(strided=True)
def reflect_rows(block: Array, t: Array, rows: Array, adjoint: bool, work: Array) -> None:
    """Multiply each row, as a column vector, by I - Y t Yᴴ or its adjoint, where Y = blockᵀ.

    `work` is at least len(t) × len(rows) if `adjoint`, and the reverse otherwise.
    """
    if adjoint:
        weights = work[: t.shape[0], : rows.shape[0]]
        gemm(1.0, block, PLAIN, rows, ADJOINT, 0.0, weights)
        trmm(t, TRANSPOSE, weights, True)
    else:
        weights = work[: rows.shape[0], : t.shape[0]]
        gemm(1.0, rows, PLAIN, block, ADJOINT, 0.0, weights)
        trmm(t, TRANSPOSE, weights, False)
    gemm(-1.0, weights, ADJOINT if adjoint else PLAIN, block, PLAIN, 1.0, rows)


@kernel_with(strided=True)
def reflect_columns(block: Array, t: Array, a: Array, work: Array) -> None:
    """a = (I - Y t Yᴴ)ᴴ a, where Y = blockᵀ. `work` is at least a's columns × len(t)."""
    weights = work[: a.shape[1], : t.shape[0]]
    gemm(1.0, a, ADJOINT, block, TRANSPOSE, 0.0, weights)
    trmm(t, PLAIN, weights, False)
    gemm(-1.0, block, TRANSPOSE, weights, ADJOINT, 1.0, a)


@kernel_with(allocates=True)
def _reflect_block(v: Array, first: int, start: int, t: Array, rows: Array, adjoint: bool) -> None:
    work = np.empty((len(t), len(rows)) if adjoint else (len(rows), len(t)), v.dtype)
    reflect_rows(v[first : first + len(t), start:], t, rows[:, start:], adjoint, work)


def _block_size(length: int) -> int:
    """Wider blocks multiply faster but waste work on their triangles; measured at each step."""
    return 32 if length < 600 else 64 if length < 1600 else 96


class Reflectors(Operator):
    """The unitary matrix H₀ H₁ ..., kept as its reflectors.

    Parameters
    ----------
    v
        C-ordered. Row k holds the vector of H_k from column ``k + offset`` on, leading 1
        included. What lies to the left of that is workspace.
    tau
        One factor for each reflector, in the dtype of v.
    offset
        0 for a QR factorization, 1 for a reduction by similarity.
    """

    def __init__(self, v: Array, tau: Array, offset: int = 0) -> None:
        self.shape = (v.shape[1], v.shape[1])
        self.dtype = v.dtype
        self._v, self._tau, self._offset = v, tau, offset
        self._blocks: list[tuple[int, Array]] | None = None
        self._micropanels: MicropanelReflectors | None = None

    def apply_to_rows(self, rows: Array, adjoint: bool = False) -> Array:
        if max(rows.size, self._v.size) <= _ONE_CALL_UP_TO:
            apply_once(self._v, self._tau, self._offset, rows, bool(adjoint), False)
        elif self.shape[0] <= longest_micropanel():
            self._in_micropanels().apply_to_rows(rows, adjoint)
        else:
            self._multiply(rows, adjoint, identity=False)
        return rows

    def leading_columns(self, count: int) -> Array:
        length = self.shape[0]
        if max(count * length, self._v.size) <= _ONE_CALL_UP_TO:
            rows = np.empty((count, length), self.dtype)
            apply_once(self._v, self._tau, self._offset, rows, False, True)
        elif length <= longest_micropanel():
            return self._in_micropanels().leading_columns(count)
        else:
            rows = np.eye(count, length, dtype=self.dtype)
            self._multiply(rows, adjoint=False, identity=True)
        return rows.T

    def _in_micropanels(self) -> MicropanelReflectors:
        if self._micropanels is None:
            self._micropanels = MicropanelReflectors.from_rows(self._v, self._tau, self._offset)
        return self._micropanels

    def _tiles(self, count: int, multiple: int) -> list[tuple[int, int]]:
        longest = _TASK_WORK // (self.shape[0] * max(self._tau.size, 1))
        return tiles(0, count, max(longest, _block_size(self.shape[0])), multiple)

    def _multiply(self, rows: Array, adjoint: bool, identity: bool) -> None:
        v, offset = self._v, self._offset
        threads = get_num_threads() if rows.size * self._tau.size >= _THREADED_FROM else 1
        blocks = self._factors(threads)

        def reflect(tile: tuple[int, int]) -> None:
            low, high = tile
            report_progress("vectors", len(rows) - high, len(rows))
            for first, t in blocks if adjoint else reversed(blocks):
                # Rows of the identity above a block's start are still zero where it acts.
                top = max(low, first + offset) if identity else low
                if top < high:
                    _reflect_block(v, first, first + offset, t, rows[top:high], adjoint)

        # In the identity the last rows cost most: cut finer and start with them.
        pieces = self._tiles(len(rows), threads * (4 if identity else 1))
        parallel_for(reflect, reversed(pieces), threads)

    def _factors(self, threads: int) -> list[tuple[int, Array]]:
        if self._blocks is None:
            tau, width = self._tau, _block_size(self.shape[0])
            blocks = [
                (first, np.empty((min(width, tau.size - first),) * 2, self.dtype))
                for first in range(0, tau.size, width)
                if tau[first : first + width].any()
            ]
            parallel_for(lambda b: _prepare_block(self._v, tau, self._offset, *b), blocks, threads)
            self._blocks = blocks
        return self._blocks
