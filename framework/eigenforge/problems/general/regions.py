"""The `sort` argument of the ordered forms: which eigenvalues it chooses."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from eigenforge._accuracy import ACCURACY_LIMIT
from eigenforge._errors import ReorderingError
from eigenforge._types import Array
from eigenforge.conventions import inputs

Sort = str | Callable[..., Any] | None

# As in SciPy, whose `schur` takes the boundary with "rhp" and "iuc", and whose `ordqz` does not.
_OF_MATRIX: dict[str, Callable[[Array], Array]] = {
    "lhp": lambda w: w.real < 0,
    "rhp": lambda w: w.real >= 0,
    "iuc": lambda w: np.abs(w) <= 1,
    "ouc": lambda w: np.abs(w) > 1,
}
_OF_PENCIL: dict[str, Callable[[Array, Array], Array]] = {
    "lhp": lambda alpha, beta: (alpha.real < 0) & (beta != 0),
    "rhp": lambda alpha, beta: (alpha.real > 0) & (beta != 0),
    "iuc": lambda alpha, beta: np.abs(alpha) < np.abs(beta),
    "ouc": lambda alpha, beta: np.abs(alpha) > np.abs(beta),
}


def check(sort: Any) -> None:
    """Refuse a bad argument before any work is done."""
    if not (sort is None or callable(sort) or (isinstance(sort, str) and sort in _OF_MATRIX)):
        raise ValueError(f"sort must be None, a function or one of {[*_OF_MATRIX]}, not {sort!r}")


def _takes_two(function: Callable[..., Any]) -> bool:
    """Whether it cannot do without a second argument."""
    try:
        _, second, *_ = inspect.signature(function).parameters.values()
    except ValueError:  # It has fewer parameters, or no signature.
        return False
    positional = second.kind in (second.POSITIONAL_ONLY, second.POSITIONAL_OR_KEYWORD)
    return positional and second.default is second.empty


def of_matrix(sort: str | Callable[..., Any], w: Array) -> Array:
    """Whether each eigenvalue is chosen."""
    if isinstance(sort, str):
        return _OF_MATRIX[sort](w)
    in_parts = _takes_two(sort)
    return np.array([bool(sort(x.real, x.imag) if in_parts else sort(x)) for x in w], bool)


def of_pencil(sort: str | Callable[..., Any], alpha: Array, beta: Array, w: Array) -> Array:
    """Whether each eigenvalue w = alpha / beta is chosen."""
    if isinstance(sort, str):
        return _OF_PENCIL[sort](alpha, beta)
    if not _takes_two(sort):
        return of_matrix(sort, w)
    chosen = np.array(sort(alpha, beta), bool)
    if chosen.shape != alpha.shape:
        raise ValueError(f"sort must return {len(alpha)} truth values, not shape {chosen.shape}")
    return chosen


@np.errstate(under="ignore")
def confirm(sort: Sort, sdim: int, alpha: Array, beta: Array, sizes: Array) -> None:
    """Raise if the swaps carried an eigenvalue over the edge of a named region.

    A stable swap can still move an ill-conditioned eigenvalue far. One that lies on the edge,
    within the rounding errors of matrices of these `sizes`, may be on either side.
    """
    if not isinstance(sort, str):
        return
    slack = ACCURACY_LIMIT * len(alpha) * inputs.EPSILON[alpha.dtype] * sizes
    if sort in ("lhp", "rhp"):  # Their edge passes through infinity.
        inward, is_clear = -alpha.real, (np.abs(alpha.real) > slack[0]) & (beta > slack[1])
    else:
        inward = beta - np.abs(alpha)
        is_clear = np.abs(inward) > slack.sum()
    inside = inward > 0 if sort in ("lhp", "iuc") else inward < 0
    if (is_clear & (inside != (np.arange(len(alpha)) < sdim))).any():
        raise ReorderingError(
            f"reordering moved an ill-conditioned eigenvalue over the edge of {sort!r}; "
            "choose a region that keeps each cluster together"
        )
