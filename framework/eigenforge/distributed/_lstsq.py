"""Least squares for a tall matrix, in one pass.

The tree shortens [A b]. Refinement would need the rows again, so the same pass also gathers the
products of those columns in doubled precision, and the residuals come from them.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import dask.array as da
import numpy as np

import eigenforge as ef
from eigenforge._types import Array
from eigenforge.conventions import inputs, outputs
from eigenforge.distributed import _arrays, _gram
from eigenforge.distributed._gram import Doubled, Gram
from eigenforge.distributed._shortening import shorten
from eigenforge.distributed._tree import reduce_rows, tall_matrix
from eigenforge.problems.least_squares import tiny_columns
from eigenforge.problems.least_squares.system import default_tolerance

Summary = tuple[Array, Gram | None]
Solve = Callable[[Array, Array], ef.LstsqResult]

# The products cost x about 2⁻⁹⁵ κ², and plain QR 2⁻⁵³ κ. Beyond this κ, QR is the better.
_REFINE_UP_TO = 2.0**42
# Each step gains a factor of about ε κ.
_MOST_STEPS = 30
# A correction to A x of this relative size is below the precision of x itself.
_NEGLIGIBLE = 2.0**-106


@dataclass
class _Augmented:
    """The reduction of a, b and any weights."""

    dtype: np.dtype[Any]
    weighted: bool
    with_products: bool

    def summarize(self, *slabs: Array) -> Summary:
        a, b = slabs[:2]
        inputs.require_finite("a", a)
        inputs.require_finite("b", b)
        rows = np.column_stack([a, b]).astype(self.dtype, copy=False)
        if self.weighted:
            rows *= np.sqrt(inputs.weights(slabs[2], (len(a),)))[:, None]
        return shorten(rows, self.weighted), _gram.of_rows(rows) if self.with_products else None

    def join(self, summaries: list[Summary]) -> Summary:
        rows = shorten(np.concatenate([rows for rows, _ in summaries]), self.weighted)
        grams = [gram for _, gram in summaries if gram is not None]
        return rows, _gram.join(grams) if grams else None


def lstsq(
    a: Any,
    b: Any,
    rcond: float | None = None,
    *,
    weights: Any = None,
    refine: bool | None = None,
    method: str = "auto",
    **options: Any,
) -> ef.LstsqResult:
    """The x that minimises ‖b - a x‖, computed now, as from `eigenforge.lstsq`.

    Parameters
    ----------
    a
        A Dask array of shape (m, n), with any chunks.
    b, weights
        NumPy or Dask arrays with any chunks: b of shape (m,) or (m, p), and m weights.
    rcond
        As for the local call. The default rule counts all m rows.
    refine
        False leaves out the refinement of a fit of full rank, which is most of the arithmetic.
    method, **options
        The `lstsq` method at the root of the tree, and its keywords.

    See Also
    --------
    eigenforge.lstsq : The local call.
    eigenforge.StreamingLstsq : For rows that arrive in turn.

    References
    ----------
    Demmel, Grigori, Hoemmen and Langou (2012): QR by a reduction tree.
    Ozaki, Ogita, Oishi and Rump (2012): exact products, for the refinement.

    Examples
    --------
    >>> import dask.array as da
    >>> fit = lstsq(da.from_array([[1, 0], [1, 1], [1, 2]], chunks=1), [1, 2, 4])
    >>> fit.x.round(4), fit.residuals.round(4), fit.rank
    (array([0.8333, 1.5   ]), array([0.1667]), 2)
    """
    a, b = tall_matrix("a", a), _arrays.as_dask("b", b)
    if b.ndim not in (1, 2):
        raise ValueError(f"b must be a vector or a matrix, but has shape {b.shape}")
    arrays = {"a": a, "b": b if b.ndim == 1 else tall_matrix("b", b)}
    n, dtype = a.shape[1], _arrays.working_dtype(**arrays)
    if weights is not None:
        arrays["weights"] = _row_weights(weights, a)
    solve: Solve = partial(ef.lstsq, rcond=rcond, refine=refine, method=method, **options)
    solve(np.empty((0, n), dtype), np.empty(0, dtype))  # A wrong keyword should not cost a pass.
    reduction = _Augmented(dtype, weights is not None, refine is None or bool(refine))
    (rows, gram), m = reduce_rows(reduction, **arrays)

    r, c = rows[:, :n], rows[:, n:]
    with tiny_columns.unreported():  # These fits do not know the number of rows.
        fit = solve(r, c)
        x, squares, rank = fit[:3]
        if rcond is None and rank:
            x, squares, rank = _with_rank_rule(fit, r, c, default_tolerance(m, n, dtype), solve)
        if gram is not None and rank == n and x.size and m > len(rows):
            x, squares = _refined(x, squares, r, gram, fit.info)
    if rcond is None and rank:
        _, lengths, exponents = _unit_columns(r)
        tiny_columns.warn(tiny_columns.find(lengths, exponents, m, x, int(rank)), max(m, n), dtype)
    result = ef.LstsqResult(x[:, 0] if b.ndim == 1 else x, squares, rank, fit.singular_values)
    result.info = fit.info
    return result


def _row_weights(value: Any, a: da.Array) -> da.Array:
    weights = _arrays.as_dask("weights", value)
    if weights.ndim > 1:
        raise ValueError(f"weights must be a vector, but has shape {weights.shape}")
    return weights if weights.ndim else weights + da.zeros_like(a[:, :0].sum(axis=1), dtype=float)


def _unit_columns(r: Array) -> tuple[Array, Array, Array]:
    """The columns at length 1 unless they are zero, and their lengths as factors and exponents."""
    exponents = _gram.column_exponents(r)
    scaled = inputs.times_power_of_two(r, -exponents)
    lengths = np.sqrt(np.vecdot(scaled.T, scaled.T).real)
    return scaled / np.where(lengths > 0, lengths, 1), lengths, exponents


def _with_rank_rule(
    fit: ef.LstsqResult, r: Array, c: Array, tolerance: float, solve: Solve
) -> tuple[Array, Array, Any]:
    """The fit again, if the tolerance for all the rows gives a lower rank than that for r did."""
    unit = _unit_columns(r)[0]
    values = ef.svdvals(unit)
    rank = int((values > tolerance * values[0]).sum())
    if rank >= fit.rank:
        return fit[:3]
    # Only the part of c along the leading left singular vectors can be explained.
    u = ef.svd(unit).U.conj().T
    lower, rest = solve(u[:rank] @ r, u[:rank] @ c), u[rank:] @ c
    fit.info.condition = float(values[0] / values[rank - 1])
    with np.errstate(over="ignore", under="ignore"):
        return lower.x, lower.residuals + np.vecdot(rest.T, rest.T).real, lower.rank


def _refined(x: Array, squares: Array, r: Array, gram: Gram, info: ef.Info) -> tuple[Array, Array]:
    """Corrections R⁻¹ R⁻ᴴ Aᴴ (b - A x), as in the local call, in the scale of the products."""
    (n, count), dtype = x.shape, gram.products.high.dtype
    columns, sides = np.split(gram.exponents, [n])
    scaled = inputs.times_power_of_two(r.astype(dtype), -columns)
    inverse = ef.lstsq(scaled, np.eye(len(r)), refine=False)
    if inverse.rank < n or not (inverse.info.condition or math.inf) < _REFINE_UP_TO:
        return x, squares
    # With z = [x; -I], the products times z are Aᴴ (A x - b) above bᴴ (A x - b).
    start = inputs.times_power_of_two(x.astype(dtype), columns[:, None] - sides)
    z = Doubled(np.vstack([start, -np.eye(count)]), np.zeros((n + count, count), dtype))
    least, active = np.full(count, np.inf), np.ones(count, bool)
    for _ in range(_MOST_STEPS):
        product = _gram.times(gram, z)
        coordinates = inverse.x.conj().T @ product[:n]
        error = np.abs(coordinates).max(axis=0)
        info.count("iterations")
        active &= (error < least / 2) & (error > _NEGLIGIBLE * np.abs(z.high).max(axis=0))
        if not active.any():
            break
        least[active] = error[active]
        z = z.plus(np.vstack([-(inverse.x @ coordinates) * active, np.zeros((count, count))]))
    sums = np.maximum(np.vecdot(z.rounded().T, product.T).real, 0)
    refined = inputs.times_power_of_two(z.rounded()[:n], sides - columns[:, None])
    with np.errstate(over="ignore", under="ignore"):
        squares = np.ldexp(sums, 2 * sides).astype(squares.dtype)
        return outputs.unscaled("x", refined.astype(x.dtype), 0), squares
