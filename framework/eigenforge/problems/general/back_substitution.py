"""Eigenvectors from a Schur form, by blocked back-substitution that cannot overflow.

Vectors are held as in `packed_rows`.
"""

import math

import numpy as np

from eigenforge._types import Array
from eigenforge.kernels.arrays import epsilon, is_complex, largest, narrow, scale, tiny, unit_scale
from eigenforge.kernels.blas import ADJOINT, PLAIN, TRANSPOSE, gemm, product
from eigenforge.kernels.compiler import inner, kernel, kernel_with
from eigenforge.kernels.schur import magnitude
from eigenforge.kernels.threads import get_num_threads, parallel_for
from eigenforge.kernels.vectors import lanes, load_first, muladd, total, zero
from eigenforge.problems.general import packed_rows

# Vectors in one task, and rows solved between two matrix products.
BLOCK = 64


class SchurBasis:
    """A = Z T Zᴴ with the eigenvalues w, ready for substitution. It takes over t and scales it.

    `z` holds the columns of Z as rows.
    """

    def __init__(self, t: Array, z: Array, w: Array) -> None:
        self._t, self.z, self.values = t, z, w
        self._factor = _scale_to_one(t)

    def take_adjoint(self) -> None:
        """Become the form of Aᴴ, whose T is upper triangular backwards."""
        self._t = np.conjugate(self._t.T[::-1, ::-1], order="C")
        self.values, self.z = packed_rows.mirrored(self.values, self.z)

    def eigenvectors(self) -> Array:
        """Those of A, in the order of the values."""
        return eigenvectors(self._t, self.z, self._scaled(self.values))

    def triangular_eigenvectors(self) -> Array:
        """Those of T."""
        identity = np.eye(len(self._t), dtype=self._t.dtype)
        return eigenvectors(self._t, identity, self._scaled(self.values))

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
            np.append(_edges(self._t, w[:n]), n + count),
            np.empty(rows.shape, rows.dtype),
        )
        _solve_tile(bordered, self.z, w, edges, solutions)
        return packed_rows.in_proportion(shifts, solutions)

    def _scaled(self, w: Array) -> Array:
        return np.multiply(w, self._factor, dtype=np.complex128)


@kernel
def _scale_to_one(t: Array) -> float:
    size = 0.0
    for i in range(len(t)):
        size = max(size, largest(t[i]))
    factor = unit_scale(size)
    for i in range(len(t)):
        row = t[i, max(i - 1, 0) :]
        for j in range(row.size):
            row[j] *= factor
    return factor


def eigenvectors(t: Array, z: Array, w: Array) -> Array:
    """Those of Z t Zᴴ, where z holds Z's columns as rows, in the order of the eigenvalues w.

    No entry of t may be far above 1.
    """
    rows, edges = np.empty_like(t), _edges(t, w)

    def solve(i: int) -> None:
        _solve_tile(t, z, w, edges[: i + 1], rows[edges[i - 1] : edges[i]])

    parallel_for(solve, range(len(edges) - 1, 0, -1), get_num_threads() if len(edges) > 3 else 1)
    return rows


def _edges(t: Array, w: Array) -> Array:
    return np.array([0, *(part.stop for part in packed_rows.blocks(w, t, BLOCK))])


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
        j = first
        while j < last:
            size = 2 if w[j].imag > 0 and not is_complex(t) else 1
            vector = x[j - first : j - first + size]
            if bottom == last:
                _start(t, j, vector)
            _substitute(t, w[j] + 0j, top, min(j, bottom), min(j + size, bottom), vector)
            j += size
    gemm(1.0, x[:, : len(z)], PLAIN, z[:last], PLAIN, 0.0, rows)


@inner
def _start(t: Array, j: int, x: Array) -> None:
    if len(x) == 1:
        x[0, j] = 1
    else:  # [[a, b], [c, a]] has the vector (√|b| sign b, i √|c|) for a + i √|b c|.
        b, c = t[j, j + 1].real, t[j + 1, j].real
        size = max(abs(b), abs(c), tiny(t))
        x[0, j], x[1, j + 1] = math.copysign(math.sqrt(abs(b) / size), b), math.sqrt(abs(c) / size)


@kernel_with(from_python=False, inline=True)
def _right_side(t: Array, i: int, start: int, stop: int, x: Array) -> complex:
    """x[i] holds the sum over the later blocks; add the sum over this one, and negate."""
    known = x[0, i] + _plain_dot(t[i, start:stop], x[0, start:stop]) + 0j
    if len(x) == 2:
        known += 1j * (x[1, i] + _plain_dot(t[i, start:stop], x[1, start:stop]))
    return -known


@inner
def _plain_dot(x: Array, y: Array) -> complex:
    sums, j = zero(x), 0
    while j < x.size:
        sums = muladd(load_first(x, j, x.size - j), load_first(y, j, x.size - j), sums)
        j += lanes(x)
    return total(sums)


@kernel_with(from_python=False, inline=True)
def _put(x: Array, i: int, value: complex) -> None:
    x[0, i] = narrow(x, value)
    if len(x) == 2:
        x[1, i] = value.imag


@inner
def _substitute(t: Array, value: complex, top: int, bottom: int, stop: int, x: Array) -> None:
    """Solve rows top:bottom of (t - value) x = 0.

    A pivot below ε |value| is raised to that, and x is scaled down before an entry grows too large.
    """
    least = max(epsilon(t) * magnitude(value), tiny(t) / epsilon(t))
    large = tiny(t) ** -0.25
    i = bottom - 1
    while i >= top:
        pair = i > top and t[i, i - 1] != 0
        g, d = _right_side(t, i, i + 1, stop, x), t[i, i] - value
        f, a, b, swapped = 0j, 1 + 0j, 0j, False
        if pair:  # Gaussian elimination with complete pivoting leaves [[a, b], [0, d]].
            f = _right_side(t, i - 1, i + 1, stop, x)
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
            for row in range(len(x)):
                scale(x.dtype.type(shrink), x[row], x[row])
        second = g / d
        if pair:
            first = (f - b * second) / a
            _put(x, i - 1, second if swapped else first)
            second = first if swapped else second
        _put(x, i, second)
        i -= 2 if pair else 1
