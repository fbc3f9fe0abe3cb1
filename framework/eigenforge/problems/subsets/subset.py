"""Which part of a spectrum is wanted, and reading that from the keywords of a call."""

import operator
from typing import Any, NamedTuple

import numpy as np

from eigenforge._types import Array


class Subset(NamedTuple):
    """The indices from `low` to `high` inclusive or, if `by_value`, the values in (low, high].

    Eigenvalues are counted from the lowest, and singular values from the largest.

    Examples
    --------
    >>> Subset(0, 1).positions(np.array([5.0, 3.0, 4.0]))
    array([1, 2])
    >>> Subset(3.0, 5.0, by_value=True).positions(np.array([5.0, 3.0, 4.0]))
    array([2, 0])
    """

    low: Any
    high: Any
    by_value: bool = False

    def positions(self, values: Array) -> Array:
        """Where the wanted ones lie among all the values, from the lowest of them on."""
        order = np.argsort(values, kind="stable")
        if not self.by_value:
            return order[self.low : self.high + 1]
        ascending = values[order].astype(np.float64)
        return order[(self.low < ascending) & (ascending <= self.high)]


def everything(n: int) -> Subset:
    """All of n values."""
    return Subset(0, n - 1)


def size(subset: Subset) -> int:
    """The number of values in a range of indices."""
    return subset.high + 1 - subset.low


def scaled(subset: Subset, exponent: int) -> Subset:
    """The same part of the spectrum times 2^exponent."""
    if not (subset.by_value and exponent):
        return subset
    with np.errstate(over="ignore", under="ignore"):
        bounds = np.ldexp(subset[:2], exponent)
    # Zero must stay above a negative bound that underflows.
    bounds[(bounds == 0) & (np.array(subset[:2]) < 0)] = -np.finfo(float).smallest_subnormal
    return Subset(float(bounds[0]), float(bounds[1]), by_value=True)


def of_indices(name: str, value: Any, n: int) -> Subset:
    """From the argument called `name`, for a spectrum of n values."""
    low, high = _pair(name, value, operator.index, "integers")
    if not 0 <= low <= high < n:
        raise ValueError(
            f"{name} {value!r} is out of order or out of bounds: it needs 0 <= low <= high < {n}"
        )
    return Subset(low, high)


def of_values(name: str, value: Any, dtype: np.dtype[Any], may_be_empty: bool = False) -> Subset:
    """From the argument called `name`. The bounds are rounded as the values will be."""
    low, high = _pair(name, value, float, "numbers")
    if not (low < high or (may_be_empty and low == high)):
        raise ValueError(f"{name} {value!r} is out of order: it needs low < high")
    with np.errstate(over="ignore", under="ignore"):
        low, high = np.array([low, high], np.finfo(dtype).dtype).tolist()
    return Subset(low, high, by_value=True)


def from_keywords(by_index: Any, by_value: Any, n: int, dtype: np.dtype[Any]) -> Subset | None:
    """From `subset_by_index` and `subset_by_value`."""
    if by_value is None:
        return None if by_index is None else of_indices("subset_by_index", by_index, n)
    if by_index is not None:
        raise ValueError("give subset_by_index or subset_by_value, not both")
    return of_values("subset_by_value", by_value, dtype)


def _pair(name: str, value: Any, convert: Any, kind: str) -> tuple[Any, Any]:
    try:
        if isinstance(value, str):
            raise TypeError
        low, high = map(convert, value)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} must be two {kind}, not {value!r}") from error
    return low, high
