"""QR with column pivoting (Businger and Golub, 1965).

Choosing one pivot at a time costs a pass over the rest of the matrix for each. So the pivots are
planned in stages. A stage is a plain factorization of the planned columns, and is kept only if its
R confirms them. What cannot be planned is pivoted step by step.
"""

import numpy as np

from eigenforge import Array, Operator
from eigenforge.kernels import micropanel_qr
from eigenforge.kernels.micropanel_reflectors import longest_micropanel
from eigenforge.kernels.threads import get_num_threads
from eigenforge_plugins.householder.qr import downdating, planning

# From this many pivots on, planning is as fast, and it wins once the matrix leaves the cache.
PLANNED_FROM = 256
# With more columns than this for each row, the Gram matrix costs more than it saves.
_WIDEST = 2
# A stage with less than this share of the pivots does not repay its Gram matrix. One is borne,
# since a few dominant directions are common.
_SHORT = 1 / 8


def factor(a: Array, keep_q: bool) -> tuple[Operator | None, Array]:
    """Overwrite the upper triangle of a with R; return Q and the order of the columns."""
    (m, n), k = a.shape, min(a.shape)
    if not _is_worth_planning(m, n):
        return downdating.factor(a, keep_q)
    order, first, short = np.arange(n), 0, 0
    stages: list[Operator] = []
    while first < k:
        stage = None
        if short < 2 and _is_worth_planning(m - first, n - first):
            stage = _planned_stage(a, first)
        q, columns, count = stage or _last_stage(a, first, keep_q)
        order[first:], a[:first, first:] = order[first:][columns], a[:first, first:][:, columns]
        if keep_q and q:
            stages.append(q)
        short += count < _SHORT * (k - first)
        first += count
    product = stages.pop() if stages else None
    while product and stages:
        product = Nested(stages.pop(), product)
    return product, order


def _is_worth_planning(m: int, n: int) -> bool:
    return min(m, n) >= PLANNED_FROM and n <= _WIDEST * m and m <= longest_micropanel()


def _planned_stage(a: Array, first: int) -> tuple[Operator, Array, int] | None:
    """Q, the order of the columns and the number of steps; or None, with a left as it was."""
    columns, count = planning.plan(a, first)
    if count == 0:
        return None
    rest = a[first:, first:].take(columns, axis=1)
    threads = get_num_threads() if rest.size * count >= micropanel_qr.THREADED_FROM else 1
    q = micropanel_qr.reduce_columns(rest, 0, count, threads)
    if not planning.is_pivoted(rest, count, np.zeros(len(columns))):
        return None
    a[first:, first:] = rest
    return q, columns, count


def _last_stage(a: Array, first: int, keep_q: bool) -> tuple[Operator | None, Array, int]:
    rest = np.ascontiguousarray(a[first:, first:])
    q, columns = downdating.factor(rest, keep_q)
    a[first:, first:] = rest
    return q, columns, min(rest.shape)


class Nested(Operator):
    """outer diag(I, inner)."""

    def __init__(self, outer: Operator, inner: Operator) -> None:
        self._outer, self._inner, self._first = outer, inner, outer.shape[0] - inner.shape[0]
        self.shape, self.dtype = outer.shape, outer.dtype

    def apply_to_rows(self, rows: Array, adjoint: bool = False) -> Array:
        if adjoint:
            rows = self._outer.apply_to_rows(rows, True)
        part = rows[:, self._first :]
        part[...] = self._inner.apply_to_rows(np.ascontiguousarray(part), adjoint)
        return rows if adjoint else self._outer.apply_to_rows(rows)

    def leading_columns(self, count: int) -> Array:
        first = self._first
        if count <= first:
            return self._outer.leading_columns(count)
        rows = np.zeros((count, self.shape[0]), self.dtype)
        rows[:first] = self._outer.leading_columns(first).T
        rows[first:, first:] = self._inner.leading_columns(count - first).T
        rows[first:] = self._outer.apply_to_rows(rows[first:])
        return rows.T
