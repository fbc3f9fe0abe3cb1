"""The state of a streaming fit. It is never changed in place, so a failed call loses nothing.

Each column is held scaled by a power of two of its own, and so is the weight of the whole. Neither
extreme data nor endless forgetting can then make it overflow or underflow.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from eigenforge._info import Info
from eigenforge._types import Array
from eigenforge.conventions import inputs, outputs, triangular
from eigenforge.kernels.threads import get_num_threads, parallel_for, serial_blas, tiles
from eigenforge.problems.least_squares import pseudoinverse, tiny_columns
from eigenforge.problems.least_squares.pseudoinverse import Factorize
from eigenforge.problems.least_squares.system import default_tolerance
from eigenforge.problems.updates import loading, products
from eigenforge.problems.updates.products import Products, shifted
from eigenforge.problems.updates.updating import Updater

# Rows in a slab, which gets a triangle of its own before it joins the fit. That lets threads work
# apart, and keeps rounding errors from adding up row by row in one triangle.
SLAB_ROWS = 5000
_SLAB_SHORTENING = 16
# So many are copied at a time.
_SLABS_PER_THREAD = 4
# A column has faded away when it is this many binary orders below b, and its share of b is about
# to underflow.
_FADED_ORDERS, _NEAR_UNDERFLOW = 700, 2.0**-1000
# In case rows are going to be removed, a fit keeps its products for so many rows, and up to so
# many rows × products. That is a few milliseconds in all.
EARLY_ROWS, _EARLY_WORK = 1024, 2**22
# The relative error of a row that has been multiplied by the root of its weight.
WEIGHTING_ERROR = 4 * inputs.EPSILON[np.dtype(np.float64)]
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
    entries: Array
    """The real and imaginary parts in each column that are not zero, though they may be drowned."""
    products: Products | None
    """Kept for the first rows, and from the first removal on."""

    @property
    def sides(self) -> int:
        return len(self.residual_norms)


def empty(n: int, sides: int, dtype: np.dtype[Any], one_side: bool) -> Fit:
    width = n + sides
    triangle = np.zeros((n, width), np.result_type(dtype, np.float64))
    zeros = np.zeros(sides), np.zeros(width, np.int64), np.zeros(width)
    return Fit(triangle, *zeros, 0, 0, dtype, one_side, np.zeros(width, np.int64), None)


def as_dictionary(fit: Fit) -> dict[str, Any]:
    """The fit in types that any version can unpickle."""
    kept = fit.products and fit.products._asdict()
    return fit._asdict() | {"dtype": fit.dtype.name, "products": kept}


def from_dictionary(state: dict[str, Any]) -> Fit:
    """The inverse of `as_dictionary`, also for format 1, which had no counts and no products."""
    if "entries" not in state:  # A count that is too high can only make a removal raise.
        used = state["triangle"].any(axis=0)
        used[len(state["triangle"]) :] |= state["residual_norms"] > 0
        most = state["rows"] * products.parts(state["triangle"])
        state = state | {"entries": most * used.astype(np.int64), "products": None}
    kept = state["products"] and Products(**state["products"])
    return Fit(**state)._replace(dtype=np.dtype(state["dtype"]), products=kept)


def products_of(fit: Fit, updater: Updater) -> Products:
    """The products that the fit has kept, or else those of its triangle, with its errors."""
    if fit.products is not None:
        return fit.products
    n, found = len(fit.triangle), products.of_triangle(fit.triangle, fit.residual_norms)
    rounded, norms = fit.triangle.copy(), fit.residual_norms.copy()
    if fit.peaks.any():  # Rows have left a fit of format 1, and their errors may lie anywhere.
        updater.add(rounded, norms, np.diag(fit.peaks).astype(rounded.dtype))
        found = found._replace(share=0.0)
    sizes = np.maximum(fit.peaks, column_sizes(fit))
    errors = default_tolerance(fit.changes, n, rounded.dtype) * sizes
    return found._replace(rounded=rounded, rounded_norms=norms, errors=errors)


def faded(fit: Fit, log_weight: float) -> Fit:
    """The fit with all its weights multiplied by 2^log_weight."""
    if log_weight == 0:
        return fit
    whole = math.ceil(log_weight / 2)
    factor = 2.0 ** (log_weight / 2 - whole)
    triangle, norms, peaks = (x * factor for x in (fit.triangle, fit.residual_norms, fit.peaks))
    changes = math.ceil(fit.changes * 2.0 ** (log_weight / 2))  # Rounding errors fade as well.
    kept = products.faded(fit.products, factor) if fit.products and fit.peaks.any() else None
    fit = fit._replace(triangle=triangle, residual_norms=norms, exponents=fit.exponents + whole)
    fit = fit._replace(peaks=peaks, changes=changes, products=kept)
    return _in_scale(fit, _common_exponents(fit))


def column_sizes(fit: Fit) -> Array:
    sizes = triangular.column_norms(fit.triangle)
    sizes[len(fit.triangle) :] = np.hypot(sizes[len(fit.triangle) :], fit.residual_norms)
    return sizes


def _common_exponents(*parts: Fit | tuple[Array, Array]) -> Array:
    """Exponents that suit fits or (sizes, exponents) together; 0 wherever that is safe."""
    nothing = np.iinfo(np.int64).min // 2
    pairs = [
        (np.maximum(column_sizes(p), p.peaks), p.exponents) if isinstance(p, Fit) else p
        for p in parts
    ]
    top = np.max([np.where(s > 0, np.frexp(s)[1] + e, nothing) for s, e in pairs], axis=0)
    return np.where((top == nothing) | (np.abs(top) < math.log2(_SAFE)), 0, top)


def _in_scale(fit: Fit, exponents: Array, dtype: np.dtype[Any] | None = None) -> Fit:
    """A copy with other exponents, and able to take data of `dtype` too."""
    dtype = fit.dtype if dtype is None else np.result_type(fit.dtype, dtype)
    triangle = fit.triangle.astype(np.result_type(dtype, np.float64))
    norms, peaks, shifts = fit.residual_norms.copy(), fit.peaks, fit.exponents - exponents
    if shifts.any():
        triangle, peaks = shifted(triangle, shifts), shifted(peaks, shifts)
        norms = shifted(norms, shifts[len(triangle) :])
    kept = fit.products and products.rescaled(fit.products, shifts, triangle.dtype)
    counts = fit.rows, fit.changes
    return Fit(triangle, norms, exponents, peaks, *counts, dtype, fit.one_side, fit.entries, kept)


def with_rows(fit: Fit, a: Array, b: Array, roots: Array | None) -> tuple[Fit, Array, Array]:
    """A copy of the fit and the weighted rows [a b], in one scale; and the rows' `entries`."""
    dtype = np.result_type(fit.dtype, a, b)
    rows = np.empty((len(a), len(fit.exponents)), np.result_type(dtype, np.float64))
    (sizes, entries), offsets = loading.load(rows, a, b), np.zeros(len(fit.exponents), np.int64)
    if not sizes.max() < math.inf:
        raise FloatingPointError
    if roots is not None:
        offsets += np.frexp(sizes)[1]
        rows = shifted(rows, -offsets) * roots[:, None]
        sizes, entries = loading.survey(rows)
    exponents = _common_exponents(fit, (sizes, offsets))
    if (offsets != exponents).any():
        rows = shifted(rows, offsets - exponents)
    return _in_scale(fit, exponents, dtype), rows, entries


