"""Solving with the Cholesky factor R for many vectors, and the congruence C = R⁻ᴴ A R⁻¹.

Only the upper triangle of R is read. Threads take block columns. Within one, substitution
is recursive, so that all but the smallest triangles become matrix products.
"""

from collections.abc import Callable

import numpy as np

from eigenforge._types import Array
from eigenforge.kernels.arrays import conjugate_transpose, transpose
from eigenforge.kernels.blas import ADJOINT, PLAIN, gemm, trmm
from eigenforge.kernels.compiler import kernel, kernel_with
from eigenforge.kernels.threads import get_num_threads, parallel_for, tiles
from eigenforge.problems.definite.substitution import substitute

# The order of the triangles that are solved by substitution. Products of less depth are slow.
LEAF = 96
# Block columns are a multiple of this wide, which is three vectors of float64.
_ALIGNMENT = 24
# Each block column packs R anew, so narrower ones are slower; wider ones leave the cache.
BLOCK_COLUMN = 504
# A triangle is covered by about this many block columns, whose corners beyond it are wasted work.
STAIRS = 8
# From this order a second thread gains more than waking it costs.
THREADED_FROM = 260


def in_block_columns(
    task: Callable[[int, int], object], start: int, stop: int, order: int, least: int = 1
) -> None:
    """Call `task` on the ends of each block column, the last first; about `least` or more."""
    threads = get_num_threads() if order >= THREADED_FROM else 1
    width = min(_ALIGNMENT, BLOCK_COLUMN)
    count = -(-(stop - start) // width)
    groups = tiles(0, count, min(BLOCK_COLUMN // width, max(count // least, 2)), threads)
    blocks = [(start + low * width, min(start + high * width, stop)) for low, high in groups]
    parallel_for(lambda block: task(*block), reversed(blocks), threads)


def congruence(r: Array, a: Array) -> None:
    """a = R⁻ᴴ a R⁻¹ for a Hermitian a."""
    n = len(a)
    in_block_columns(lambda left, right: solve_columns(r, True, 0, n, a, left, right), 0, n, n)
    in_block_columns(lambda left, right: _complete_congruence(r, a, left, right), 0, n, n, STAIRS)


def apply_to_rows(r: Array, adjoint: bool, inverse: bool, rows: Array) -> Array:
    """Multiply each row, as a column vector, by R, Rᴴ or the inverse of either, in place."""
    in_block_columns(
        lambda *ends: _apply_to_rows(r, adjoint, inverse, rows, *ends), 0, len(rows), len(r)
    )
    return rows


@kernel_with(allocates=True)
def _apply_to_rows(
    r: Array, adjoint: bool, inverse: bool, rows: Array, top: int, bottom: int
) -> None:
    x = np.empty((len(r), bottom - top), r.dtype)
    transpose(rows[top:bottom], x)
    if inverse:
        solve_columns(r, adjoint, 0, len(r), x, 0, bottom - top)
    else:
        trmm(r, ADJOINT if adjoint else PLAIN, x, True)
    transpose(x, rows[top:bottom])


@kernel
def _complete_congruence(r: Array, a: Array, left: int, right: int) -> None:
    """From Y = R⁻ᴴ A, make a block column of C = R⁻ᴴ Yᴴ to the diagonal, and its mirror image.

    That takes only the rows left:right of Y up to the diagonal, which no other task touches.
    """
    conjugate_transpose(a[left:right, :left], a[:left, left:right])
    for i in range(left, right):
        for j in range(i, right):
            a[i, j], a[j, i] = a[j, i].conjugate(), a[i, j].conjugate()
    solve_columns(r, True, 0, right, a, left, right)
    conjugate_transpose(a[:left, left:right], a[left:right, :left])
    for i in range(left, right):
        a[i, i] = a[i, i].real
        for j in range(i + 1, right):
            a[j, i] = a[i, j].conjugate()


@kernel
def solve_columns(
    r: Array, adjoint: bool, top: int, bottom: int, x: Array, left: int, right: int
) -> None:
    """Multiply x[top:bottom, left:right] by the inverse of that block of R, or of Rᴴ.

    The recursion is unrolled: leaf number t completes a half of as many leaves as the largest power
    of two that divides t, and that half is then eliminated from the other.
    """
    m = bottom - top
    for leaf in range(1, (m + LEAF - 1) // LEAF + 1):
        done, half = min(leaf * LEAF, m), (leaf & -leaf) * LEAF
        size, ahead = done - (leaf - 1) * LEAF, min(half, m - done)
        edge = top + done if adjoint else bottom - done
        start = edge - size if adjoint else edge
        substitute(r, adjoint, start, start + size, x, left, right)
        if ahead > 0:
            low, high = (edge - half, edge) if adjoint else (edge, edge + half)
            first, last = (edge, edge + ahead) if adjoint else (edge - ahead, edge)
            block = r[low:high, first:last] if adjoint else r[first:last, low:high]
            solved, rest = x[low:high, left:right], x[first:last, left:right]
            gemm(-1.0, block, ADJOINT if adjoint else PLAIN, solved, PLAIN, 1.0, rest)
