"""Eigenvectors from a generalized Schur form (S, T): blocked, and free of overflow.

Each solves (beta S - alpha T) x = 0, so an infinite eigenvalue is like any other. Vectors are held
as in `packed_rows`. No entry of S or T may be far above 1.
"""

from typing import NamedTuple

import numpy as np

from eigenforge._progress import report_progress
from eigenforge._types import Array
from eigenforge.kernels.arrays import epsilon, is_complex, narrow, scale, tiny
from eigenforge.kernels.blas import PLAIN, TRANSPOSE, gemm
from eigenforge.kernels.compiler import inner, kernel_with
from eigenforge.kernels.schur import magnitude
from eigenforge.kernels.threads import get_num_threads, parallel_for
from eigenforge.kernels.vectors import lanes, load_first, muladd, total, zero
from eigenforge.problems.general import packed_rows

# Vectors in one task, and rows solved between two matrix products.
BLOCK = 48

_inline = kernel_with(from_python=False, inline=True)


class _Shifted(NamedTuple):
    """The matrix beta S - alpha T, which is never formed."""

    s: Array
    t: Array
    alpha: complex
    beta: float


def eigenvectors(s: Array, t: Array, basis: Array, alpha: Array, beta: Array) -> Array:
    """The right vectors of (S, T), as combinations of the rows of `basis`."""
    size = np.maximum(np.abs(alpha), beta).astype(np.float64)
    powers = -np.frexp(size)[1]
    alphas = np.ldexp(alpha.real, powers, dtype=float) + 1j * np.ldexp(
        alpha.imag, powers, dtype=float
    )
    betas, rows = np.ldexp(beta, powers, dtype=float), np.empty_like(s)
    edges = np.array([0, *(part.stop for part in packed_rows.blocks(alpha, s, BLOCK))])

    def solve(count: int) -> None:
        report_progress("vectors", len(edges) - count, len(edges))
        _solve_tile(s, t, basis, alphas, betas, edges[:count], rows)

    parallel_for(solve, range(len(edges), 1, -1), get_num_threads() if len(edges) > 3 else 1)
    return rows


@kernel_with(allocates=True)
def _solve_tile(
    s: Array, t: Array, basis: Array, alphas: Array, betas: Array, edges: Array, rows: Array
) -> None:
    """The vectors of the last block of `edges`, by blocks of rows from the bottom up."""
    first, end = edges[-2], edges[-1]
    x = np.zeros((end - first, end), s.dtype)
    by_s, by_t = np.empty_like(x), np.empty_like(x)
    for block in range(len(edges) - 1, 0, -1):
        top, bottom = edges[block - 1], edges[block]
        for m, sums in ((s, by_s), (t, by_t)):
            known, target = m[top:bottom, bottom:end], sums[:, : bottom - top]
            gemm(1.0, x[:, bottom:], PLAIN, known, TRANSPOSE, 0.0, target)
        for j in range(first, end):
            if not is_complex(s) and alphas[j].imag < 0:
                continue
            count = 2 if not is_complex(s) and alphas[j].imag > 0 else 1
            shifted, low, high = _Shifted(s, t, alphas[j], betas[j]), j - first, j - first + count
            for i in range(min(j, bottom) - top):
                later = betas[j] * _get(by_s[low:high], i) - alphas[j] * _get(by_t[low:high], i)
                _set(x[low:high], top + i, later)
            if bottom == end:
                _start(shifted, j, x[low:high])
            _substitute(shifted, top, min(j, bottom), min(j + count, bottom), x[low:high])
    gemm(1.0, x, PLAIN, basis[:end], PLAIN, 0.0, rows[first:end])


@_inline
def _get(x: Array, i: int) -> complex:
    return x[0, i] + 1j * x[1, i] if len(x) == 2 else x[0, i] + 0j


@_inline
def _set(x: Array, i: int, value: complex) -> None:
    x[len(x) - 1, i] = value.imag
    x[0, i] = narrow(x, value)


