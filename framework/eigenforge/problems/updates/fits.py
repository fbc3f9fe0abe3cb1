"""The state of a streaming fit. It is never changed in place, so a failed call loses nothing.

Each column is held scaled by a power of two of its own, and so is the weight of the whole. Neither
extreme data nor endless forgetting can then make it overflow or underflow.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.linalg import LinAlgError

from eigenforge._info import Info
from eigenforge._types import Array
from eigenforge.conventions import inputs, outputs, triangular
from eigenforge.conventions.rectangular_passes import copy_and_measure
from eigenforge.kernels.threads import get_num_threads, parallel_for, serial_blas, tiles
from eigenforge.problems.least_squares import pseudoinverse
from eigenforge.problems.least_squares.pseudoinverse import Factorize
from eigenforge.problems.least_squares.system import default_tolerance
from eigenforge.problems.updates import weighted_rows

# Rows in a slab, which gets a triangle of its own before it joins the fit. That lets threads work
# apart, and keeps rounding errors from adding up row by row in one triangle.
SLAB_ROWS = 5000
_SLAB_SHORTENING = 16
# So many are copied at a time.
_SLABS_PER_THREAD = 4
# Rows × entries of the triangle in one kernel call, so that Ctrl-C is prompt; and the fewest rows.
_CALL_WORK, _LEAST_ROWS = 10**9, 64
# A column has faded away when it is this many binary orders below b, and its share of b is about
# to underflow.
_FADED_ORDERS, _NEAR_UNDERFLOW = 700, 2.0**-1000
_SAFE = inputs.SAFE_SIZE[np.dtype(np.float64)]


class Fit(NamedTuple):
    triangle: Array
    """[R c] in double precision; column j stands for itself times 2^exponents[j]."""
    residual_norms: Array
    exponents: Array
    peaks: Array
    """The largest norm of each column before a removal, which sets its rounding errors."""
    rows: int
    changes: int
    """Rows added and removed, as far as their rounding errors are still in the fit."""
    dtype: np.dtype[Any]
    one_side: bool

    @property
    def sides(self) -> int:
        return len(self.residual_norms)


def empty(n: int, sides: int, dtype: np.dtype[Any], one_side: bool) -> Fit:
    width = n + sides
    triangle = np.zeros((n, width), np.result_type(dtype, np.float64))
    zeros = np.zeros(sides), np.zeros(width, np.int64), np.zeros(width)
    return Fit(triangle, *zeros, 0, 0, dtype, one_side)


def faded(fit: Fit, log_weight: float) -> Fit:
    """The fit with all its weights multiplied by 2^log_weight."""
    if log_weight == 0:
        return fit
    whole = math.ceil(log_weight / 2)
    factor = 2.0 ** (log_weight / 2 - whole)
    triangle, norms, peaks = (x * factor for x in (fit.triangle, fit.residual_norms, fit.peaks))
    changes = math.ceil(fit.changes * 2.0 ** (log_weight / 2))  # Rounding errors fade as well.
    fit = Fit(triangle, norms, fit.exponents + whole, peaks, fit.rows, changes, *fit[6:])
    return _in_scale(fit, _common_exponents(fit))


def _column_sizes(fit: Fit) -> Array:
    sizes = triangular.column_norms(fit.triangle)
    sizes[len(fit.triangle) :] = np.hypot(sizes[len(fit.triangle) :], fit.residual_norms)
    return sizes


def _common_exponents(*parts: Fit | tuple[Array, Array]) -> Array:
    """Exponents that suit fits or (sizes, exponents) together; 0 wherever that is safe."""
    nothing = np.iinfo(np.int64).min // 2
    pairs = [(_column_sizes(p), p.exponents) if isinstance(p, Fit) else p for p in parts]
    top = np.max([np.where(s > 0, np.frexp(s)[1] + e, nothing) for s, e in pairs], axis=0)
    return np.where((top == nothing) | (np.abs(top) < math.log2(_SAFE)), 0, top)


def _shifted(x: Array, shifts: Array) -> Array:
    return inputs.times_power_of_two(x, np.clip(shifts, -4000, 4000).astype(np.int32))


def _in_scale(fit: Fit, exponents: Array, dtype: np.dtype[Any] | None = None) -> Fit:
    """A copy with other exponents, and able to take data of `dtype` too."""
    dtype = fit.dtype if dtype is None else np.result_type(fit.dtype, dtype)
    triangle = fit.triangle.astype(np.result_type(dtype, np.float64))
    norms, peaks, shifts = fit.residual_norms.copy(), fit.peaks, fit.exponents - exponents
    if shifts.any():
        triangle, peaks = _shifted(triangle, shifts), _shifted(peaks, shifts)
        norms = _shifted(norms, shifts[len(triangle) :])
    return Fit(triangle, norms, exponents, peaks, fit.rows, fit.changes, dtype, fit.one_side)


def _with_rows(fit: Fit, a: Array, b: Array, roots: Array | None) -> tuple[Fit, Array]:
    """A copy of the fit and the weighted rows [a b], in one scale."""
    dtype = np.result_type(fit.dtype, a, b)
    rows = np.empty((len(a), len(fit.exponents)), np.result_type(dtype, np.float64))
    sizes, offsets = copy_and_measure(rows, a, b), np.zeros(len(fit.exponents), np.int64)
    if not sizes.max() < math.inf:
        raise FloatingPointError
    if roots is not None:
        offsets += np.frexp(sizes)[1]
        weighted = _shifted(rows, -offsets) * roots[:, None]
        sizes = copy_and_measure(rows, weighted)
    exponents = _common_exponents(fit, (sizes, offsets))
    if (offsets != exponents).any():
        rows = _shifted(rows, offsets - exponents)
    return _in_scale(fit, exponents, dtype), rows


def _rotate_in(triangle: Array, residual_norms: Array, rows: Array) -> None:
    step = max(_CALL_WORK // triangle.size, _LEAST_ROWS)
    for top in range(0, len(rows), step):
        weighted_rows.add_rows(triangle, residual_norms, rows[top : top + step])


def _add_slabs(fit: Fit, a: Array, b: Array, roots: Array | None, slab: int) -> Fit:
    fit, rows = _with_rows(fit, a, b, roots)
    slabs = [rows[top:bottom] for top, bottom in tiles(0, len(rows), slab)]
    if len(slabs) > 1:
        triangles = np.zeros((len(slabs), *fit.triangle.shape), rows.dtype)
        norms = np.zeros((len(slabs), fit.sides))
        tasks = zip(triangles, norms, slabs, strict=True)
        parallel_for(lambda task: _rotate_in(*task), tasks, get_num_threads())
        rows = triangles.reshape(-1, rows.shape[1])
        np.hypot(fit.residual_norms, triangular.column_norms(norms), out=fit.residual_norms)
    _rotate_in(fit.triangle, fit.residual_norms, rows)
    return fit._replace(rows=fit.rows + len(a), changes=fit.changes + len(a))


def add(fit: Fit, a: Array, b: Array, weights: Array | None, forgetting: float) -> Fit:
    """The fit with more rows, each of which fades those before it."""
    (m, n), log_factor = a.shape, math.log2(forgetting)
    roots = None if weights is None else np.sqrt(weights)
    if forgetting < 1:
        with np.errstate(under="ignore"):
            ages = np.exp2(log_factor / 2 * np.arange(m - 1, -1, -1))
            roots = ages if roots is None else roots * ages
        fit = faded(fit, m * log_factor)
    slab = max(SLAB_ROWS, _SLAB_SHORTENING * n)
    try:
        for top, bottom in tiles(0, m, slab * _SLABS_PER_THREAD * get_num_threads()):
            part = slice(top, bottom)
            fit = _add_slabs(fit, a[part], b[part], None if roots is None else roots[part], slab)
    except FloatingPointError:
        _explain_not_finite(a, b)
        raise  # The data are finite, so it comes from the caller's `numpy.errstate`.
    return fit


def _explain_not_finite(a: Array, b: Array) -> None:
    inputs.require_finite("a", a)
    inputs.require_finite("b", b[:, 0] if b.shape[1] == 1 else b)


def merge(fit: Fit, other: Fit) -> Fit:
    """The fit of the rows of both."""
    exponents, dtype = _common_exponents(fit, other), np.result_type(fit.dtype, other.dtype)
    fit, other = _in_scale(fit, exponents, dtype), _in_scale(other, exponents, dtype)
    _rotate_in(fit.triangle, fit.residual_norms, other.triangle)
    norms, peaks = np.hypot(fit.residual_norms, other.residual_norms), fit.peaks + other.peaks
    counts = fit.rows + other.rows, fit.changes + other.changes
    return Fit(fit.triangle, norms, exponents, peaks, *counts, dtype, fit.one_side)


def remove(fit: Fit, a: Array, b: Array, weights: Array | None) -> Fit:
    """The fit without these rows."""
    _explain_not_finite(a, b)
    fit, rows = _with_rows(fit, a, b, None if weights is None else np.sqrt(weights))
    peaks, n = np.maximum(fit.peaks, _column_sizes(fit)), len(fit.triangle)
    noise = default_tolerance(fit.changes, n, fit.triangle.dtype) * peaks
    found, row = weighted_rows.remove_rows(fit.triangle, fit.residual_norms, rows, noise)
    if found != weighted_rows.REMOVED:
        why = (
            "it was never in the fit, or the rest would not determine the coefficients"
            if found == weighted_rows.LEAVES_SINGULAR
            else "the sum of squares would be negative, so it was never in the fit with this b"
        )
        raise LinAlgError(f"cannot remove row {row} of a: {why}; the fit is unchanged")
    return fit._replace(peaks=peaks, rows=fit.rows - len(a), changes=fit.changes + len(a))


def _without_faded_columns(fit: Fit) -> Array:
    """The triangle, less the columns that only rows of vanishing weight have had entries in.

    Their coefficients would be quotients of numbers that have underflowed.
    """
    n, sizes = len(fit.triangle), _column_sizes(fit)
    orders, used = np.frexp(sizes)[1] + fit.exponents, sizes[n:] > 0
    far_below = orders[:n, None] < orders[n:] - _FADED_ORDERS
    lost = np.abs(fit.triangle[:, n:]) < _NEAR_UNDERFLOW * np.maximum(sizes[n:], 1)
    gone = np.flatnonzero((far_below & used).any(axis=1) & lost.all(axis=1))
    gone = gone[sizes[gone] > 0]
    triangle = fit.triangle.copy()
    triangle[gone] = triangle[:, gone] = 0
    return triangle


def solve(
    fit: Fit, rcond: float | None, factorize: Factorize, info: Info
) -> tuple[Array, Array, int]:
    """x, the sums of squares and the rank."""
    n, triangle = len(fit.triangle), _without_faded_columns(fit)
    r, c, columns, sides = triangle[:, :n], triangle[:, n:], *np.split(fit.exponents, [n])
    used = columns[r.any(axis=0)]
    shifts = np.minimum(columns - (used.max() if used.size else 0), 0)
    # The rounding errors of the data are in its own precision, and those of the fit in double.
    tolerance = max(
        default_tolerance(n, n, fit.dtype),
        default_tolerance(fit.changes, n, r.dtype),
    )
    tolerance = tolerance if rcond is None else rcond
    reduced = pseudoinverse.reduce(r, c, shifts, tolerance, rcond is None, factorize)
    info.condition = reduced.condition
    with serial_blas():
        x = _shifted(reduced.inverse.times(reduced.coordinates), sides - columns[:, None])
    with np.errstate(over="ignore", under="ignore"):
        squares = _shifted(np.hypot(fit.residual_norms, reduced.left_out), sides) ** 2
        x = outputs.unscaled("x", x.astype(fit.dtype), 0)
        return x, squares.astype(inputs.REAL_OF[fit.dtype]), reduced.rank
