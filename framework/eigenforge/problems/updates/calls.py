"""Changing a decomposition without starting again."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eigenforge._errors import SingularError
from eigenforge._info import Info
from eigenforge._pool import serial_blas
from eigenforge._types import Array
from eigenforge.conventions import inputs, outputs
from eigenforge.plugin.selection import select
from eigenforge.problems.hermitian import conventions as hermitian
from eigenforge.problems.hermitian.results import EighResult


@np.errstate(under="ignore")
def eigh_update(
    w: ArrayLike,
    v: ArrayLike,
    u: ArrayLike,
    rho: float = 1.0,
    *,
    method: str = "auto",
    trace: bool = False,
    **options: Any,
) -> EighResult:
    """The eigenvalues and eigenvectors of v diag(w) vᴴ + rho u uᴴ.

    Parameters
    ----------
    w
        n real eigenvalues, in any order.
    v
        The matching orthonormal eigenvectors, as the columns of an n × n matrix.
    u
        A vector of length n.
    rho
        A real number of either sign.
    method, trace, **options
        As for `eigh`.

    Returns
    -------
    EighResult

    Examples
    --------
    >>> eigh_update([1, 1], [[1, 0], [0, 1]], [1, 1]).eigenvalues
    array([1., 3.])
    """
    w = inputs.real_part("w", inputs.vector("w", w))
    n = w.size
    v, u = inputs.square("v", v, stacks=False), inputs.vector("u", u, n)
    if len(v) != n:
        raise ValueError(f"v must have shape {(n, n)} to match w, but has shape {v.shape}")
    rho = inputs.real_number("rho", rho)
    _require_unitary(v)
    dtype = np.result_type(w, v, u)
    chosen, settings = select("eigh_update", method, n, dtype, True, options)
    info = Info("eigh_update", chosen.name, trace)
    if n == 0:
        return hermitian.trivial(info, w, dtype, vectors=True)
    w, u = w.astype(inputs.REAL_OF[dtype]), u.astype(dtype)
    w, u, rho, exponent = hermitian.balance_update(w, u, rho)
    v = np.array(v, dtype, order="F")
    if n == 1:
        returned = w + rho * np.abs(u) ** 2, v
    else:
        returned = chosen._run(info, (w, v, u, rho), {"vectors": True, **settings})
    values, rows = outputs.eigenpairs(chosen.name, returned, (n,), dtype, True)
    assert rows is not None
    return hermitian.finish(info, values[None], rows[None], exponent)


def _require_unitary(v: Array) -> None:
    """Probe with one vector: a full check would cost more than the update."""
    probe = np.sin(np.arange(1, len(v) + 1) ** 2.0).astype(v.dtype)
    with serial_blas(), np.errstate(all="ignore"):
        error = np.abs(((v @ probe).conj() @ v).conj() - probe).max(initial=0)
    if not error < 10 * math.sqrt(np.finfo(v.dtype).eps):
        inputs.require_finite("v", v)
        raise ValueError(f"v must have orthonormal columns, but vᴴv is off by about {error:.1e}")


def cholesky_update(
    r: ArrayLike, add: ArrayLike | None = None, remove: ArrayLike | None = None, lower: bool = False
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

    Returns
    -------
    ndarray
        The new factor, with a positive diagonal.

    Raises
    ------
    SingularError
        If the new matrix would not be positive definite.

    Examples
    --------
    >>> cholesky_update([[5, 0], [0, 3]], add=[0, 4], remove=[3, 0])
    array([[4., 0.],
           [0., 5.]])
    """
    from eigenforge.problems.updates import cholesky

    given = inputs.square("r", r, stacks=False)
    n = len(given)
    inputs.flag("lower", lower)
    parts = [_rows(name, value, n) for name, value in (("add", add), ("remove", remove))]
    dtype = np.result_type(given, *(part for part in parts if len(part)))
    r = given.T if lower else given
    _require_upper(r, lower)
    if not any(map(len, parts)):
        parts[0] = np.zeros((1, n), dtype)
    rows = np.concatenate(parts).astype(dtype, order="C")
    r = np.require(r, dtype, ["A", "W", "F" if r.flags.fnc else "C"])
    out, column, row = (
        cholesky.update(r, rows.conj() if lower else rows, len(parts[0]))
        if n
        else (r.copy(), -1, -1)
    )
    if column >= 0:
        inputs.require_finite("r", np.tril(given) if lower else np.triu(given))
        cause = f"removing row {row - len(parts[0])} of `remove`" if row >= 0 else "the update"
        raise SingularError(
            f"the matrix would not be positive definite: {cause} leaves no positive pivot in "
            f"column {column}"
        )
    return out.T if lower else out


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