def _products_with(fit: Fit, rows: Array, weighted: bool, updater: Updater) -> Products | None:
    """The products after these rows, if they are worth keeping."""
    total = fit.rows + len(rows)
    if fit.peaks.any():
        kept = products_of(fit, updater)
    elif total > EARLY_ROWS or total * fit.triangle.size > _EARLY_WORK:
        return None
    elif fit.products or not fit.changes:
        kept = fit.products or products.empty(fit.triangle)
    else:
        return None
    kept = products.with_rows(kept, rows, 1)
    return products.with_errors(kept, rows, WEIGHTING_ERROR, updater) if weighted else kept


def _add_slabs(
    fit: Fit, a: Array, b: Array, roots: Array | None, slab: int, updater: Updater
) -> Fit:
    fit, rows, entries = with_rows(fit, a, b, roots)
    kept = _products_with(fit, rows, roots is not None, updater)
    slabs = [rows[top:bottom] for top, bottom in tiles(0, len(rows), slab)]
    if len(slabs) > 1:
        triangles = np.zeros((len(slabs), *fit.triangle.shape), rows.dtype)
        norms = np.zeros((len(slabs), fit.sides))
        tasks = zip(triangles, norms, slabs, strict=True)
        parallel_for(lambda task: updater.add(*task), tasks, get_num_threads())
        rows = triangles.reshape(-1, rows.shape[1])
        np.hypot(fit.residual_norms, triangular.column_norms(norms), out=fit.residual_norms)
    updater.add(fit.triangle, fit.residual_norms, rows)
    fit = fit._replace(rows=fit.rows + len(a), changes=fit.changes + len(a))
    return fit._replace(entries=fit.entries + entries, products=kept)


