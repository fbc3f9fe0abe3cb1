"""Householder reduction of a Hermitian matrix to real tridiagonal form.

Reflector k turns A into A - v wᴴ - w vᴴ. The pairs (v, w) of a panel of columns are held back and
then subtracted by one matrix product (Dongarra, Hammarling and Sorensen, 1989). Until then, each
product with A is corrected for the pending pairs.
"""

import numpy as np

from eigenforge import Array
from eigenforge.kernels.arrays import aligned_empty, axpy, copy, dot, fill, scale
from eigenforge.kernels.blas import PLAIN, TRANSPOSE, gemm
from eigenforge.kernels.compiler import inner, kernel
from eigenforge.kernels.reflectors import Reflectors, make_reflector
from eigenforge.kernels.threads import get_num_threads, my_parts, run_team, solo
from eigenforge_plugins.householder.hermitian_product import (
    PADDING,
    add_strip_product,
    subtract_pending,
    triangle_cut,
)

# Tuned on orders 50 to 4000. Panels and strips are multiples of the product's ALIGNMENT.
PANEL = 24
STRIP = 96
# A thread pays for its waiting when it has about this many rows of the trailing matrix.
ROWS_PER_THREAD = 80
# Up to this order no product is large enough for BLAS to start threads of its own.
DIRECT_UP_TO = 64
# Columns × order² in one kernel call: under a tenth of a second, so that Ctrl-C is prompt.
CALL_WORK = 10**9


def tridiagonalize(a: Array) -> tuple[Array, Array, Reflectors]:
    """d, e and Q with a = Q T Qᴴ. The reflectors overwrite a."""
    n = len(a)
    real = a.real.dtype
    d, e, tau = np.empty(n, real), np.empty(n - 1, real), np.empty(n - 1, a.dtype)
    threads = 1 if n < 2 * ROWS_PER_THREAD else min(get_num_threads(), n // ROWS_PER_THREAD)
    work = aligned_empty((4 * PANEL + 2 * threads, n + -n % PADDING), a.dtype)
    if n <= DIRECT_UP_TO:
        _reduce_columns(solo(), 0, a, 0, n, d, e, tau, work, PANEL, STRIP, ROWS_PER_THREAD)
    else:
        start = 0
        while start < n:
            stop = min(n, start + PANEL * max(1, CALL_WORK // (PANEL * (n - start) ** 2)))
            arguments = a, start, stop, d, e, tau, work, PANEL, STRIP, ROWS_PER_THREAD
            run_team(_reduce_columns, threads, *arguments)
            start = stop
    return d, e, Reflectors(a, tau, offset=1)


@kernel
def _reduce_columns(
    team: Array,
    rank: int,
    a: Array,
    start: int,
    stop: int,
    d: Array,
    e: Array,
    tau: Array,
    work: Array,
    panel: int,
    strip: int,
    rows_per_thread: int,
) -> None:
    n = a.shape[0]
    # Rows v₀, w₀, v₁, w₁, ...; the same swapped and conjugated; two partial sums for each thread.
    pairs, mirror, sums = work[: 2 * panel], work[2 * panel : 4 * panel], work[4 * panel :]
    for first in range(start, stop, panel):
        last = min(first + panel, n)
        parts = max(1, min(sums.shape[0] // 2, (n - first) // rows_per_thread))
        for k in range(first, last + 1):
            j = k - first
            for _ in my_parts(team, rank, 1):
                if j > 0 and k < n:
                    _complete_pair(pairs, mirror, j - 1, k, tau[k - 1], sums, parts)
                if k < last:
                    _next_reflector(a, k, pairs, j, sums, d, e, tau)
            if k < min(last, n - 1):
                for part in my_parts(team, rank, parts):
                    _multiply(a, k + 1, pairs, j, tau[k] != 0, sums, part, parts)
        if last < n:
            for part in my_parts(team, rank, parts):
                _subtract_panel(a, last, pairs, mirror, strip, part, parts)


@inner
def _next_reflector(
    a: Array, k: int, pairs: Array, j: int, sums: Array, d: Array, e: Array, tau: Array
) -> None:
    """Bring column k up to date, and make from it the v of pair j."""
    n = a.shape[0]
    v = pairs[2 * j]
    column, row = v[k:n], a[k, k:]
    for i in range(row.size):
        column[i] = row[i].conjugate()
    if j > 0:
        axpy(a.dtype.type(1), sums[1, k:n], column)
    d[k] = column[0].real
    if k < n - 1:
        fill(v[k - k % PADDING : k + 1], 0.0)
        fill(v[n:], 0.0)
        e[k], tau[k] = make_reflector(column[1:])
        copy(column[1:], row[1:])


@inner
def _multiply(
    a: Array, row: int, pairs: Array, j: int, needed: bool, sums: Array, part: int, parts: int
) -> None:
    """One thread's share of A v, and of what the earlier pairs owe to the next column."""
    n = a.shape[0]
    v, product, column = pairs[2 * j], sums[2 * part], sums[2 * part + 1]
    fill(product[row - row % PADDING :], 0.0)
    fill(column[row - row % PADDING :], 0.0)
    if needed:
        top, bottom = triangle_cut(row, n, part, parts), triangle_cut(row, n, part + 1, parts)
        # Turning round each time starts with the rows that are still in the cache.
        add_strip_product(a, top, bottom, v, product, j % 2 == 1)
    subtract_pending(pairs, j * part // parts, j * (part + 1) // parts, row, v, product, column)


@inner
def _complete_pair(
    pairs: Array, mirror: Array, j: int, row: int, tau: complex, sums: Array, parts: int
) -> None:
    """w = tau A v - ½ |tau|² (vᴴ A v) v; then sums[1] is all that column `row` is owed."""
    v, w = pairs[2 * j, row:], pairs[2 * j + 1, row:]
    product, column = sums[0, row:], sums[1, row:]
    for part in range(1, parts):
        axpy(v.dtype.type(1), sums[2 * part, row:], product)
        axpy(v.dtype.type(1), sums[2 * part + 1, row:], column)
    fill(pairs[2 * j + 1, row - row % PADDING : row], 0.0)
    scale(tau, product, w)
    axpy(v.dtype.type(-0.5 * tau * dot(w, v)), v, w)
    axpy(-w[0].conjugate(), v, column)
    axpy(-v[0].conjugate(), w, column)
    left, right = mirror[2 * j, row:], mirror[2 * j + 1, row:]
    for i in range(v.size):
        left[i], right[i] = w[i].conjugate(), v[i].conjugate()


@inner
def _subtract_panel(
    a: Array, start: int, pairs: Array, mirror: Array, strip: int, part: int, parts: int
) -> None:
    """One thread's share of A -= Σ v wᴴ + w vᴴ on the trailing upper triangle."""
    n = a.shape[0]
    bottom = triangle_cut(start, n, part + 1, parts)
    for low in range(triangle_cut(start, n, part, parts), bottom, strip):
        high = min(low + strip, bottom)
        gemm(-1.0, pairs[:, low:high], TRANSPOSE, mirror[:, low:n], PLAIN, 1.0, a[low:high, low:])
