"""Adding rows to a Cholesky factor, and removing them."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eigenforge._errors import MethodError, ResultOverflowError
from eigenforge._info import Info
from eigenforge._types import Array
from eigenforge.conventions import inputs, outputs
from eigenforge.plugin.selection import select


def cholesky_update(
    r: ArrayLike,
    add: ArrayLike | None = None,
    remove: ArrayLike | None = None,
    lower: bool = False,
    *,
    method: str = "auto",
    **options: Any,
) -> Array:
    """The Cholesky factor of rᴴ r + addᴴ add - removeᴴ remove, in O(k n²) for k rows.

    Parameters
    ----------
    r
        An upper triangular matrix. What lies below its diagonal is not read.
    add, remove
        One row (n,) or several (k, n).
    lower
        r and the result are lower triangular instead, and stand for r rᴴ.
    method, **options
        As for `eigh`.

    Returns
    -------
    ndarray
        The new factor, with a positive diagonal. Its product is right to about ε times that of
        r and `add`, so what cancels in a removal costs digits.

    Raises
    ------
    SingularError
        If the new matrix would not be positive definite.

    See Also
    --------
    StreamingLstsq : A whole fit that is kept up to date.
    jqr : For a result that may be indefinite.

    References
    ----------
    Alexander, Pan and Plemmons (1988); Singer (1997), §3.2: hyperbolic rotations.

    Examples
    --------
    >>> cholesky_update([[5, 0], [0, 3]], add=[0, 4], remove=[3, 0])
    array([[4., 0.],
           [0., 5.]])
    """
    given = inputs.square("r", r, stacks=False)
    n = len(given)
    inputs.flag("lower", lower)
    parts = [_rows(name, value, n) for name, value in (("add", add), ("remove", remove))]
    dtype = np.result_type(given, *(part for part in parts if len(part)))
    r = given.T if lower else given
    _require_upper(r, lower)
    chosen, settings = select("cholesky_update", method, n, dtype, True, options)
    if n == 0:
        return np.empty((0, 0), dtype)
    # A copy of r, or a pass over it, would take as long as the update. So it goes as it is, and is
    # searched for NaN only if that shows.
    r = np.require(r, dtype, ["A", "W", "F" if r.flags.fnc else "C"])
    rows = [np.array(part.conj() if lower else part, dtype, order="C") for part in parts]
    try:
        returned = chosen._run(Info("cholesky_update", chosen.name), (r, *rows), settings)
        out = _factor(chosen.name, returned, r, thoroughly=method != "auto")
    except np.linalg.LinAlgError:
        inputs.require_finite("r", np.tril(given) if lower else np.triu(given))
        raise
    return out.T if lower else out


def _factor(method: str, returned: Any, like: Array, thoroughly: bool) -> Array:
    """What a method returned, in its own layout. The default's faults all reach the diagonal."""
    if isinstance(returned, np.ndarray) and returned.flags.fnc and returned.shape == like.shape:
        out = outputs.array(method, "R", returned.T, like.shape, like.dtype).T
    else:
        out = outputs.array(method, "R", returned, like.shape, like.dtype)
    diagonal = out.diagonal()
    if diagonal.real.max() == math.inf:
        raise ResultOverflowError(f"the new factor is too large for {like.dtype}")
    if not np.isfinite(out if thoroughly else diagonal).all():
        raise outputs.not_finite(method, "R")
    if not (diagonal.real > 0).all() or diagonal.imag.any():
        raise MethodError(f"method {method!r} returned R without a positive diagonal")
    return out


def _rows(name: str, value: Any, n: int) -> Array:
    if value is None:
        return np.empty((0, n), np.float32)
    rows = inputs.as_array(name, value)
    if rows.ndim not in (1, 2) or rows.shape[-1] != n:
        raise ValueError(f"{name} must hold rows of length {n}, but has shape {rows.shape}")
    inputs.require_finite(name, rows)
    return np.atleast_2d(rows)


def _require_upper(r: Array, lower: bool) -> None:
    """A factor in the other triangle would be taken for its diagonal."""
    if (
        r.size
        and not r[0, 1:].any()
        and not r.diagonal(1).any()
        and np.tril(r, -1).any()
        and not np.triu(r, 1).any()
    ):
        raise ValueError(f"r is {'upper' if lower else 'lower'} triangular; pass lower={not lower}")
