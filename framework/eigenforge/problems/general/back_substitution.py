"""Eigenvectors from a Schur form, by blocked back-substitution that cannot overflow.

Vectors are held as in `packed_rows`.
"""

import math

import numpy as np

from eigenforge._types import Array
from eigenforge.conventions.rectangular_passes import in_tiles
from eigenforge.kernels.arrays import copy, epsilon, fill, largest, scale, tiny, unit_scale
from eigenforge.kernels.blas import ADJOINT, PLAIN, TRANSPOSE, gemm, product
from eigenforge.kernels.compiler import inner, kernel, kernel_with
from eigenforge.kernels.schur import magnitude
from eigenforge.kernels.threads import get_num_threads, parallel_for
from eigenforge.kernels.vectors import lanes, load_first, muladd, total, zero
from eigenforge.problems.general import packed_rows
from eigenforge.problems.general.packed_rows import entry, rows_of, set_entry

# Vectors in one task, and rows solved between two matrix products.
BLOCK = 64
# The last tasks are three times as long as the average. So each thread should have that many, as
# long as they keep this many vectors, below which the products are slow.
_TASKS_PER_THREAD, _LEAST_BLOCK = 3, 24
# Up to this order, waking a second thread costs more than it gains.
_SERIAL_UP_TO = 128


class SchurBasis:
    """A = Z T Zᴴ with the eigenvalues w, ready for substitution. It takes over t and scales it.

    `z` holds the columns of Z as rows.
    """

    def __init__(self, t: Array, z: Array, w: Array) -> None:
        self._t, self.z, self.values = t, z, w
        self._factor = _scale_to_one(t)

    def take_adjoint(self) -> None:
        """Become the form of Aᴴ, whose T is upper triangular backwards."""
        old, self._t = self._t.T[::-1, ::-1], np.empty_like(self._t)
        in_tiles(lambda tile: np.copyto(self._t[tile], old[tile].conj()), self._t)
        self.values, self.z = packed_rows.mirrored(self.values, self.z)

    def eigenvectors(self) -> Array:
        """Those of A, in the order of the values."""
        return eigenvectors(self._t, self.z, self._scaled(self.values))

    def triangular_eigenvectors(self) -> Array:
        """Those of T."""
        return eigenvectors(self._t, self.z[:0], self._scaled(self.values))

    def solve(self, shifts: Array, rows: Array) -> Array:
        """A multiple of (A - shift)⁻¹ b, for each shift and its vector b.

        They are the leading parts of the last eigenvectors of [[T, Zᴴ B], [0, diag(shifts)]].
        """
        (count, n), scaled = rows.shape, self._scaled(shifts)
        bordered = np.zeros((n + count, n + count), rows.dtype)
        bordered[:n, :n], bordered[:n, n:] = self._t, product(rows, PLAIN, self.z, ADJOINT).T
        corner, first = bordered[n:, n:], packed_rows.pairs(scaled, rows)
        np.fill_diagonal(corner, scaled if rows.dtype.kind == "c" else scaled.real)
        corner[first, first + 1], corner[first + 1, first] = scaled.imag[first], -scaled.imag[first]
        w = np.concatenate([self._scaled(self.values), scaled])
        edges, solutions = (
            np.append(_edges(self._t, w[:n], BLOCK), n + count),
            np.empty(rows.shape, rows.dtype),
        )
        _solve_tile(bordered, self.z, w, edges, solutions)
        return packed_rows.in_proportion(shifts, solutions)

    def _scaled(self, w: Array) -> Array:
        return np.multiply(w, self._factor, dtype=np.complex128)


def _scale_to_one(t: Array) -> float:
    sizes: list[float] = []
    in_tiles(lambda tile: sizes.append(largest_entry(t, tile.start, tile.stop)), t)
    factor = unit_scale(max(sizes))
    in_tiles(lambda tile: scale_rows(t, tile.start, tile.stop, factor), t)
    return factor


@kernel
def largest_entry(t: Array, top: int, bottom: int) -> float:
    """In some rows of a Schur form."""
    size = 0.0
    for i in range(top, bottom):
        size = max(size, largest(t[i, max(i - 1, 0) :]))
    return size


@kernel
def scale_rows(t: Array, top: int, bottom: int, factor: float) -> None:
    """Some rows of a Schur form. The factor may be beyond the range of its dtype."""
    for i in range(top, bottom):
        row = t[i, max(i - 1, 0) : len(t)]
        for j in range(row.size):
            row[j] *= factor


def eigenvectors(t: Array, z: Array, w: Array) -> Array:
    """Those of Z t Zᴴ, in the order of the eigenvalues w.

    z holds Z's columns as rows, or has no rows for the identity. No entry of t may be far above 1.
    """
    threads = get_num_threads() if len(t) > _SERIAL_UP_TO else 1
    even_share = len(t) // (_TASKS_PER_THREAD * threads) // 8 * 8 if threads > 1 else BLOCK
    rows, edges = np.empty_like(t), _edges(t, w, min(BLOCK, max(even_share, _LEAST_BLOCK)))

    def solve(i: int) -> None:
        _solve_tile(t, z, w, edges[: i + 1], rows[edges[i - 1] : edges[i]])

    parallel_for(solve, range(len(edges) - 1, 0, -1), threads)
    return rows


