"""Changing an eigendecomposition without starting again."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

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

    See Also
    --------
    eigh : The decomposition to start from.
    cholesky_update : The same for a Cholesky factor.

    References
    ----------
    Kokotec-Lovrek (2020), §9.2: the secular equation.
    Gu and Eisenstat (1995): orthogonal vectors from its roots.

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