@_inline
def _entry(m: _Shifted, i: int, j: int) -> complex:
    return m.beta * m.s[i, j] - m.alpha * m.t[i, j]


@inner
def _start(m: _Shifted, j: int, x: Array) -> None:
    """The null vector of the eigenvalue's own block, from the longer of its rows."""
    x[0, j] = 1
    if len(x) == 2:
        p, q = _entry(m, j, j), _entry(m, j, j + 1)
        u, v = _entry(m, j + 1, j), _entry(m, j + 1, j + 1)
        if magnitude(u) + magnitude(v) > magnitude(p) + magnitude(q):
            p, q = u, v
        factor = 1 / max(magnitude(p), magnitude(q), 2.0**-1022)
        _set(x, j, q * factor)
        _set(x, j + 1, -p * factor)


@inner
def _right_side(m: _Shifted, i: int, start: int, stop: int, x: Array) -> complex:
    """x[i] holds the sum over the later blocks; add the sum over start:stop, and negate."""
    known, unit = _get(x, i), 1 + 0j
    for part in range(len(x)):
        with_s, with_t, j = zero(x), zero(x), start
        while j < stop:
            xs = load_first(x, (part, j), stop - j)
            with_s = muladd(load_first(m.s, (i, j), stop - j), xs, with_s)
            with_t = muladd(load_first(m.t, (i, j), stop - j), xs, with_t)
            j += lanes(x)
        known += unit * (m.beta * total(with_s) - m.alpha * total(with_t))
        unit = 1j
    return -known


@_inline
def _least_pivot(m: _Shifted, i: int) -> float:
    """The rounding error of a diagonal entry or, if its terms are zero, of the whole matrix."""
    terms = m.beta * magnitude(m.s[i, i]) + magnitude(m.alpha) * magnitude(m.t[i, i])
    return max(epsilon(m.s) * (terms if terms > 0 else 1.0), tiny(m.s) / epsilon(m.s))


@inner
def _substitute(m: _Shifted, top: int, bottom: int, stop: int, x: Array) -> None:
    """Solve rows top:bottom. A block of order 2 is eliminated with complete pivoting."""
    i = bottom - 1
    while i >= top:
        if i == top or m.s[i, i - 1] == 0:
            side = _right_side(m, i, i + 1, stop, x)
            _set(x, i, _divide(side, _entry(m, i, i), _least_pivot(m, i), x)[0])
            i -= 1
            continue
        row, column = i, i
        for r, c in ((i - 1, i - 1), (i - 1, i), (i, i - 1)):
            if magnitude(_entry(m, r, c)) > magnitude(_entry(m, row, column)):
                row, column = r, c
        other_row, other, pivot = 2 * i - 1 - row, 2 * i - 1 - column, _entry(m, row, column)
        least = max(epsilon(x) * magnitude(pivot), tiny(x) / epsilon(x))
        pivot = pivot if magnitude(pivot) >= least else least + 0j
        ratio, beside = _entry(m, other_row, column) / pivot, _entry(m, row, other)
        side = _right_side(m, row, i + 1, stop, x)
        rest = _right_side(m, other_row, i + 1, stop, x) - ratio * side
        value, shrink = _divide(rest, _entry(m, other_row, other) - ratio * beside, least, x)
        _set(x, other, value)
        _set(x, column, _divide(side * shrink - beside * value, pivot, least, x)[0])
        i -= 2


@inner
def _divide(side: complex, pivot: complex, least: float, x: Array) -> tuple[complex, float]:
    """The next entry, and the factor by which x had to shrink for that to stay in range."""
    pivot = pivot if magnitude(pivot) >= least else least + 0j
    room, shrink = tiny(x) ** -0.25 * magnitude(pivot), 1.0
    if magnitude(side) > room:
        shrink = room / (256 * magnitude(side))
        for part in range(len(x)):
            scale(x.dtype.type(shrink), x[part], x[part])
    return side * shrink / pivot, shrink
