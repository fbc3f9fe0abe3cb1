"""The calls with a range of indices as two last arguments, as the commands and checks pose them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from eigenforge._types import Array
from eigenforge.problems.hermitian import calls as hermitian
from eigenforge.problems.hermitian import tridiagonal
from eigenforge.problems.singular import calls as singular

# The most values that a test asks for.
_TESTED = 20


def tested_range(n: int) -> tuple[int, int]:
    """A third of n values, but no more than a few, from inside the spectrum."""
    count = min(-(-n // 3), _TESTED)
    return (n - count) // 2, (n + count) // 2 - 1


def tested_part(values: Array) -> Array:
    """Those values."""
    low, high = tested_range(len(values))
    return values[low : high + 1]


def with_range(arguments: tuple[Array, ...]) -> tuple[Any, ...]:
    """The arguments of a call for the whole spectrum, and the range to test."""
    return *arguments, *tested_range(min(np.shape(arguments[0])[-2:]))


def _posed(function: Callable[..., Any], keyword: str, **fixed: Any) -> Callable[..., Any]:
    def call(*arguments: Any, **keywords: Any) -> Any:
        *operands, low, high = arguments
        if high < 0 and np.size(operands[0]) == 0:  # No index to ask for, and no method runs.
            thin = {"full_matrices": False} if function is singular.svd else {}
            return function(*operands, **thin, **keywords | {"method": "auto"})
        return function(*operands, **{keyword: (low, high)}, **fixed, **keywords)

    return call


POSED = {
    "eigh": _posed(hermitian.eigh, "subset_by_index"),
    "eigvalsh": _posed(hermitian.eigvalsh, "subset_by_index"),
    "eigh_tridiagonal": _posed(tridiagonal.eigh_tridiagonal, "select_range", select="i"),
    "eigvalsh_tridiagonal": _posed(tridiagonal.eigvalsh_tridiagonal, "select_range", select="i"),
    "svd": _posed(singular.svd, "subset_by_index"),
    "svdvals": _posed(singular.svdvals, "subset_by_index"),
    "svd_bidiagonal": _posed(singular.svd_bidiagonal, "subset_by_index"),
    "svdvals_bidiagonal": _posed(singular.svdvals_bidiagonal, "subset_by_index"),
}
