"""The shortest solution of a small problem with plainly dependent columns, inside a kernel.

It takes the steps of `pseudoinverse.reduce`, and gives up wherever that would have to weigh
anything: without a wide gap at the rank, or with dependent columns of very different lengths.
Matrices are held by columns: ``columns[j, i]`` is entry (i, j).
"""

import math

import numpy as np

from eigenforge._types import Array
from eigenforge.kernels.arrays import axpy, copy, dot, fill, largest, scale
from eigenforge.kernels.compiler import inner, kernel_with
from eigenforge.kernels.reflectors import make_reflector
from eigenforge.problems.least_squares.pseudoinverse import MARGIN


@kernel_with(from_python=False, allocates=True)
def solve_dependent(
    a: Array, b: Array, gap: tuple[float, float], equilibrate: bool, x: Array, squares: Array
) -> tuple[int, float]:
    """Fill x and add to the sums of `squares`. Returns the rank, 0 to give up, and the condition.

    A is the first columns of `a`, and the sides are the last of `b`. No singular value may lie in
    the `gap`, which is relative to the largest.
    """
    (n, sides), k, (below, above) = x.shape, len(a), gap
    columns, rows = np.empty((n + sides, k), a.dtype), np.empty((k + 1, n), a.dtype)
    reals, indices = np.empty((2, n)), np.empty((4, n), np.intp)
    norms, sizes, pivots, u = reals[0], reals[1], indices[:2], rows[k]
    scratch = np.empty((2, n), a.dtype)
    _load(a, b, equilibrate, columns, norms)
    # A P = Q [R; 0], up to a remainder that must lie below the gap.
    rank = _triangularize(columns, n, above, scratch[0], pivots)
    if not 0 < rank < k:
        return 0, math.inf
    # The diagonal of Stewart's L, from the QR of Rᴴ, follows the singular values.
    rows, tau, second = rows[:rank], scratch[0], indices[2:]
    fill(sizes, 1.0)
    _load_rows(columns, sizes, False, rows)
    if _triangularize(rows, rank, 0.0, tau, second) < rank:
        return 0, math.inf
    top = abs(rows[0, 0].real) * 1.0
    condition, remainder = top / abs(rows[rank - 1, rank - 1].real), 0.0
    for j in range(rank, n):
        remainder += _squares(columns[j, rank:])
    for j in range(n):
        sizes[j] = norms[pivots[0, j]]
    least = _relate_within_groups(columns, rank, above / MARGIN * condition, sizes)
    if not (remainder < (below * top) ** 2 and above * condition < least * least):
        return 0, math.inf
    # With u = Pᵀ (norms x), the shortest x is that with R u = c and the least ‖u / sizes‖.
    _load_rows(columns, sizes, True, rows)
    if _triangularize(rows, rank, 0.0, tau, second) < rank:
        return 0, math.inf
    for side in range(sides):
        c = columns[n + side]
        squares[side] += _squares(c[rank:])
        fill(u, 0.0)
        _add_shortest(columns, (rows, tau, second), sizes, c, scratch[1], u)
        if MARGIN * least < 1:  # Sizes far apart leave errors of ε over their ratio in R u = c.
            for j in range(n):
                axpy(-u[j], columns[j, : min(j + 1, rank)], c[: min(j + 1, rank)])
            _add_shortest(columns, (rows, tau, second), sizes, c, scratch[1], u)
        for j in range(n):
            length = norms[pivots[0, j]]
            x[pivots[0, j], side] = u[j] * (1 / length if length > 0 else 0.0)
    return rank, condition


@inner
def _squares(x: Array) -> float:
    squares = 0.0
    for i in range(x.size):
        squares += (x[i].real * 1.0) ** 2 + (x[i].imag * 1.0) ** 2
    return squares


@inner
def _load(a: Array, b: Array, equilibrate: bool, columns: Array, norms: Array) -> None:
    """[A / norms, b]. Unless `equilibrate`, all the norms are that of the longest column."""
    n = norms.size
    for j in range(len(columns)):
        for i in range(len(a)):
            columns[j, i] = a[i, j] if j < n else b[i, b.shape[1] - len(columns) + j]
    longest = 0.0
    for j in range(n):
        norms[j] = math.sqrt(_squares(columns[j]))
        longest = max(longest, norms[j])
    for j in range(n):
        norms[j] = norms[j] if equilibrate else longest
        scale(a.dtype.type(1 / norms[j] if norms[j] > 0 else 0.0), columns[j], columns[j])


