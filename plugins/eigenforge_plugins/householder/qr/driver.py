"""Choosing among the forms of Householder QR."""

from typing import Any

import numpy as np

from eigenforge import Array, Operator
from eigenforge.kernels.micropanel_qr import qr_by_micropanels
from eigenforge.kernels.micropanel_reflectors import longest_micropanel
from eigenforge_plugins.householder.qr import blocked, pivoted, tree

# From this many rows for each column, and this many entries, pivoting is done on the triangle of a
# plain factorization. That picks the same columns, since a unitary factor changes no norm.
_PIVOT_AFTER_FROM, PIVOT_AFTER_ENTRIES = 3, 96**2


def qr(a: Array, *, mode: str, pivoting: bool) -> tuple[Any, ...]:
    keep_q, (m, n) = mode != "r", a.shape
    if not pivoting:
        return _unpivoted(a, keep_q)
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
