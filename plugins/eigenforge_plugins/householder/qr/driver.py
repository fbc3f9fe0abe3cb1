"""Choosing among the forms of Householder QR."""

import math
from typing import Any

import numpy as np

from eigenforge import Array, Operator
from eigenforge.kernels.arrays import largest
from eigenforge.kernels.compiler import kernel
from eigenforge.kernels.micropanel_qr import qr_by_micropanels
from eigenforge.kernels.micropanel_reflectors import longest_micropanel
from eigenforge_plugins.householder.permuted import UNEVEN_FROM, Permuted
from eigenforge_plugins.householder.qr import blocked, pivoted, tree

# From this many rows for each column, and this many entries, pivoting is done on the triangle of a
# plain factorization. That picks the same columns, since a unitary factor changes no norm.
_PIVOT_AFTER_FROM, PIVOT_AFTER_ENTRIES = 3, 96**2


def qr(a: Array, *, mode: str, pivoting: bool) -> tuple[Any, ...]:
    keep_q = mode != "r"
    if not pivoting:
        return _unpivoted(a, keep_q)
    sizes = np.empty(len(a))
    if not _small_rows_come_early(a, sizes):
        return _pivoted(a, keep_q)
    # With pivoting, sorting the rows once keeps the error of each small (Cox and Higham, 1998).
    rows = np.argsort(-sizes, kind="stable")
    a[...] = a[rows]
    q, r, order = _pivoted(a, keep_q)
    return q and Permuted(q, rows), r, order


@kernel
def _small_rows_come_early(a: Array, sizes: Array) -> bool:
    """Whether a row that gets a pivot is far smaller than a later one. Fills `sizes`."""
    least, found = math.inf, False
    for i in range(len(a)):
        sizes[i] = largest(a[i])
        found = found or sizes[i] > UNEVEN_FROM * least
        least = min(least, sizes[i]) if i < a.shape[1] else least
    return found


def _pivoted(a: Array, keep_q: bool) -> tuple[Operator | None, Array, Array]:
    m, n = a.shape
    if m < _PIVOT_AFTER_FROM * n or a.size <= PIVOT_AFTER_ENTRIES:
        q, order = pivoted.factor(a, keep_q)
        return q, a[:n], order
    outer, r = _unpivoted(a, keep_q)
    r = np.triu(r)
    inner, order = pivoted.factor(r, keep_q)
    return outer and inner and tree.Stacked([outer], inner), r, order


def _unpivoted(a: Array, keep_q: bool) -> tuple[Operator | None, Array]:
    m, n = a.shape
    edges = tree.leaf_edges(a)
    if edges is None:
        factorize = qr_by_micropanels if m <= longest_micropanel() else blocked.factor
        return factorize(a, keep_q), a[:n]
    triangles, leaves = tree.shorten(a, edges, keep_q)
    root, r = _unpivoted(triangles, keep_q)
    return tree.Stacked(leaves, root) if leaves and root else None, r
