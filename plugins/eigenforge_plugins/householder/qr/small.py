"""QR of small matrices, from the caller's stack to the final factors.

The kernel is chosen by the shape of a matrix, never by the length of its stack. So a matrix gets
the same bits alone and among others.
"""

import numpy as np

from eigenforge import Array
from eigenforge.kernels.compiler import size_limit
from eigenforge_plugins.householder.qr import lanes, unblocked

# Up to this much work (rows × columns²), and while the matrix stays in the second-level cache, the
# blocked forms do not make up for their fixed cost.
MOST_WORK, _MOST_ENTRIES = size_limit(100**3, 20**3), 2**17
# So few columns would fill little of a micropanel, and so few rows little of a vector. They come
# here up to this many entries, a fraction of a second.
_NARROW, NARROW_ENTRIES = 7, size_limit(2**23, 0)
# Up to this size a vector of matrices stays in the first-level cache, and one matrix loses little
# by the idle lanes.
LANES_ENTRIES, _LANES_ROWS = 256, 40


def takes(m: int, n: int) -> bool:
    return (min(m, n) <= _NARROW and m * n <= NARROW_ENTRIES) or _is_in_cache(m, n)


def _is_in_cache(m: int, n: int) -> bool:
    return m * n * min(m, n) <= MOST_WORK and m * n <= _MOST_ENTRIES


def qr(a: Array, q: Array, r: Array, order: Array, declined: Array) -> tuple[int]:
    """Fill r; and q and the `order` of pivoting, unless they have length 0."""
    count, m, n = a.shape
    if len(order) or m * n > LANES_ENTRIES or m > _LANES_ROWS:
        if m <= _NARROW < n and not len(order):
            return _few_rows(a, q, r, order, declined)
        if n > _NARROW and not _is_in_cache(m, n):  # Pivoting has to pad every short column.
            declined[:] = True
            return (count,)
        return (unblocked.factor(a, q, r, order, declined),)
    left_over = np.empty(count, np.intp)
    number = lanes.factor(a, q, r, left_over)
    if number == 0:
        return (0,)
    if number == count:
        return (unblocked.factor(a, q, r, order, declined),)
    picked, flags = left_over[:number], np.zeros(number, bool)
    their_q, their_r = q[picked] if len(q) else q, r[picked]
    number = unblocked.factor(a[picked], their_q, their_r, order, flags)
    r[picked], declined[picked] = their_r, flags
    if len(q):
        q[picked] = their_q
    return (number,)


def _few_rows(a: Array, q: Array, r: Array, order: Array, declined: Array) -> tuple[int]:
    """The first m columns decide Q. The rest of R is then Qᴴ A, along its long rows."""
    count, m, _ = a.shape
    q = q if len(q) else np.empty((count, m, m), a.dtype)
    triangles, unfactored = np.empty_like(q), np.zeros(count, bool)
    qr(a[:, :, :m].copy(), q, triangles, order, unfactored)
    return (unblocked.extend(a, (q, triangles, unfactored), r, declined),)
