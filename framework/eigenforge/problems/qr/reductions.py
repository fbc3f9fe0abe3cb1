"""Reductions to condensed forms by unitary transformations."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eigenforge._info import Info
from eigenforge._operator import Operator
from eigenforge._types import Array
from eigenforge.conventions import inputs, outputs, rectangular
from eigenforge.kernels.phases import bidiagonal_phases, running_phases
from eigenforge.plugin.selection import select
from eigenforge.problems.hermitian import conventions as hermitian
from eigenforge.problems.qr.results import BidiagonalResult, HessenbergResult, TridiagonalResult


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

    See Also
    --------
    eigh_tridiagonal : The eigenpairs of T.
    hessenberg : For a matrix that is not Hermitian.

    References
    ----------
    Dujček (2023), chapter 2.
    Dongarra, Hammarling and Sorensen (1989): the blocked form.
    Bischof, Lang and Sun (2000): two stages.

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
        q *= running_phases(e)
        e = np.abs(e)
        if exponents is not None:
            d, e = outputs.unscaled("d", d, exponents[0]), outputs.unscaled("e", e, exponents[0])
    result = TridiagonalResult(d, e, q)
    result.info = info
    return result


def hessenberg(
    a: ArrayLike, calc_q: bool = True, *, method: str = "auto", trace: bool = False, **options: Any
) -> Any:
    """Reduce a square matrix to upper Hessenberg form: a = Q H Qᴴ.

    Parameters
    ----------
    a
        One matrix.
    calc_q
        False gives H alone, as a plain array. That is SciPy's default.
    method, trace, **options
        As for `eigh`.

    Returns
    -------
    HessenbergResult
        `H`, with a real, non-negative subdiagonal, and the unitary `Q`.

    See Also
    --------
    schur : The reduction carried on to triangular form.
    tridiagonalize : For a Hermitian matrix.

    References
    ----------
    Dujček (2023), chapter 1.
    Quintana-Ortí and van de Geijn (2006): the blocked form.

    Examples
    --------
    >>> hessenberg([[1, 2, 3], [3, 5, 0], [4, 0, 0]]).H.round(12) + 0
    array([[ 1. ,  3.6, -0.2],
           [ 5. ,  1.8,  2.4],
           [ 0. ,  2.4,  3.2]])
    """
    a = inputs.square("a", a, stacks=False)
    n = len(a)
    chosen, settings = select("hessenberg", method, n, a.dtype, bool(calc_q), options)
    info = Info("hessenberg", chosen.name, trace)
    if n < 2:
        inputs.require_finite("a", a)
        h = a.copy()
        q: Any = np.eye(n, dtype=a.dtype)
    else:
        work, exponent = rectangular.load(a, a)
        h, q = _hessenberg_form(chosen.name, chosen._run(info, (work,), settings), work, calc_q)
        if exponent:
            h = outputs.unscaled("H", h, exponent)
    if not calc_q:
        return h
    result = HessenbergResult(h, q)
    result.info = info
    return result


def _hessenberg_form(method: str, returned: Any, a: Array, calc_q: bool) -> tuple[Array, Any]:
    h, q = outputs.unpack(method, returned, "H", "Q")
    rows = rectangular.formed(method, "Q", q, a.shape, a.dtype) if calc_q else None
    h, phases = rectangular.compact(method, "H", h, a.shape, a.dtype), np.empty(len(a), a.dtype)
    if not rectangular.passes.make_subdiagonal_positive(h, phases):
        raise outputs.not_finite(method, "H")
    if rows is None:
        return h, None
    rectangular.finish_rows(method, "Q", rectangular.passes.turn_rows, rows, phases)
    return h, rows.T


def bidiagonalize(
    a: ArrayLike, *, method: str = "auto", trace: bool = False, **options: Any
) -> BidiagonalResult:
    """Reduce a matrix to real bidiagonal form: a = U B Vh.

    Parameters
    ----------
    a
        One matrix of shape (m, n). Let k = min(m, n).
    method, trace, **options
        As for `eigh`.

    Returns
    -------
    BidiagonalResult
        `U` (m, k), B's non-negative diagonal `d` and off-diagonal `e`, and `Vh` (k, n). B is upper
        bidiagonal if m ≥ n, and lower otherwise.

    See Also
    --------
    svd_bidiagonal : The SVD of B.
    jbidiagonalize : With an indefinite inner product.

    References
    ----------
    Dujček (2023), chapter 3.
    Van Zee, van de Geijn, Quintana-Ortí and Elizondo (2012): one pass for each column.

    Examples
    --------
    >>> U, d, e, Vh = bidiagonalize([[3, 1], [4, 2]])
    >>> d, e
    (array([5. , 0.4]), array([2.2]))
    """
    a = inputs.matrix("a", a, stacks=False)
    wide = a.shape[0] < a.shape[1]
    tall, real = a.T if wide else a, inputs.REAL_OF[a.dtype]
    m, n = tall.shape
    chosen, settings = select("bidiagonalize", method, n, a.dtype, True, options)
    info = Info("bidiagonalize", chosen.name, trace)
    if n == 0:
        u, d, e, v = (
            np.empty((m, 0), a.dtype),
            np.empty(0, real),
            np.empty(0, real),
            tall[:0].copy(),
        )
    else:
        work, exponent = rectangular.load(tall, a)
        returned = chosen._run(info, (work,), settings)
        u, d, e, v = outputs.unpack(chosen.name, returned, "U", "d", "e", "V")
        d = outputs.finite_array(chosen.name, "d", d, (n,), real)
        e = outputs.finite_array(chosen.name, "e", e, (n - 1,), real)
        u = rectangular.columns(chosen.name, "U", u, (m, n), a.dtype)
        v = rectangular.columns(chosen.name, "V", v, (n, n), a.dtype)
        u_phases, v_phases = bidiagonal_phases(d, e)
        u *= u_phases
        v *= v_phases
        d, e = (
            outputs.unscaled("d", np.abs(d), exponent),
            outputs.unscaled("e", np.abs(e), exponent),
        )
    result = (
        BidiagonalResult(v.conj(), d, e, u.T) if wide else BidiagonalResult(u, d, e, v.conj().T)
    )
    result.info = info
    return result
