"""Newton's method for the eigenpairs of A, with the Schur form of D⁻¹ A D that they came from.

The rounding error of a residual is small entry by entry, whatever D is. So it shows the errors of
small entries and of small eigenvalues, and the correction need only be roughly right (Dongarra,
Moler and Wilkinson, 1983). Write the residual of (λ, x) as a sum of eigenvectors: its share of x
corrects λ, and its share of another, divided by the gap between their values, corrects x.

The eigenvectors of the balanced matrix are packed in the columns of Z U, with U upper triangular.
The kernels get the columns of Z as the rows of `z`. Any matrix may have columns to spare.
"""

import math

import numpy as np

from eigenforge._types import Array
from eigenforge.kernels.arrays import copy, epsilon
from eigenforge.kernels.blas import ADJOINT, PLAIN, TRANSPOSE, gemm, trsm
from eigenforge.kernels.compiler import inner, kernel_with
from eigenforge.kernels.schur import magnitude
from eigenforge.kernels.threads import get_num_threads, parallel_for
from eigenforge.problems.general import packed_rows
from eigenforge.problems.general.back_substitution import SchurBasis
from eigenforge.problems.general.packed_rows import entry, rescale, rows_of, set_entry
from eigenforge.problems.general.repair import GOOD, Eigenpairs, measure, residuals

# The first step nearly always suffices. Each more reaches entries that are ε times smaller.
_STEPS = 5
# A correction beyond this share of the vector, or of the gap to the next value, is not to be
# trusted: the value is one of a cluster.
_LARGEST_CORRECTION = 2.0**-4
# The eigenvectors are inexact, so up to this many ε of the other shares leak into each. A step
# below that would only spoil a tiny value that the grading has kept.
_LEAKAGE = 64

# What the steps for vectors work from: A, z, u, the eigenvalues, the diagonal of D, and ε ‖A‖.
Known = tuple[Array, Array, Array, Array, Array, float]


def corrected_values(balanced: Array, basis: SchurBasis, low: int, limit: float) -> Array:
    """The eigenvalues after one step of at most `limit`. The first `low` are already exact."""
    u, old, new = _triangular_factor(basis), basis.values, basis.values.copy()

    def correct(part: slice) -> None:
        step_values(balanced, basis.z, u, old, low, limit, part.start, new[part])

    packed_rows.in_groups(correct, old, balanced)
    return new


def correct_vectors(found: Eigenpairs, basis: SchurBasis, scales: Array) -> None:
    """Those whose residuals are too large. `scales` is the diagonal of D."""
    if not (groups := found.spoilt()):
        return
    known = found.a, basis.z, _triangular_factor(basis), found.values, scales, found.rounding_error

    def correct(which: Array) -> None:
        rows, errors = found.rows[which], found.errors[which]
        _step_vectors(known, _STEPS, found.values[which], rows, errors)
        found.rows[which], found.errors[which] = rows, errors

    parallel_for(correct, groups, get_num_threads())


def _triangular_factor(basis: SchurBasis) -> Array:
    return packed_rows.in_proportion(basis.values, basis.triangular_eigenvectors()).T.copy()


@kernel_with(allocates=True)
def step_values(
    balanced: Array, z: Array, u: Array, old: Array, low: int, limit: float, start: int, new: Array
) -> None:
    """As `corrected_values`, for those from `start` on, of which `new` must hold a copy."""
    n, w = len(z), old[start : start + new.size]
    x, r = np.empty((w.size, n), z.dtype), np.empty((w.size, n), z.dtype)
    gemm(1.0, u[:, start : start + w.size], TRANSPOSE, z[:, :n], PLAIN, 0.0, x)
    residuals(balanced, w, x, r)
    _find_shares(z, u, r, x)
    for i in range(max(low - start, 0), w.size):
        size = rows_of(w[i], x)
        if size:
            step = _value_step(x, i, size, u, old, start + i, low)
            if abs(step) <= limit:
                new[i + size - 1] = (w[i] + step).conjugate()
                new[i] = w[i] + step


@inner
def _value_step(
    shares: Array, i: int, size: int, u: Array, values: Array, own: int, low: int
) -> complex:
    """A vector's share of itself, or 0 if that is not to be trusted."""
    step, height, leak, gap = 0j, 0.0, 0.0, math.inf
    for j in range(values.size):
        share, count = _share(shares, i, size, values, j), rows_of(values[j], u)
        # How much of its own Schur vector eigenvector j has. The exact ones leak nothing.
        partner = j + count - 1
        part = max(magnitude(u[j, j]), magnitude(u[partner, partner])) if j >= low else 0.0
        leak += abs(share) * part
        if j == own:
            step, height = share, part
        else:
            gap = min(gap, abs(values[j] - values[own]) * 1.0)
    least = _LEAKAGE * epsilon(u) * leak / height
    return step if least <= abs(step) <= _LARGEST_CORRECTION * gap else 0j


