"""The products of a streaming fit's columns in doubled precision, from which rows leave no trace.

Taking a row out of a triangle subtracts squares. A pivot that should become zero is then left at
about √ε, where it passes for data. The products lose nothing, so the triangle can be made anew
from them whenever it is in doubt.
"""

from typing import Any, NamedTuple

import numpy as np

from eigenforge._types import Array
from eigenforge.conventions import inputs, triangular
from eigenforge.kernels.arrays import real_view
from eigenforge.problems.updates import doubled_products
from eigenforge.problems.updates.updating import Updater

# Rows × products in one kernel call, so that Ctrl-C is prompt.
_CALL_WORK = 10**8


class Products(NamedTuple):
    """In the scale of its fit, and like it never changed in place."""

    high: Array
    low: Array
    """Laid out as in `doubled_products`."""
    rounded: Array
    rounded_norms: Array
    """The triangle and residual norms of the rows that came in or went out with rounding errors."""
    errors: Array
    """The norm of those errors in each column."""
    stale: int
    """Rows added and removed since the fit's triangle was made from the products."""
    share: float
    """No combination of columns has fallen below this share of its square since then."""


def parts(array: Array) -> int:
    """How many real numbers make an entry."""
    return 2 if array.dtype.kind == "c" else 1


def empty(triangle: Array) -> Products:
    """Of no rows, for a fit with a triangle of this shape and dtype."""
    n, width = triangle.shape
    high, low = np.zeros((2, n + 1, width), triangle.dtype)
    return Products(
        high, low, np.zeros_like(triangle), np.zeros(width - n), np.zeros(width), 0, 1.0
    )


def of_triangle(triangle: Array, residual_norms: Array) -> Products:
    """Of the rows that the triangle stands for. The caller says how far it can be trusted."""
    n, products = len(triangle), with_rows(empty(triangle), triangle, 1)
    # A row that is zero in A adds only to the squares of the sides.
    rest = np.zeros_like(triangle[:1])
    rest[0, n:] = residual_norms
    return with_rows(products, rest, 1)


def with_rows(products: Products, rows: Array, sign: int) -> Products:
    """With these rows added (sign 1) or removed (-1)."""
    high, low = products.high.copy(), products.low.copy()
    step = max(_CALL_WORK // high.size, 1)
    for top in range(0, len(rows), step):
        views = real_view(high), real_view(low), real_view(rows[top : top + step])
        doubled_products.accumulate(*views, float(sign), parts(high))
    return products._replace(high=high, low=low, stale=products.stale + len(rows))


def with_errors(products: Products, rows: Array, size: float, updater: Updater) -> Products:
    """Noting that the columns of these rows are known only to this relative size."""
    rounded, norms = products.rounded.copy(), products.rounded_norms.copy()
    updater.add(rounded, norms, rows)
    errors = np.hypot(products.errors, size * triangular.column_norms(rows))
    return products._replace(rounded=rounded, rounded_norms=norms, errors=errors)


def faded(products: Products, factor: float) -> Products:
    """With every row multiplied by `factor`."""
    high, low = np.zeros((2, *products.high.shape), products.high.dtype)
    _add_multiple(high, low, factor * factor, products)
    rounded, norms, errors = (x * factor for x in products[2:5])
    return Products(high, low, rounded, norms, errors, products.stale + 1, products.share)


def merged(first: Products, second: Products, updater: Updater) -> Products:
    """Of the rows of both, which have one scale and dtype."""
    high, low, rounded = first.high.copy(), first.low.copy(), first.rounded.copy()
    _add_multiple(high, low, 1.0, second)
    norms = np.hypot(first.rounded_norms, second.rounded_norms)
    updater.add(rounded, norms, second.rounded)
    errors = np.hypot(first.errors, second.errors)
    stale, share = first.stale + second.stale + 1, min(first.share, second.share)
    return Products(high, low, rounded, norms, errors, stale, share)


def _add_multiple(high: Array, low: Array, factor: float, other: Products) -> None:
    sums, terms = (real_view(high), real_view(low)), (real_view(other.high), real_view(other.low))
    doubled_products.add(*sums, factor, *terms)


def rescaled(products: Products, shifts: Array, dtype: np.dtype[Any]) -> Products:
    """In another dtype, with column j multiplied by 2^shifts[j]."""
    if products.high.dtype == dtype and not shifts.any():
        return products
    n = len(products.rounded)
    pairs = np.vstack([shifts[:n, None] + shifts, 2 * shifts])
    return Products(
        shifted(products.high.astype(dtype), pairs),
        shifted(products.low.astype(dtype), pairs),
        shifted(products.rounded.astype(dtype), shifts),
        shifted(products.rounded_norms, shifts[n:]),
        shifted(products.errors, shifts),
        *products[5:],
    )


def cleared(products: Products, columns: Array) -> Products:
    """Without what rounding has left in the columns that are marked, which are known to be zero."""
    n, kept = len(products.rounded), ~columns
    pairs = np.outer(np.append(kept[:n], True), kept)
    high, low, rounded, norms, errors = products[:5]
    return Products(
        high * pairs, low * pairs, rounded * kept, norms * kept[n:], errors * kept, *products[5:]
    )


def shifted(x: Array, shifts: Array) -> Array:
    """x × 2^shifts, however large those are."""
    return inputs.times_power_of_two(x, np.clip(shifts, -4000, 4000).astype(np.int32))