def add(
    fit: Fit, a: Array, b: Array, weights: Array | None, forgetting: float, updater: Updater
) -> Fit:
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
            rows = a[part], b[part], None if roots is None else roots[part]
            fit = _add_slabs(fit, *rows, slab, updater)
    except FloatingPointError:
        explain_not_finite(a, b)
        raise  # The data are finite, so it comes from the caller's `numpy.errstate`.
    return fit


def explain_not_finite(a: Array, b: Array) -> None:
    inputs.require_finite("a", a)
    inputs.require_finite("b", b[:, 0] if b.shape[1] == 1 else b)


def merge(fit: Fit, other: Fit, updater: Updater) -> Fit:
    """The fit of the rows of both."""
    exponents, dtype = _common_exponents(fit, other), np.result_type(fit.dtype, other.dtype)
    fit, other = _in_scale(fit, exponents, dtype), _in_scale(other, exponents, dtype)
    kept = None
    if (fit.products and other.products) or fit.peaks.any() or other.peaks.any():
        kept = products.merged(products_of(fit, updater), products_of(other, updater), updater)
    updater.add(fit.triangle, fit.residual_norms, other.triangle)
    norms, peaks = np.hypot(fit.residual_norms, other.residual_norms), fit.peaks + other.peaks
    counts = fit.rows + other.rows, fit.changes + other.changes
    entries = fit.entries + other.entries
    return Fit(fit.triangle, norms, exponents, peaks, *counts, dtype, fit.one_side, entries, kept)


def _without_faded_columns(fit: Fit) -> Array:
    """The triangle, less the columns that only rows of vanishing weight have had entries in.

    Their coefficients would be quotients of numbers that have underflowed.
    """
    n, sizes = len(fit.triangle), column_sizes(fit)
    orders, used = np.frexp(sizes)[1] + fit.exponents, sizes[n:] > 0
    far_below = orders[:n, None] < orders[n:] - _FADED_ORDERS
    lost = np.abs(fit.triangle[:, n:]) < _NEAR_UNDERFLOW * np.maximum(sizes[n:], 1)
    gone = np.flatnonzero((far_below & used).any(axis=1) & lost.all(axis=1))
    gone = gone[sizes[gone] > 0]
    triangle = fit.triangle.copy()
    triangle[gone] = triangle[:, gone] = 0
    return triangle


def rank_tolerance(fit: Fit) -> float:
    """The rounding errors of the data are in its own precision, and those of the fit in double."""
    n = len(fit.triangle)
    return max(
        default_tolerance(n, n, fit.dtype), default_tolerance(fit.changes, n, fit.triangle.dtype)
    )


def solve(
    fit: Fit, rcond: float | None, factorize: Factorize, info: Info
) -> tuple[Array, Array, int, list[int]]:
    """x, the sums of squares, the rank, and the columns that may be only rounding noise."""
    n, triangle = len(fit.triangle), _without_faded_columns(fit)
    r, c, columns, sides = triangle[:, :n], triangle[:, n:], *np.split(fit.exponents, [n])
    used = columns[r.any(axis=0)]
    shifts = np.minimum(columns - (used.max() if used.size else 0), 0)
    tolerance = rank_tolerance(fit) if rcond is None else rcond
    reduced = pseudoinverse.reduce(r, c, shifts, tolerance, rcond is None, factorize)
    info.condition = reduced.condition
    with serial_blas():
        x = shifted(reduced.inverse.times(reduced.coordinates), sides - columns[:, None])
    with np.errstate(over="ignore", under="ignore"):
        squares = shifted(np.hypot(fit.residual_norms, reduced.left_out), sides) ** 2
        x = outputs.unscaled("x", x.astype(fit.dtype), 0)
        squares = squares.astype(inputs.REAL_OF[fit.dtype])
    sizes = reduced.column_norms, columns if columns.any() else 0
    tiny = tiny_columns.find(*sizes, fit.rows, x, reduced.rank) if rcond is None else []
    return x, squares, reduced.rank, tiny