@inner
def step_spoilt_vectors(known: Known, rows: Array, errors: Array) -> None:
    """As `correct_vectors`, one vector at a time."""
    values = known[3]
    for i in range(values.size):
        stop = i + rows_of(values[i], rows)
        if stop > i and errors[i] > GOOD:
            _step_vectors(known, _STEPS, values[i:stop], rows[i:stop], errors[i:stop])


@kernel_with(allocates=True)
def _step_vectors(known: Known, steps: int, w: Array, best: Array, errors: Array) -> None:
    """Up to `steps` steps for the vectors of w. `best` and `errors` keep the best of each."""
    a, z, u, values, scales, rounding_error = known
    n, count = len(a), w.size
    work, reals = np.empty((3, count, n), a.dtype), np.empty((3, n))
    x, r, shares = work[0], work[1], work[2]
    heights, new_errors, ones = reals[0], reals[1], reals[2]
    for j in range(n):
        ones[j] = 1
    for i in range(count):
        copy(best[i, :n], x[i])
    residuals(a, w, x, r)
    for _ in range(steps):
        _to_balanced_basis(w, x, scales, rounding_error, r, heights)
        _find_shares(z, u, r, shares)
        _divide_by_gaps(w, values, shares)
        gemm(1.0, shares, PLAIN, u[:, :n], TRANSPOSE, 0.0, r)
        gemm(1.0, r, PLAIN, z[:, :n], PLAIN, 0.0, shares)
        for i in range(count):
            for j in range(n):
                x[i, j] += shares[i, j] * (scales[j] * heights[i])
        rescale(w, x, ones)
        measure(a, rounding_error, w, x, r, new_errors)
        all_good = True
        for i in range(count):
            if new_errors[i] < errors[i]:
                errors[i] = new_errors[i]
                copy(x[i], best[i, :n])
            all_good &= errors[i] <= GOOD
        if all_good:
            return


@inner
def _to_balanced_basis(
    w: Array, x: Array, scales: Array, rounding_error: float, r: Array, heights: Array
) -> None:
    """The residuals r become those of vectors with entries up to 1 there: D⁻¹ x / heights."""
    for i in range(w.size):
        size, height = rows_of(w[i], x), 0.0
        for k in range(i, i + size):
            for j in range(scales.size):
                height = max(height, magnitude(x[k, j]) / scales[j])
        for j in range(scales.size if size else 0):
            # Harmless entries can be the largest there, and would hide the others.
            e, weight = entry(r, i, size, j), scales[j] * height
            e = 0j if abs(e) <= rounding_error else complex(e.real / weight, e.imag / weight)
            set_entry(r, i, size, j, e)
            heights[i] = heights[i + size - 1] = height


@inner
def _divide_by_gaps(w: Array, values: Array, shares: Array) -> None:
    """The shares of the residuals become those of the corrections."""
    for i in range(w.size):
        size = rows_of(w[i], shares)
        for j in range(values.size if size else 0):
            count = rows_of(values[j], shares)
            both, difference = 0j, 0j
            for k in range(j, j + count):
                share, gap = _share(shares, i, size, values, k), w[i] - values[k] + 0j
                is_small = gap != 0 and abs(share) <= _LARGEST_CORRECTION * abs(gap)
                step = share / gap if is_small else 0j
                both, difference = both + step, step if k == j else difference - step
            if count:
                set_entry(shares, i, size, j, both)
            if count == 2:
                set_entry(shares, i, size, j + 1, 1j * difference)


@inner
def _find_shares(z: Array, u: Array, rows: Array, shares: Array) -> None:
    """How much of each column of Z U is in each of the rows."""
    gemm(1.0, rows, PLAIN, z[:, : len(z)], ADJOINT, 0.0, shares)
    trsm(u[:, : len(u)], TRANSPOSE, shares, False)


@inner
def _share(shares: Array, i: int, size: int, values: Array, j: int) -> complex:
    """How much of eigenvector j is in the vector that takes `size` rows from row i."""
    count = rows_of(values[j], shares)
    if count == 1:
        return entry(shares, i, size, j)
    # p Re x + q Im x = (p - i q) x / 2 + (p + i q) conj(x) / 2
    first = j if count else j - 1
    p, q = entry(shares, i, size, first), entry(shares, i, size, first + 1)
    return 0.5 * p + (-0.5j if count else 0.5j) * q
