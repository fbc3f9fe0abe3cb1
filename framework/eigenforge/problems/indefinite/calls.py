"""Spectra and least squares for a matrix A = Gᴴ J G that is given by its factor."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eigenforge._info import Info
from eigenforge._types import Array
from eigenforge.conventions import inputs, outputs
from eigenforge.plugin.selection import select
from eigenforge.problems.general import conventions as general
from eigenforge.problems.hermitian import conventions as hermitian
from eigenforge.problems.hermitian.results import EighResult
from eigenforge.problems.indefinite import conventions as indefinite
from eigenforge.problems.indefinite.results import HSVDResult, Solution


def eigh_factored(
    g: ArrayLike,
    j: ArrayLike,
    *,
    accuracy: str = "absolute",
    method: str = "auto",
    trace: bool = False,
    **options: Any,
) -> EighResult:
    """Eigenvalues and eigenvectors of gᴴ diag(j) g, without forming it.

    Each eigenvalue is as accurate as the columns of g determine it, however they are scaled.

    Parameters
    ----------
    g, j
        As for `jqr`.
    accuracy
        "full" gives every digit, as in `eigh`, however much cancels. "relative" is what "auto"
        has anyway.
    method, trace, **options
        As for `eigh`.

    Returns
    -------
    EighResult

    See Also
    --------
    eigvalsh_factored : The eigenvalues alone.
    hsvd : The same decomposition, with the J-orthonormal factor too.
    eigh : For a matrix that is given by its entries.

    References
    ----------
    Singer (1997), §6.1 and §6.3; Veselić (1993).

    Examples
    --------
    >>> g = [[1, 1], [1, 1], [1e-11, -1e-11], [1e-11, 1e-11]]
    >>> [f"{value:.6g}" for value in eigh_factored(g, [1, 1, -1, -1]).eigenvalues]
    ['-2e-22', '4']
    """
    return _eigh(g, j, True, accuracy, method, trace, options)


def eigvalsh_factored(
    g: ArrayLike, j: ArrayLike, *, accuracy: str = "absolute", method: str = "auto", **options: Any
) -> Array:
    """The eigenvalues of `eigh_factored` alone, as a plain array.

    ``method="qd"`` serves only this call. For a large factor it is faster than the default, but
    its errors grow with the order, and it has no guarantee of relative accuracy.

    See Also
    --------
    eigh_factored : With the eigenvectors and `.info`.
    jbidiagonalize : The reduction that `qd` starts with.

    References
    ----------
    Singer (1997), §6.2; Fernando and Parlett (1994).

    Examples
    --------
    >>> eigvalsh_factored([[3, 0], [0, 2]], [1, -1])
    array([-4.,  9.])
    """
    return _eigh(g, j, False, accuracy, method, False, options)


def _eigh(
    value: Any,
    j: Any,
    vectors: bool,
    accuracy: str,
    name: str,
    trace: bool,
    options: dict[str, Any],
) -> Any:
    g = inputs.matrix("g", value, stacks=False)
    n, factor = g.shape[1], indefinite.load("g", g, indefinite.signs(j, len(g)))
    method, settings = select("eigh_factored", name, n, g.dtype, vectors, options, accuracy)
    info = Info("eigh_factored", method.name, trace)
    returned = np.zeros(n), np.eye(n)
    if g.size:
        returned = method._run(info, factor[:2], {"vectors": vectors, **settings})
    w, rows = outputs.eigenpairs(method.name, returned, (n,), g.dtype, vectors)
    return hermitian.finish(
        info, w[None], None if rows is None else rows[None], 2 * factor.exponent
    )


def hsvd(
    g: ArrayLike, j: ArrayLike, *, method: str = "auto", trace: bool = False, **options: Any
) -> HSVDResult:
    """The hyperbolic SVD: g = V diag(S) Uh, with Vᴴ diag(j) V = diag(signs) and Uh orthonormal.

    Parameters
    ----------
    g, j
        As for `jqr`.
    method, trace, **options
        As for `eigh`.

    Returns
    -------
    HSVDResult
        `V` (m, r), `S` descending, `Uh` (r, n) and `signs`, where r is the rank of g. The nonzero
        eigenvalues of gᴴ diag(j) g are ``signs * S**2``.

    Raises
    ------
    SingularError
        If that matrix has a lower rank than g: then no such decomposition exists.

    See Also
    --------
    svd : The case of equal signs.
    eigh_factored : Applies even where this decomposition does not exist.

    References
    ----------
    Singer (1997), §6.1; Veselić (1993).

    Examples
    --------
    >>> result = hsvd([[5, 0], [3, 0], [0, 1]], [1, -1, -1])
    >>> result.S, result.signs
    (array([4., 1.]), array([ 1, -1]))
    """
    g = inputs.matrix("g", g, stacks=False)
    (m, n), dtype = g.shape, g.dtype
    factor = indefinite.load("g", g, indefinite.signs(j, m))
    chosen, settings = select("hsvd", method, n, dtype, True, options)
    info, name = Info("hsvd", chosen.name, trace), chosen.name
    nothing = np.zeros((m, 0)), (), np.zeros((0, n)), ()
    returned = chosen._run(info, factor[:2], settings) if g.size else nothing
    v, s, uh, signs = outputs.unpack(name, returned, "V", "S", "Uh", "signs")
    s = outputs.finite_array(name, "S", s, (len(s),), inputs.REAL_OF[dtype])
    order, uh = np.argsort(-s, kind="stable"), outputs.array(name, "Uh", uh, (len(s), n), dtype)
    turned = general.arranged(name, uh, order).T
    v = outputs.finite_array(name, "V", v, (m, len(s)), dtype)[
        np.ix_(np.argsort(factor.order), order)
    ]
    v *= np.vecdot(turned, uh[order])
    s = outputs.unscaled("S", s[order], factor.exponent)
    result = HSVDResult(v, s, turned, indefinite.checked_signs(name, signs, len(s))[order])
    result.info = info
    return result


def ilstsq(
    a: ArrayLike,
    b: ArrayLike,
    j: ArrayLike,
    *,
    method: str = "auto",
    trace: bool = False,
    **options: Any,
) -> Solution:
    """The x that minimises (b - a x)ᴴ diag(j) (b - a x).

    Parameters
    ----------
    a
        One matrix of shape (m, n).
    b
        One right-hand side (m,), or several as columns (m, p).
    j
        m signs, each +1 or -1.
    method, **options
        Any `jqr` method, and its keywords.
    trace
        As for `eigh`.

    Returns
    -------
    Solution
        An array. It also has ``.info``, and itself as ``.x``.

    Raises
    ------
    SingularError
        If aᴴ diag(j) a is not positive definite: then there is no one minimum.

    See Also
    --------
    lstsq : The case of positive signs.
    jqr : The factorization that it solves with.

    References
    ----------
    Bojanczyk, Higham and Patel (2003); Singer (1997), §4.

    Examples
    --------
    >>> ilstsq([[2], [1]], [4, 5], [1, -1]).x
    array([1.])
    """
    given_a, given_b = inputs.matrix("a", a, stacks=False), inputs.as_array("b", b)
    if given_b.ndim > 2:
        raise ValueError(f"b must be a vector or a matrix, but has shape {given_b.shape}")
    a, b, one_side = inputs.with_sides(given_a, given_b)
    inputs.require_finite("b", given_b)
    (a, a_exponents), (b, b_exponents) = map(indefinite.columns_in_range, (a, b))
    factor = indefinite.load("a", a, indefinite.signs(j, len(a)))
    chosen, settings = select("ilstsq", method, min(a.shape), a.dtype, True, options)
    info, shape = Info("ilstsq", chosen.name, trace), (a.shape[1], b.shape[1])
    b = b[factor.order]
    x = chosen._run(info, (factor.g, b, factor.j), settings) if a.shape[1] else np.zeros(shape)
    x = outputs.finite_array(chosen.name, "x", x, shape, a.dtype)
    x = outputs.unscaled("x", x, b_exponents - a_exponents[:, None] - factor.exponent)
    result = (x[:, 0] if one_side else x).view(Solution)
    result.info = info
    return result
