"""Householder reflectors H = I - tau v vᴴ: making one, and products of many."""

import math
from typing import Any

import numpy as np

from eigenforge._operator import Operator
from eigenforge._types import Array
from eigenforge.kernels.arrays import dot, epsilon, fill, largest, scale, tiny, unit_scale
from eigenforge.kernels.blas import ADJOINT, PLAIN, TRANSPOSE, gemm, trmm
from eigenforge.kernels.compiler import inner, kernel, kernel_with
from eigenforge.kernels.threads import get_num_threads, parallel_for, tiles
from eigenforge.kernels.vectors import lanes, load, muladd, splat, store, zero

__all__ = ["Reflectors", "make_reflector", "reflect_columns", "reflect_rows", "triangular_factor"]

# While a packed panel of vectors this long fits in the first-level cache, or nearly, single
# reflectors beat matrix products.
_BLOCKED_FROM = 320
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


@kernel_with(allocates=True)
def _reflect_packed(v: Array, tau: Array, offset: int, rows: Array, adjoint: bool) -> None:
    """Apply the reflectors one by one to a few vectors at a time, packed side by side."""
    n, width = rows.shape[1], 4 * lanes(rows)
    panel = np.empty((n, width), rows.dtype)
    for first in range(0, rows.shape[0], width):
        group = rows[first : first + width]
        for c in range(width):
            for i in range(n):
                panel[i, c] = group[c, i] if c < len(group) else 0
        _reflect_panel(v, tau, offset, panel, adjoint)
        for c in range(len(group)):
            for i in range(n):
                group[c, i] = panel[i, c]


@inner
def _reflect_panel(v: Array, tau: Array, offset: int, panel: Array, adjoint: bool) -> None:
    """Each pass finishes one reflector, x += v w, and starts the next, w = -tau vᴴ x."""
    n, count, m = panel.shape[0], tau.size, lanes(panel)
    w0, w1, w2, w3 = zero(panel), zero(panel), zero(panel), zero(panel)
    last = 0 if adjoint else count - 1
    for step in range(count + 1 if count else 0):
        k = min(step, count - 1) if adjoint else max(count - 1 - step, 0)
        start = min(k, last) + offset
        if k != last:  # One of the two reflectors starts an entry later.
            v[max(k, last), start] = 0
        old, new, part = v[last, start:], v[k, start:], panel[start:]
        s0, s1, s2, s3 = zero(panel), zero(panel), zero(panel), zero(panel)
        for i in range(n - start):
            a, b = splat(panel, old[i]), splat(panel, new[i].conjugate())
            x0, x1 = muladd(w0, a, load(part, (i, 0))), muladd(w1, a, load(part, (i, m)))
            x2, x3 = muladd(w2, a, load(part, (i, 2 * m))), muladd(w3, a, load(part, (i, 3 * m)))
            store(part, (i, 0), x0)
            store(part, (i, m), x1)
            store(part, (i, 2 * m), x2)
            store(part, (i, 3 * m), x3)
            s0, s1 = muladd(x0, b, s0), muladd(x1, b, s1)
            s2, s3 = muladd(x2, b, s2), muladd(x3, b, s3)
        factor = splat(panel, -(tau[k].conjugate() if adjoint else tau[k]))
        w0, w1, w2, w3, last = s0 * factor, s1 * factor, s2 * factor, s3 * factor, k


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

    def apply_to_rows(self, rows: Array, adjoint: bool = False) -> Array:
        self._multiply(rows, adjoint, identity=False)
        return rows

    def leading_columns(self, count: int) -> Array:
        rows = np.eye(count, self.shape[0], dtype=self.dtype)
        self._multiply(rows, adjoint=False, identity=True)
        return rows.T

    def _multiply(self, rows: Array, adjoint: bool, identity: bool) -> None:
        v, offset = self._v, self._offset
        work = rows.size * self._tau.size
        threads = get_num_threads() if work >= _THREADED_FROM else 1
        if self.shape[0] >= _BLOCKED_FROM:
            self._multiply_by_blocks(rows, adjoint, identity, threads)
        elif threads == 1 and work <= _TASK_WORK:
            _reflect_packed(v, self._tau, offset, rows, adjoint)
        else:
            parts = [rows[low:high] for low, high in self._tiles(len(rows), threads)]
            parallel_for(
                lambda x: _reflect_packed(v, self._tau, offset, x, adjoint), parts, threads
            )

    def _tiles(self, count: int, multiple: int) -> list[tuple[int, int]]:
        longest = _TASK_WORK // (self.shape[0] * max(self._tau.size, 1))
        return tiles(0, count, max(longest, _block_size(self.shape[0])), multiple)

    def _multiply_by_blocks(self, rows: Array, adjoint: bool, identity: bool, threads: int) -> None:
        v, offset = self._v, self._offset
        blocks = self._factors(threads)

        def reflect(tile: tuple[int, int]) -> None:
            low, high = tile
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