def _edges(t: Array, w: Array, size: int) -> Array:
    return np.array([0, *(part.stop for part in packed_rows.blocks(w, t, size))])


@kernel_with(allocates=True)
def _solve_tile(t: Array, z: Array, w: Array, edges: Array, rows: Array) -> None:
    """The vectors of the last block of `edges`, from the bottom up, and their products with z."""
    first, last = edges[-2], edges[-1]
    x = np.zeros((last - first, last), t.dtype)
    for block in range(len(edges) - 2, -1, -1):
        top, bottom = edges[block], edges[block + 1]
        gemm(
            1.0, x[:, bottom:], PLAIN, t[top:bottom, bottom:last], TRANSPOSE, 0.0, x[:, top:bottom]
        )
        substitute(t, w, first, top, bottom, x)
    if len(z):
        gemm(1.0, x[:, : len(z)], PLAIN, z[:last], PLAIN, 0.0, rows)
    for i in range(0 if len(z) else len(x)):
        copy(x[i], rows[i, :last])
        fill(rows[i, last:], 0.0)


@inner
def substitute(t: Array, w: Array, first: int, top: int, bottom: int, x: Array) -> None:
    """Entries top:bottom of the eigenvectors of t, of which x holds those from `first` on.

    There x must hold the sums over the later entries. All vectors take each row together: a step
    has to wait for its own vector's last, but not for the others'.
    """
    last, i = first + len(x), bottom - 1
    while i >= top:
        height = 2 if rows_of(w[i], t) == 0 else 1
        if i >= first:
            _start(t, i + 1 - height, x[i + 1 - height - first : i + 1 - first])
        for j in range(max(first, i + 1), last):
            size = rows_of(w[j], t)
            if size:
                _solve_row(t, w[j], i, height == 2, min(j + size, bottom), x, j - first, size)
        i -= height


@inner
def _start(t: Array, j: int, x: Array) -> None:
    if len(x) == 1:
        x[0, j] = 1
    else:  # [[a, b], [c, a]] has the vector (√|b| sign b, i √|c|) for a + i √|b c|.
        b, c = t[j, j + 1].real, t[j + 1, j].real
        size = max(abs(b), abs(c), tiny(t))
        x[0, j], x[1, j + 1] = math.copysign(math.sqrt(abs(b) / size), b), math.sqrt(abs(c) / size)


@kernel_with(from_python=False, inline=True)
def plain_dot(a: Array, i: int, b: Array, k: int, start: int, stop: int) -> complex:
    """Of a[i, start:stop] and b[k, start:stop], with no conjugate."""
    sums = zero(a)
    while start < stop:
        count = stop - start
        sums = muladd(load_first(a, (i, start), count), load_first(b, (k, start), count), sums)
        start += lanes(a)
    return total(sums)


@kernel_with(from_python=False, inline=True)
def _right_side(t: Array, i: int, start: int, stop: int, x: Array, k: int, size: int) -> complex:
    """Entry i of vector k holds the sum over the later blocks; add that over this one; negate."""
    known = entry(x, k, size, i) + plain_dot(t, i, x, k, start, stop)
    if size == 2:
        known = complex(known.real, known.imag + plain_dot(t, i, x, k + 1, start, stop).real)
    return -known


@kernel_with(from_python=False, inline=True)
def _solve_row(
    t: Array, value: complex, i: int, pair: bool, stop: int, x: Array, k: int, size: int
) -> None:
    """Row i of (t - value) x = 0, for a `pair` with the row above; x takes `size` rows from k.

    A pivot below ε |value| is raised to that, and x is scaled down before an entry grows too large.
    """
    least = max(epsilon(t) * magnitude(value), tiny(t) / epsilon(t))
    large = tiny(t) ** -0.25
    g, d = _right_side(t, i, i + 1, stop, x, k, size), t[i, i] - value
    f, a, b, swapped = 0j, 1 + 0j, 0j, False
    if pair:  # Gaussian elimination with complete pivoting leaves [[a, b], [0, d]].
        f = _right_side(t, i - 1, i + 1, stop, x, k, size)
        a, b, c = t[i - 1, i - 1] - value, t[i - 1, i] + 0j, t[i, i - 1] + 0j
        if max(magnitude(c), magnitude(d)) > max(magnitude(a), magnitude(b)):
            a, b, c, d, f, g = c, d, a, b, g, f
        swapped = magnitude(b) > magnitude(a)
        if swapped:
            a, b, c, d = b, a, d, c
        a = a if magnitude(a) >= least else least + 0j
        ratio = c / a
        d, g = d - ratio * b, g - ratio * f
    d = d if magnitude(d) >= least else least + 0j
    if magnitude(g) > large * magnitude(d) or magnitude(f) > large * magnitude(a):
        goal = large / 256  # Shrinking all the way to 1 could take a factor that underflows.
        shrink = min(goal * magnitude(d) / magnitude(g), goal * magnitude(a) / magnitude(f))
        f, g = f * shrink, g * shrink
        for row in range(k, k + size):
            scale(x.dtype.type(shrink), x[row], x[row])
    second = g / d
    if pair:
        first = (f - b * second) / a
        set_entry(x, k, size, i - 1, second if swapped else first)
        second = first if swapped else second
    set_entry(x, k, size, i, second)
