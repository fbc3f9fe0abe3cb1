"""One least-squares problem, scaled by powers of two so that nothing in it over- or underflows."""

import math
from typing import Any

import numpy as np

from eigenforge._types import Array
from eigenforge.conventions import inputs, outputs
from eigenforge.conventions.rectangular import passes

# Householder QR loses a light row that comes before much heavier ones, so from this ratio of
# weights the rows are sorted.
SORT_FROM = 1e4
# Columns whose sizes differ by less cost a solver about a digit at most.
_LIKE_SIZES = 16


def default_tolerance(m: int, n: int, dtype: np.dtype[Any]) -> float:
    """A little above the rounding errors of a factorization, which add up like a random walk."""
    return inputs.EPSILON[dtype] * (4 + 2 * math.sqrt(max(m, n)))


def costly_condition(dtype: np.dtype[Any]) -> float:
    """The condition number that costs half the digits."""
    return 1 / math.sqrt(inputs.EPSILON[dtype])


def _weighted_exactly(a: Array, b: Array, weights: Array) -> tuple[Array, Array, Array, int]:
    """Move the weights' powers of two into the rows, but for a common one that is returned.

    A row is left out if its weight, and also its weighted square, underflow beside the largest:
    a coefficient that rested on it would be a quotient of numbers that have lost their digits.
    """
    top = np.finfo(a.dtype).maxexp
    powers = (np.frexp(weights)[1] + 1) // 2
    rows = np.hstack([a, b])
    orders = inputs.exponents(rows[:, None]).ravel() + powers
    heaviest = int(orders.max(where=rows.any(axis=1), initial=orders.min()))
    kept = (powers > powers.max() - top // 2) | (orders > heaviest - top // 2)
    common = heaviest - (top - 2)  # As far from underflow as possible.
    rows = inputs.times_power_of_two(rows[kept], powers[kept, None] - common)
    a, b = np.split(rows, [a.shape[1]], axis=1)
    return a, b, np.ldexp(weights, -2 * powers)[kept], common


class System:
    """min Σ w |b - A x|², with `augmented` = W^½ [A b] ready to be factored.

    All columns of A share one scale, unless some are too small beside the rest to survive it.
    Each column of b has its own.
    """

    def __init__(self, a: Array, b: Array, weights: Array | None) -> None:
        self.m, self.n = a.shape
        self.dtype, self.size = a.dtype, a.size
        self.weight_exponent, self.finite, unweighted_sizes = 0, True, None
        if weights is not None:
            if weights.max() / SORT_FROM > weights.min():
                order = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights)]
                # Rows that are left out must be valid too.
                self.finite = bool(np.isfinite(a).all() and np.isfinite(b).all())
                a, b, weights = a[order], b[order], weights[order]
                if weights[0] / inputs.SAFE_SIZE[a.dtype] ** 2 > weights[-1]:
                    unweighted_sizes = np.maximum(np.abs(a.real), np.abs(a.imag)).max(axis=0)
                    a, b, weights, self.weight_exponent = _weighted_exactly(a, b, weights)
            common = (math.frexp(weights.max())[1] + 1) // 2
            weights = np.ldexp(weights, -2 * common)
            self.weight_exponent += common
        self._a, self._b, self._weights = a, b, weights
        self.rows = len(a)
        """Fewer than m if some have weight zero."""
        self.augmented = passes.aligned_empty((len(a), self.n + b.shape[1]), a.dtype)
        sizes = passes.copy_and_measure(self.augmented, a, b)
        self.column_sizes = sizes[: self.n] if unweighted_sizes is None else unweighted_sizes
        """The largest part in each column of A, before scaling and weighting."""
        self.exponents = np.zeros(len(sizes), np.int32)
        finite, self._is_scaled = passes.choose_exponents(
            sizes, self.n, inputs.SAFE_SIZE[a.dtype], self.exponents
        )
        self.finite &= finite
        if self._is_scaled:
            inputs.times_power_of_two(self.augmented, -self.exponents, in_place=True)
        if weights is not None and self.finite:
            self.augmented *= np.sqrt(weights)[:, None]

    @property
    def column_shifts(self) -> Array:
        """The exponents, at most 0, that give the columns of A their true proportions again."""
        exponents = self.exponents[: self.n]
        return exponents - exponents.max() if self._is_scaled else exponents

    @property
    def column_scales(self) -> Array:
        """The same as factors, which may underflow."""
        return np.ldexp(1.0, self.column_shifts)

    @property
    def default_tolerance(self) -> float:
        return default_tolerance(self.rows, self.n, self.dtype)

    def suffers_from_units(self, condition: float) -> bool:
        """Whether that is costly, and may be due only to the sizes of the columns."""
        if not condition > costly_condition(self.dtype):
            return False
        sizes = self.column_sizes[self.column_sizes > 0]
        return sizes.size > 0 and float(sizes.max()) > _LIKE_SIZES * float(sizes.min())

    def residual_norms(self, x: Array) -> Array:
        """‖b - A x‖ for each right-hand side, while `augmented` is still whole."""
        from eigenforge.conventions import triangular
        from eigenforge.kernels.blas import PLAIN, product

        factors = np.concatenate([-x, np.eye(x.shape[1], dtype=x.dtype)])
        return triangular.column_norms(product(self.augmented, PLAIN, factors, PLAIN))

    def exact_rows(self, start: int, stop: int) -> tuple[Array, Array, Array]:
        """Scaled rows of A and b in double precision, and their weights: no rounding error."""
        dtype = inputs.DOUBLE_OF[self.dtype]
        a, b = (
            inputs.for_kernel(self._a[start:stop], dtype),
            np.array(self._b[start:stop], dtype, order="C"),
        )
        if self._is_scaled:
            a = inputs.times_power_of_two(a, -self.exponents[: self.n])
            b = inputs.times_power_of_two(b, -self.exponents[self.n :])
        return a, b, np.ones(len(a)) if self._weights is None else self._weights[start:stop]

    def unscale(self, x: Array, residual_norms: Array) -> tuple[Array, Array]:
        """The solution and the sums of squares of the problem as it was given."""
        sides = self.exponents[self.n :]
        if self._is_scaled:
            x = outputs.unscaled("x", x, sides - self.exponents[: self.n, None])
        squares = np.empty(len(sides), inputs.REAL_OF[self.dtype])
        passes.scaled_squares(residual_norms, sides, self.weight_exponent, squares)
        return x, squares
