"""Least squares for small matrices: what a QR method's kernel for those is given to factor."""

import math
from collections.abc import Callable

import numpy as np

from eigenforge._types import Array
from eigenforge.kernels.compiler import kernel
from eigenforge.kernels.threads import get_num_threads, parallel_for, tiles
from eigenforge.plugin.small import NOT_WANTED
from eigenforge.plugin.small_kernel import SmallKernel
from eigenforge.problems.least_squares.declarations import LEAF_ENTRIES, NARROW, takes_beside
from eigenforge.problems.least_squares.small_solving import PRODUCT_WORK, rules_for, solve

QR = Callable[..., tuple[int, ...]]

# So many leaves repay waking a thread.
_THREADED_FROM = 4
# The work of factoring right-hand sides grows with the square of their number. With more of them
# than this and than half the columns, Q is formed instead.
_FEW_SIDES = 6
# Beyond so many rows × columns × sides, the threads of the general way make up for its Python.
_MOST_WORK = 2**23
_NO_ORDER = np.empty((0, 0), np.intp)


def fit(
    declared: SmallKernel,
    qr: QR,
    a: Array,
    b: Array,
    weights: Array,
    rcond: float | None,
    refine: bool | None,
    x: Array,
    squares: Array,
    ranks: Array,
    conditions: Array,
    declined: Array,
) -> tuple[int, ...]:
    """The `SmallKernel` of `lstsq`, once it is given that of `qr` and its function."""
    (count, m, n), sides, dtype = a.shape, b.shape[2], a.dtype
    unfactored = np.zeros(count, bool)
    if m < n and not (refine or len(weights)):
        adjoint = np.conjugate(a.mT, order="C") if dtype.kind == "c" else a.mT.copy()
        q, r = _factors(qr, adjoint, unfactored)
    elif m >= n and _are_many(m, n, sides) and declared.takes(a.shape, dtype, True):
        q, r = _factors(qr, _weighted(a, b[:, :, :0], weights) if len(weights) else a, unfactored)
    elif m >= n and (sides == 1 or takes_beside(declared, a.shape, dtype, sides)):
        q, r = NOT_WANTED[dtype], _triangles(qr, a, b, weights, unfactored)
    else:
        declined[:] = True
        return count, 0
    factors, results = (q, r, unfactored), (x, squares, ranks, conditions, declined)
    return solve(a, b, weights, factors, rules_for(m, n, dtype, rcond, refine), results)


def _are_many(m: int, n: int, sides: int) -> bool:
    """Whether the sides are best multiplied by Q."""
    many = sides > _FEW_SIDES and 2 * sides > n
    return many and n * sides <= PRODUCT_WORK and m * n * sides <= _MOST_WORK


def _factors(qr: QR, a: Array, unfactored: Array) -> tuple[Array, Array]:
    """The Q and R of matrices that are not wide."""
    count, _, n = a.shape
    q, r = np.empty(a.shape, a.dtype), np.empty((count, n, n), a.dtype)
    qr(a, q, r, _NO_ORDER, unfactored)
    return q, r


def _triangles(qr: QR, a: Array, b: Array, weights: Array, unfactored: Array) -> Array:
    """The R of each W^½ [A b]."""
    (count, m, n), dtype = a.shape, a.dtype
    width = n + b.shape[2]
    if m * width > LEAF_ENTRIES and width <= NARROW:
        return _by_leaves(qr, a, b, weights, unfactored)
    r = np.empty((count, m if m < width else width, width), dtype)
    qr(_weighted(a, b, weights), NOT_WANTED[dtype], r, _NO_ORDER, unfactored)
    return r


def _by_leaves(qr: QR, a: Array, b: Array, weights: Array, unfactored: Array) -> Array:
    """The same by a reduction tree: the triangles of the leaves, stacked, have the same R."""
    (count, m, _), width = a.shape, a.shape[2] + b.shape[2]
    pieces = tiles(0, m, LEAF_ENTRIES // width)
    triangles = np.empty((count, len(pieces), width, width), a.dtype)

    def leaf(task: int) -> None:
        s, i = divmod(task, len(pieces))
        rows, flag = (slice(s, s + 1), slice(*pieces[i])), np.zeros(1, bool)
        r = _triangles(qr, a[rows], b[rows], weights[rows], flag)
        triangles[s, i] = math.nan if flag[0] else r[0]  # Then the root is declined too.

    threads = get_num_threads() if len(pieces) >= _THREADED_FROM else 1
    parallel_for(leaf, range(count * len(pieces)), threads)
    root = triangles.reshape(count, -1, width)
    return _triangles(qr, root, root[:, :, :0], weights[:0], unfactored)


def _weighted(a: Array, b: Array, weights: Array) -> Array:
    """W^½ [A b]."""
    count, m, n = a.shape
    whole = np.empty((count, m, n + b.shape[2]), a.dtype)
    _augment(a, b, weights, whole)
    return whole


@kernel
def _augment(a: Array, b: Array, weights: Array, whole: Array) -> None:
    count, m, n = a.shape
    for s in range(count):
        for j in range(n):
            for i in range(m):
                whole[s, i, j] = a[s, i, j]
        for j in range(b.shape[2]):
            for i in range(m):
                whole[s, i, np.uint64(n + j)] = b[s, i, j]
    for s in range(len(weights)):
        for i in range(m):
            for j in range(whole.shape[2]):
                whole[s, i, j] *= math.sqrt(weights[s, i])
