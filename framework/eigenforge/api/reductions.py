"""Reductions to condensed forms by unitary transformations."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eigenforge._info import Info
from eigenforge._operator import Operator
from eigenforge.api.selection import select
from eigenforge.problems import hermitian, inputs, outputs
from eigenforge.problems.results import TridiagonalResult


def tridiagonalize(
    a: ArrayLike,
    UPLO: str | None = None,
    *,
    method: str = "auto",
    trace: bool = False,
    **options: Any,
) -> TridiagonalResult:
    """Reduce a Hermitian matrix to real tridiagonal form: a = Q T Qᴴ.

    Parameters
    ----------
    a
        One matrix.
    UPLO, method, trace, **options
        As for `eigh`.

    Returns
    -------
    TridiagonalResult
        T's diagonal `d` and its non-negative off-diagonal `e`, and the unitary `Q`.

    Examples
    --------
    >>> d, e, Q = tridiagonalize([[1, 3, 4], [3, 1, 2], [4, 2, 1]])
    >>> d, e
    (array([ 1.  ,  2.92, -0.92]), array([5.  , 0.56]))
    """
    a = inputs.square("a", a, stacks=False)
    n, real = len(a), inputs.REAL_OF[a.dtype]
    chosen, settings = select("tridiagonalize", method, n, a.dtype, True, options)
    info = Info("tridiagonalize", chosen.name, trace)
    info.triangle = hermitian.triangle(UPLO)
    if n > 0:
        work, exponents = hermitian.load(a, info.triangle, UPLO is None, stacklevel=2)
    if n < 2:
        d, e, q = a.diagonal().real.copy(), np.empty(0, real), np.eye(n, dtype=a.dtype)
    else:
        returned = chosen._run(info, (work[0],), settings)
        d, e, factor = outputs.tridiagonal_form(chosen.name, returned, n, a.dtype)
        q = factor.form() if isinstance(factor, Operator) else factor
        outputs.require_finite(chosen.name, d=d, e=e, Q=q)
        q *= hermitian.phases(e)
        e = np.abs(e)
        if exponents is not None:
            d, e = outputs.unscaled("d", d, exponents[0]), outputs.unscaled("e", e, exponents[0])
    result = TridiagonalResult(d, e, q)
    result.info = info
    return result
