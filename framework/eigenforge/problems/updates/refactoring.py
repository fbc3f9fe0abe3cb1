"""A triangle from the products of a fit's columns, of the rank that their errors allow.

Each pivot and each entry of what the pivots leave is a form xᴴ G y in the products G, for known
combinations x and y of columns. A pivot must stand far above the error of its form, and what is
left must lie within it. Anything between has no answer.
"""

from typing import NamedTuple

import numpy as np

from eigenforge._types import Array
from eigenforge.conventions import triangular
from eigenforge.kernels.arrays import real_view
from eigenforge.kernels.blas import ADJOINT, PLAIN, product
from eigenforge.problems.updates import doubled_products
from eigenforge.problems.updates.products import Products, parts

# A square counts when it is this many times its error bound, which is itself some 30 times the
# usual error.
_CLEAR = 1000
# A column counts as dependent only if errors cannot hide more than this share of its square.
_MOST_HIDDEN = 2.0**-26
# A term of a dependency that may be an error is dropped if it is below this share of the column.
_NEGLIGIBLE_TERM = 2.0**-36


class Indefinite(Exception):
    """No rows have these products. The argument says whether only a sum of squares is at fault."""


class Undecided(Exception):
    """The rounding errors hide the fit or its rank. The argument is the column of [A B]."""


class Factor(NamedTuple):
    rows: Array
    """As many as the rank, with the same products."""
    residual_norms: Array
    vanished: Array
    """Marks the columns that have only zeros."""


class _Reach(NamedTuple):
    """For each of some combinations of columns, its length in three matrices."""

    rounded: Array
    """In the rows that were rounded."""
    error: Array
    """At most, in their errors."""
    floor: Array
    """At most, in the errors of doubled precision."""

    def square_error(self) -> Array:
        return (2 * self.rounded + self.error) * self.error + self.floor**2

    def product_error(self, other: "_Reach") -> Array:
        crossed = np.outer(self.rounded + self.error, other.error)
        return crossed + np.outer(self.error, other.rounded) + np.outer(self.floor, other.floor)


class _Errors(NamedTuple):
    products: Products
    floors: Array

    def reach(self, combinations: Array) -> _Reach:
        """Of the columns of a matrix, none of which combines two sides."""
        products, moduli = self.products, np.abs(combinations)
        lengths = triangular.column_norms(product(products.rounded, PLAIN, combinations, PLAIN))
        rest = _weighted_sums(products.rounded_norms, moduli[len(products.rounded) :])
        sums = (_weighted_sums(x, moduli) for x in (products.errors, self.floors))
        return _Reach(np.hypot(lengths, rest), *sums)

    def of_columns(self) -> _Reach:
        products, n = self.products, len(self.products.rounded)
        lengths = triangular.column_norms(products.rounded)
        lengths[n:] = np.hypot(lengths[n:], products.rounded_norms)
        return _Reach(lengths, products.errors, self.floors)


def _weighted_sums(weights: Array, rows: Array) -> Array:
    return (weights[:, None] * rows).sum(axis=0)


