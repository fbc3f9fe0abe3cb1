"""All that `eig` adds to a Schur form, as steps that only kernels call.

`balance` leaves a matrix in `space.t`. The method turns it into the standard Schur form, with Zᴴ in
`space.zh`, and `finish` makes the result of that. Columns of zeros fill the rows of every matrix
here up to whole vectors.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided

from eigenforge._types import Array
from eigenforge.kernels.arrays import copy, epsilon, fill, is_complex, unit_scale
from eigenforge.kernels.compiler import inner, kernel_with
from eigenforge.kernels.schur import read_eigenvalues
from eigenforge.kernels.vectors import VECTOR_BYTES, conj, lanes, load, muladd, splat, store, zero
from eigenforge.problems.general import back_substitution, balancing, newton, repair
from eigenforge.problems.general.packed_rows import entry, rescale, rows_of
from eigenforge.problems.general.schur_form import HARMLESS_SCALE
from eigenforge.steps.common import copy_with_sign, safe_factor, tie_ratio, unscale

__all__ = ["Balancing", "Workspace", "balance", "finish", "new_workspace"]

_DOUBLE_EPSILON = float(np.finfo(np.float64).eps)
_SINGLE_CEILING, _DOUBLE_CEILING = (balancing.CEILING[np.dtype(code)] for code in "fd")


class Workspace(NamedTuple):
    """A method may use `t`, `zh` and `spare`. `no_columns` stands for a zh that is not needed."""

    t: Array
    zh: Array
    no_columns: Array
    spare: Array
    given: Array  # The input, scaled as a whole and in the order of t.
    u: Array  # The eigenvectors of t, as packed rows.
    x: Array  # Those of `given`. Before that, a graded matrix as it was balanced.
    values: Array
    shifts: Array  # The eigenvalues of t once that is scaled to 1.
    vector: Array  # Complex, like `values`.
    scales: Array
    sizes: Array
    errors: Array
    order: Array  # The row of the input that each row of `given` is.
    places: Array  # Where each eigenvalue comes in the result.


class Balancing(NamedTuple):
    """What `balance` did. `factor` is that of `safe_factor`, and so 0 if the input is not finite.

    Outside rows and columns low:high, t is triangular already. With `needs_vectors`, `finish` needs
    zh even for the values alone.
    """

    factor: float
    low: int
    high: int
    is_scaled: bool
    is_graded: bool
    needs_vectors: bool


@kernel_with(from_python=False, allocates=True)
def new_workspace(a: Array, w: Array) -> Workspace:
    """For the matrices of the stack a, with eigenvalues of w's dtype."""
    n, item = a.shape[1], a.itemsize
    width = (n + lanes(a) - 1) & -lanes(a)
    raw = np.zeros(6 * n * width + lanes(a), a.dtype)
    # A vector that lies across two cache lines is slow to read back.
    aligned = raw[(-np.int64(raw.ctypes.data) & (VECTOR_BYTES - 1)) // item :]
    strides = n * width * item, width * item, item
    m = np.ascontiguousarray(as_strided(aligned, (6, n, width), strides))
    c, r, k = np.empty((2, n), w.dtype), np.empty((3, n)), np.empty((2, n), np.int64)
    none, shifts = np.empty((n, 0), a.dtype), np.empty(n, np.complex128)
    return Workspace(
        m[0], m[1], none, m[2], m[3], m[4], m[5], c[0], shifts, c[1], r[0], r[1], r[2], k[0], k[1]
    )


@kernel_with(from_python=False, inline=True)
def balance(a: Array, space: Workspace) -> Balancing:
    """Check, scale, permute and balance one matrix, which is left as it is, into `space.t`."""
    n, factor, given, t = len(a), safe_factor(a), space.given, space.t
    if factor == 0:
        return Balancing(0.0, 0, 0, False, False, False)
    for i in range(n):
        space.order[i], space.scales[i] = i, 1.0
        for j in range(n):
            given[i, j] = t[i, j] = a[i, j] * factor
    low, high = 0, n
    if balancing.has_isolated(given):
        low, high = balancing.isolate(given, space.order)
        _reorder(given, space.order, space.spare)
        _copy(given, t)
    ceiling = _DOUBLE_CEILING if epsilon(a) == _DOUBLE_EPSILON else _SINGLE_CEILING
    is_scaled, is_graded = balancing.equilibrate(
        t, low, high, ceiling, space.scales, space.sizes, space.spare[0]
    )
    if is_graded:
        _sort_downward(space, low, high)
    return Balancing(factor, low, high, is_scaled, is_graded, is_scaled or is_graded)


@inner
def _sort_downward(space: Workspace, low: int, high: int) -> None:
    downward = space.places
    balancing.downward_order(space.given, low, high, space.sizes, downward)
    _reorder(space.given, downward, space.spare)
    _reorder(space.t, downward, space.spare)
    _copy(space.t, space.x)
    copy(space.scales, space.sizes)
    for i in range(downward.size):
        space.scales[i], downward[i] = space.sizes[downward[i]], space.order[downward[i]]
    copy(downward, space.order)


@kernel_with(from_python=False, inline=True)
def finish(
    space: Workspace, done: Balancing, index: int, w: Array, right: Array, left: Array
) -> bool:
    """Fill in w[index], and the vectors as rows where a stack is not empty. False to decline."""
    read_eigenvalues(space.t, space.values)
    sides = 2 if len(left) else 1 if len(right) or done.needs_vectors else 0
    if sides:
        _prepare_substitution(space.t, space.zh, space.values, space.shifts)
    for side in range(max(sides, 1)):
        if side:  # Left vectors are the right vectors of the adjoint.
            _take_adjoint(space)
        if sides and not _find_vectors(space, done, side == 0):
            return False
        if side == 0 and not _put_values(space, done.factor, w[index]):
            return False
        if len(right) and not _put_vectors(space, left[index] if side else right[index]):
            return False
    return True


@inner
def _prepare_substitution(t: Array, zh: Array, values: Array, shifts: Array) -> None:
    """Scale t to 1, and turn zh into the columns of Z as rows."""
    factor = unit_scale(back_substitution.largest_entry(t, 0, len(t)))
    back_substitution.scale_rows(t, 0, len(t), factor)
    for i in range(len(t)):
        shifts[i] = values[i] * factor
        for j in range(0, zh.shape[1] if is_complex(zh) else 0, lanes(zh)):
            store(zh, (i, j), conj(load(zh, (i, j))))


@kernel_with(from_python=False, inline=True)
def _find_vectors(space: Workspace, done: Balancing, is_right: bool) -> bool:
    """The eigenvectors of `given`, in x. False if balancing has spoilt one for good."""
    n, u, z, x, values = len(space.t), space.u, space.zh, space.x, space.values
    for j in range(0, u.size, lanes(u)):
        store(u, (0, j), zero(u))
    back_substitution.substitute(space.t, space.shifts, 0, 0, n, u)
    rounding_error = 0.0
    if done.needs_vectors:
        rounding_error, harmless_shift = repair.tolerances(space.given, space.sizes)
        if done.is_graded and is_right:
            _transpose_vectors(values, u, space.sizes, space.spare)
            copy(values, space.vector)
            newton.step_values(x, z, space.spare, space.vector, done.low, harmless_shift, 0, values)
    _multiply(u, z, x)
    if not done.needs_vectors:
        return True
    if _largest(space.scales) > HARMLESS_SCALE:
        return False
    rescale(values, x, space.scales)
    repair.measure(space.given, rounding_error, values, x, space.spare, space.errors)
    if _largest(space.errors) > repair.GOOD:
        _transpose_vectors(values, u, space.sizes, space.spare)
        known = space.given, z, space.spare, values, space.scales, rounding_error
        newton.step_spoilt_vectors(known, x, space.errors)
    return _largest(space.errors) <= repair.GOOD


@inner
def _transpose_vectors(values: Array, u: Array, work: Array, columns: Array) -> None:
    """The eigenvectors of t as Newton's method takes them."""
    fill(work, 1.0)
    rescale(values, u, work)
    for i in range(len(u)):
        for j in range(len(u)):
            columns[i, j] = u[j, i]


@inner
def _multiply(u: Array, z: Array, x: Array) -> None:
    """x = u z, for a lower triangular u."""
    for j in range(0, z.shape[1], lanes(z)):
        for i in range(len(u)):
            sums = zero(z)
            for k in range(i + 1):
                sums = muladd(load(z, (k, j)), splat(z, u[i, k]), sums)
            store(x, (i, j), sums)


@inner
def _take_adjoint(space: Workspace) -> None:
    """Everything becomes that of the adjoint, whose T is upper triangular backwards."""
    last, old = len(space.t) - 1, space.spare
    _copy(space.t, old)
    _copy(space.given, space.u)
    _copy(space.zh, space.x)
    for i in range(last + 1):
        space.scales[i] = 1 / space.scales[i]
        for j in range(last + 1):
            space.t[i, j] = old[last - j, last - i].conjugate()
            space.given[i, j] = space.u[j, i].conjugate()
            space.zh[i, j] = space.x[last - i, j]
    values, shifts, places = space.values, space.shifts, space.places
    for i in range(last // 2 + 1):
        j = last - i
        values[i], values[j] = values[j].conjugate(), values[i].conjugate()
        shifts[i], shifts[j] = shifts[j].conjugate(), shifts[i].conjugate()
        places[i], places[j] = places[j], places[i]


@kernel_with(from_python=False, inline=True)
def _put_values(space: Workspace, factor: float, w: Array) -> bool:
    """By real and then imaginary part. Ties keep their order, and so pairs stay together."""
    values, finite = space.values, True
    for i in range(w.size):
        x, y = _sort_key(values[i], space.t)
        place = 0
        for j in range(w.size):
            p, q = _sort_key(values[j], space.t)
            place += (p < x) | ((p == x) & ((q < y) | ((q == y) & (j < i))))
        space.places[i], w[place] = place, values[i]
        finite &= abs(x) + abs(y) < math.inf
    if factor != 1:
        finite &= unscale(w, factor)
        for i in range(w.size):  # The values must still show that their vectors are complex.
            finite &= (w[space.places[i]].imag != 0) | (values[i].imag == 0) | is_complex(space.t)
    return finite


@kernel_with(from_python=False, inline=True)
def _sort_key(value: complex, t: Array) -> tuple[float, float]:
    return value.real, value.imag if is_complex(t) else abs(value.imag)


@kernel_with(from_python=False, inline=True)
def _put_vectors(space: Workspace, rows: Array) -> bool:
    """Unpacked, in the order of the input and of the values, with unit length and fixed signs."""
    n, x, vector = len(rows), space.x, space.vector
    for i in range(n):
        size = rows_of(space.values[i], x)
        if size:
            squares = 0.0
            for j in range(n):
                squares += repair.square(entry(x, i, size, j))
            if not 0 < squares < math.inf:
                return False
            factor, row = 1 / math.sqrt(squares), rows[space.places[i]]
            for j in range(n):
                part = entry(x, i, size, j)
                vector[space.order[j]] = complex(part.real * factor, part.imag * factor)
            copy_with_sign(vector, row, n, tie_ratio(rows))
            for j in range(n if size == 2 else 0):
                rows[space.places[i + 1], j] = complex(row[j].real, 0.0 - row[j].imag)
    return True


@kernel_with(from_python=False, inline=True)
def _largest(x: Array) -> float:
    size = 0.0
    for i in range(x.size):
        size = max(size, x[i])
    return size


@inner
def _copy(a: Array, b: Array) -> None:
    for j in range(0, a.size, lanes(a)):  # The rows follow each other, and no index is checked.
        store(b, (0, j), load(a, (0, j)))


@inner
def _reorder(a: Array, order: Array, spare: Array) -> None:
    _copy(a, spare)
    for i in range(order.size):
        for j in range(order.size):
            a[i, j] = spare[order[i], order[j]]