@inner
def _triangularize(columns: Array, count: int, floor: float, tau: Array, pivots: Array) -> int:
    """Householder QR of the first `count` columns, while one is longer than `floor`.

    Returns the number of steps. The rows of `pivots` get the order of the columns, and the row
    that each step swaps to the top, which keeps the digits of small rows (Powell and Reid, 1969).
    """
    order, tops, steps = pivots[0], pivots[1], min(count, columns.shape[1])
    for j in range(count):
        order[j] = j
    for k in range(steps):
        best, longest = k, 0.0
        for j in range(k, count):
            squares = dot(columns[j, k:], columns[j, k:]).real * 1.0
            if squares > longest:
                best, longest = j, squares
        if not longest > floor * floor:
            return k
        order[k], order[best] = order[best], order[k]
        for i in range(columns.shape[1]):
            columns[k, i], columns[best, i] = columns[best, i], columns[k, i]
        v, top = columns[k, k:], 0
        size = largest(v)
        while max(abs(v[top].real), abs(v[top].imag)) < size:
            top += 1
        for j in range(k, len(columns)):
            columns[j, k], columns[j, k + top] = columns[j, k + top], columns[j, k]
        beta, tau[k] = make_reflector(v)
        v[0], tops[k] = beta, k + top
        for j in range(k + 1, len(columns)):
            _reflect(v, tau[k].conjugate(), columns[j, k:])
    return steps


@inner
def _reflect(v: Array, tau: complex, x: Array) -> None:
    """x = (I - tau v vᴴ) x, where the first entry of v stands for 1."""
    weight = -tau * (x[0] + dot(v[1:], x[1:]))
    x[0] += weight
    axpy(weight, v[1:], x[1:])


@inner
def _load_rows(r: Array, sizes: Array, unit_diagonal: bool, rows: Array) -> None:
    """The columns of diag(sizes) Rᴴ; if asked, each divided by its entry on the diagonal of R."""
    for i in range(len(rows)):
        factor = 1 / r[i, i].real if unit_diagonal else 1.0
        for j in range(sizes.size):
            rows[i, j] = r[j, i].conjugate() * (factor * sizes[j] if j >= i else 0.0)


@kernel_with(from_python=False, allocates=True)
def _relate_within_groups(r: Array, rank: int, noise: float, sizes: Array) -> float:
    """Divide each size by the largest that it shares a dependency with. Returns the least but 0.

    As in `pseudoinverse`, links of the size of `noise` do not count. Here they are read from
    R₁⁻¹ R₂, which gives the dependent columns as combinations of the first `rank`.
    """
    n, most = sizes.size, largest(sizes)
    tops, least = np.empty(n), most
    for j in range(n):
        tops[j], least = sizes[j], min(least, sizes[j]) if sizes[j] > 0 else least
    spreading = MARGIN * least < most
    if not spreading:  # Too close for rounding errors to matter, so one group will do.
        fill(tops, most)
    links = np.empty((n if spreading else 0, rank), r.dtype)
    for j in range(rank, len(links)):
        copy(r[j, :rank], links[j])
        for i in range(rank - 1, -1, -1):
            links[j, i] *= 1 / r[i, i].real
            axpy(-links[j, i], r[i, :i], links[j, :i])
    while spreading:
        spreading = False
        for j in range(rank, n):
            for i in range(rank):
                if tops[i] != tops[j] and abs(links[j, i]) > noise:
                    tops[i] = tops[j] = max(tops[i], tops[j])
                    spreading = True
    least = 1.0
    for j in range(n):
        if sizes[j] > 0:
            sizes[j] /= tops[j]
            least = min(least, sizes[j])
    return least


@inner
def _add_shortest(
    r: Array, factors: tuple[Array, Array, Array], sizes: Array, c: Array, y: Array, u: Array
) -> None:
    """u += sizes Z T⁻ᴴ c, from the `factors` Z T of what `_load_rows` gave. y is workspace."""
    t, tau, pivots = factors
    fill(y, 0.0)
    for k in range(len(t)):
        i = pivots[0, k]
        y[k] = (c[i] * (1 / r[i, i].real) - dot(t[k, :k], y[:k])) * (1 / t[k, k].real)
    for k in range(len(t) - 1, -1, -1):
        _reflect(t[k, k:], tau[k], y[k:])
        y[k], y[pivots[1, k]] = y[pivots[1, k]], y[k]
    for j in range(u.size):
        u[j] += sizes[j] * y[j]