@np.errstate(all="ignore")  # The steps after a pivot that is only noise may give anything.
def factor(products: Products, floors: Array, occupied: Array, tolerance: float) -> Factor:
    """Raises `Indefinite` or `Undecided` if there is none.

    floors[i] × floors[j] bounds the error of doubled precision in a product. `occupied` marks the
    columns that may have entries. A column within `tolerance` of others depends on them anyway.
    """
    n, errors = len(products.rounded), _Errors(products, floors)
    squares, noise = _diagonal(products.high), errors.of_columns().square_error()
    vanished = (np.abs(squares) <= noise) & (~occupied | (noise == 0))
    if (squares < -noise).any():
        raise Indefinite(not (squares < -noise)[:n].any())
    _require_decided(np.arange(len(squares)), vanished | (squares > _CLEAR * noise))
    squares[vanished] = 0

    r, pivots, rest = _eliminate(products, squares, n)
    inverse = np.zeros((len(squares), len(r)), r.dtype)
    inverse[pivots] = _solved(r, pivots, np.eye(len(r), dtype=r.dtype))
    clear = _CLEAR * errors.reach(inverse).square_error() < 1
    if not clear.all():
        r, pivots, rest = _eliminate(products, squares, int(clear.argmin()))
        inverse = np.ascontiguousarray(inverse[:, : len(r)])

    others, combinations = _dependencies(r, pivots)
    sizes, reach = np.sqrt(squares), errors.reach(combinations)
    spans = _weighted_sums(sizes, np.abs(combinations))
    _require_nothing_left(rest, others, reach, tolerance * spans)
    hidden = reach.square_error() > _MOST_HIDDEN * spans**2
    _require_decided(others, ~hidden | vanished[others] | (others >= n))
    if len(r) < n:
        # The error in term i of a dependency v is the form of v and column i of the inverse of G.
        duals = errors.reach(product(inverse, PLAIN, inverse[pivots], ADJOINT))
        terms, share = combinations[pivots], np.outer(1 / sizes[pivots], sizes[others])
        limits = np.minimum(duals.product_error(reach), _NEGLIGIBLE_TERM * share)
        # Between columns in very different units, such terms would steer the shortest solution.
        spurious = terms * ((np.abs(terms) <= limits) & (others < n))
        r[:, others] += product(r.take(pivots, 1), PLAIN, spurious, PLAIN)
    r[:, vanished] = 0
    return Factor(r, np.sqrt(np.maximum(rest[n, n:].real, 0)) * ~vanished[n:], vanished)


def _diagonal(high: Array) -> Array:
    n = len(high) - 1
    return np.concatenate([high.diagonal()[:n].real, high[n, n:].real])


def _eliminate(products: Products, squares: Array, most: int) -> tuple[Array, Array, Array]:
    """Up to `most` rows of the pivoted Cholesky factor, their pivots, and the Schur complement."""
    high, low = products.high.copy(), products.low.copy()
    r, pivots = np.zeros((most, high.shape[1]), high.dtype), np.zeros(most, np.int64)
    count = doubled_products.eliminate(
        real_view(high), real_view(low), squares, real_view(r), pivots, parts(high)
    )
    return r[:count], pivots[:count], high


def _solved(r: Array, pivots: Array, sides: Array) -> Array:
    if sides.size:
        triangular.solve(r.take(pivots, 1), False, sides)
    return sides


def _dependencies(r: Array, pivots: Array) -> tuple[Array, Array]:
    """The columns that are not pivots, and each of them less the nearest combination of pivots."""
    others = np.delete(np.arange(r.shape[1]), pivots)
    combinations = np.zeros((r.shape[1], len(others)), r.dtype)
    combinations[others, np.arange(len(others))] = 1
    combinations[pivots] = -_solved(r, pivots, r.take(others, 1))
    return others, combinations


def _require_nothing_left(rest: Array, others: Array, reach: _Reach, allowed: Array) -> None:
    """The Schur complement is zero but for the sums of squares, which are not negative.

    A column of A may keep the length `allowed`. Its products with the residuals show a length that
    is too small for its square to show.
    """
    n, left = len(rest) - 1, _diagonal(rest)[others]
    if (negative := left < -(reach.square_error() + allowed**2)).any():
        raise Indefinite(bool(others[negative][0] >= n))
    if count := np.count_nonzero(others < n):
        lengths = np.where(others < n, allowed, allowed + np.sqrt(np.abs(left)))
        limits = _Reach(*(x[:count] for x in reach)).product_error(reach)
        limits += np.outer(allowed[:count], lengths)
        _require_decided(others, (np.abs(rest[np.ix_(others[:count], others)]) <= limits).all(1))


def _require_decided(columns: Array, decided: Array) -> None:
    if not decided.all():
        raise Undecided(int(columns[decided.argmin()]))
