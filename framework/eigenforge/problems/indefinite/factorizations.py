"""Factorizations under an indefinite inner product: of a factor G of A = Gᴴ J G, or of A."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eigenforge._info import Info
from eigenforge._types import Array
from eigenforge.conventions import inputs, outputs, rectangular
from eigenforge.kernels.phases import bidiagonal_phases
from eigenforge.plugin.declarations import Option
from eigenforge.plugin.selection import select
from eigenforge.problems.hermitian import conventions as hermitian
from eigenforge.problems.indefinite import conventions as indefinite
from eigenforge.problems.indefinite.results import (
    JBidiagonalResult,
    JQRResult,
    SignedCholeskyResult,
)

_MODE = Option("reduced", choices=("reduced", "complete", "r"))


def jqr(
    g: ArrayLike,
    j: ArrayLike,
    mode: str = "reduced",
    *,
    method: str = "auto",
    trace: bool = False,
    **options: Any,
) -> JQRResult:
    """The indefinite QR factorization, which never forms A = gᴴ diag(j) g.

    ``g[rows][:, cols] = Q @ R`` and Qᴴ diag(j[rows]) Q = diag(signs), so that
    ``A[cols][:, cols]`` = Rᴴ diag(signs) R.

    Parameters
    ----------
    g
        One matrix of shape (m, n).
    j
        m signs, each +1 or -1.
    mode
        "reduced" keeps the rows of R that are not zero; "complete" gives a square Q; "r" gives
        ``Q=None`` and the first `rank` rows.
    method, trace
        As for `eigh`.
    **options
        The method's own keywords, such as ``pivoting="complete"`` or ``"partial"``.

    Returns
    -------
    JQRResult
        `Q`, `R`, `signs`, `rows` and `cols`. R is block upper triangular: ``.blocks`` lists the
        orders, 1 or 2, of its diagonal blocks, and they sum to ``.rank``, the rank of A.

    Warns
    -----
    GrowthWarning
        If cancellation leaves few correct digits.

    See Also
    --------
    qr : The case of equal signs.
    signed_cholesky : The same R, from A itself.
    eigh_factored, hsvd, ilstsq : Calls that start with it.

    References
    ----------
    Singer (1997), §4.2 and §4.3; Bunch and Parlett (1971); Bunch and Kaufman (1977).

    Examples
    --------
    >>> result = jqr([[5, 1], [3, 2]], [1, -1])
    >>> result.R.round(4), result.signs, result.info.inertia
    (array([[ 4.  , -0.25],
           [ 0.  ,  1.75]]), array([ 1, -1]), (1, 1, 0))
    """
    g = inputs.matrix("g", g, stacks=False)
    (m, n), j, dtype = g.shape, indefinite.signs(j, len(g)), g.dtype
    _MODE.check("mode", mode)
    chosen, settings = select("jqr", method, min(m, n), dtype, mode != "r", options)
    info, name = Info("jqr", chosen.name, trace), chosen.name
    work, j, order, exponent = indefinite.load("g", g, j)
    if g.size:
        returned = chosen._run(info, (work, j), {"mode": mode, **settings})
    else:
        k = m if mode == "complete" else 0
        returned = np.eye(m, k), np.zeros((k, n)), j[:k], np.arange(m), np.arange(n), ()
    del work
    q, r, signs, rows, cols, sizes = outputs.unpack(
        name, returned, "Q", "R", "signs", "rows", "cols", "blocks"
    )
    sizes = indefinite.blocks(name, sizes, min(len(r), n))
    count = sum(sizes) if mode == "r" else m if mode == "complete" else len(r)
    r, phases = indefinite.block_triangle(name, r[:count], sizes, n, dtype)
    signs = indefinite.checked_signs(name, signs[:count], count)
    q = None if mode == "r" else outputs.finite_array(name, "Q", q, (m, count), dtype) * phases
    rows, cols = rectangular.permutation(name, rows, m), rectangular.permutation(name, cols, n)
    result = JQRResult(
        q, outputs.unscaled("R", r, exponent) if exponent else r, signs, order[rows], cols
    )
    _describe(result, sizes, info)
    indefinite.warn_of_growth(info, dtype, stacklevel=2)
    return result


def _describe(result: Any, sizes: tuple[int, ...], info: Info) -> None:
    result.info, result.blocks, result.rank = info, list(sizes), sum(sizes)
    positive = int((result.signs[: result.rank] > 0).sum())
    info.inertia = positive, result.rank - positive, len(result.cols) - result.rank


def signed_cholesky(
    a: ArrayLike,
    UPLO: str | None = None,
    *,
    method: str = "auto",
    trace: bool = False,
    **options: Any,
) -> SignedCholeskyResult:
    """Factor a Hermitian matrix: ``a[cols][:, cols]`` = Rᴴ diag(signs) R.

    Parameters
    ----------
    a
        One matrix; it may be indefinite and singular.
    UPLO, method, trace, **options
        As for `eigh`.

    Returns
    -------
    SignedCholeskyResult
        `R`, `signs` and `cols`, with ``.rank`` and ``.blocks``, as from `jqr` in mode "r".

    See Also
    --------
    jqr : The same R from a factor, without forming `a`.
    cholesky_update : Changes the factor of a positive definite matrix.

    References
    ----------
    Bunch and Parlett (1971); Bunch and Kaufman (1977); Singer (1997), §4.1.

    Examples
    --------
    >>> signed_cholesky([[4, 2], [2, -3]])
    SignedCholeskyResult(R=array([[2., 1.],
           [0., 2.]]), signs=array([ 1, -1]), cols=array([0, 1]))
    """
    a = inputs.square("a", a, stacks=False)
    n = len(a)
    chosen, settings = select("signed_cholesky", method, n, a.dtype, True, options)
    info, name, half = Info("signed_cholesky", chosen.name, trace), chosen.name, 0
    info.triangle = hermitian.triangle(UPLO)
    returned: Any = np.zeros((0, 0)), (), np.arange(0), ()
    if n:
        work, exponents = hermitian.load(a, info.triangle, UPLO is None, stacklevel=2)
        if exponents is not None:
            half, odd = divmod(exponents.item(), 2)
            work *= 2**odd
        returned = chosen._run(info, (work[0],), settings)
    r, signs, cols, sizes = outputs.unpack(name, returned, "R", "signs", "cols", "blocks")
    sizes = indefinite.blocks(name, sizes, min(len(r), n))
    r = outputs.unscaled("R", indefinite.block_triangle(name, r, sizes, n, a.dtype)[0], half)
    signs = indefinite.checked_signs(name, signs, len(r))
    result = SignedCholeskyResult(r, signs, rectangular.permutation(name, cols, n))
    _describe(result, sizes, info)
    return result


def jbidiagonalize(
    g: ArrayLike, j: ArrayLike, *, method: str = "auto", trace: bool = False, **options: Any
) -> JBidiagonalResult:
    """Reduce a factor to real upper bidiagonal form: g = V B Uh, with Vᴴ diag(j) V = diag(signs).

    Parameters
    ----------
    g, j
        As for `jqr`. gᴴ diag(j) g must be regular, or `SingularError` is raised.
    method, trace, **options
        As for `eigh`.

    Returns
    -------
    JBidiagonalResult
        `V`, B's diagonal `d` and superdiagonal `e`, the unitary `Uh`, and `signs`. No pivoting is
        possible, so V may be ill-conditioned: ``.info.growth`` tells.

    See Also
    --------
    bidiagonalize : The case of equal signs.
    eigvalsh_factored : With ``method="qd"``, the eigenvalues by way of this form.

    References
    ----------
    Singer (1997), §6.2.

    Examples
    --------
    >>> jbidiagonalize([[5, 1], [3, 2]], [1, -1]).d
    array([4.  , 1.75])
    """
    g = inputs.matrix("g", g, stacks=False)
    (m, n), dtype, real = g.shape, g.dtype, inputs.REAL_OF[g.dtype]
    work, j, order, exponent = indefinite.load("g", g, indefinite.signs(j, m))
    chosen, settings = select("jbidiagonalize", method, n, dtype, True, options)
    info, name = Info("jbidiagonalize", chosen.name, trace), chosen.name
    returned = chosen._run(info, (work, j), settings) if n else (work, (), (), np.eye(0), ())
    v, d, e, uh, signs = outputs.unpack(name, returned, "V", "d", "e", "Uh", "signs")
    d, e = (
        outputs.finite_array(name, "B", x, (max(k, 0),), dtype) for x, k in ((d, n), (e, n - 1))
    )
    left, right = bidiagonal_phases(d, e) if n else (d, d)
    v = outputs.finite_array(name, "V", v, (m, n), dtype)[np.argsort(order)] * left
    uh = outputs.finite_array(name, "Uh", uh, (n, n), dtype) * right.conj()[:, None]
    sizes: list[Array] = [outputs.unscaled("B", np.abs(x).astype(real), exponent) for x in (d, e)]
    result = JBidiagonalResult(v, sizes[0], sizes[1], uh, indefinite.checked_signs(name, signs, n))
    result.info = info
    indefinite.warn_of_growth(info, dtype, stacklevel=2)
    return result
