"""What the singular values say of a matrix: its rank, condition, range and null space."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eigenforge._types import Array
from eigenforge.conventions import inputs
from eigenforge.derived import scaling
from eigenforge.problems.singular.calls import svd, svdvals


def matrix_rank(
    A: ArrayLike,
    tol: ArrayLike | None = None,
    hermitian: bool = False,
    *,
    rtol: ArrayLike | None = None,
    accuracy: str = "absolute",
    method: str = "auto",
    **options: Any,
) -> Any:
    """The number of singular values above a tolerance, as in NumPy.

    Parameters
    ----------
    A
        A matrix, or a stack of shape (..., m, n). A vector has rank 1 unless it is zero.
    tol, rtol
        The tolerance itself, or its ratio to the largest singular value: a number, or one for each
        matrix. By default `rtol` is max(m, n) ε.
    hermitian, accuracy, method, **options
        As for `svd`.

    See Also
    --------
    svdvals : The values that it counts.
    orth, null_space : Bases of the range and the null space.

    References
    ----------
    Golub and Van Loan (2013), chapter 5: the numerical rank.

    Examples
    --------
    >>> int(matrix_rank([[1, 2], [2, 4]])), int(matrix_rank([[1, 0], [0, 1e-30]], tol=1e-40))
    (1, 2)
    """
    if tol is not None and rtol is not None:
        raise ValueError("give tol or rtol, not both")
    a = inputs.as_array("A", A)
    if a.ndim < 2:
        inputs.require_finite("A", a)
        return int(a.any())
    work, exponents = scaling.scaled_in_double("A", a, hermitian)
    s = svd(work, False, False, hermitian, accuracy=accuracy, method=method, **options)
    if tol is None:
        kept = s > scaling.relative_cut("rtol", rtol, a, s)
    else:
        kept = s > scaling.absolute_cut("tol", tol, a, exponents)
    return kept.sum(-1, np.intp) if a.ndim > 2 else np.intp(np.count_nonzero(kept))


def cond(
    x: ArrayLike,
    p: int | None = None,
    *,
    accuracy: str = "absolute",
    method: str = "auto",
    **options: Any,
) -> Any:
    """The condition number in the 2-norm, as in NumPy: the largest singular value over the least.

    Parameters
    ----------
    x
        A matrix, or a stack of shape (..., m, n).
    p
        None or 2; or -2 for the reciprocal.
    accuracy, method, **options
        As for `svd`. With the default accuracy, a result above 1 / ε has no correct digit.

    See Also
    --------
    svdvals : All the singular values.
    matrix_rank : How many are above a tolerance.

    References
    ----------
    Golub and Van Loan (2013), chapter 2: the condition of a linear system.

    Examples
    --------
    >>> print(cond([[4, 0], [0, 1]]), cond([[1, 0], [0, 0]]))
    4.0 inf
    >>> print(f"{cond([[1, 1], [0, 1e-100]], accuracy='relative'):.6g}")
    2e+100
    """
    if p not in (None, 2, -2):
        raise ValueError(f"p must be None, 2 or -2, not {p!r}; only the 2-norm is offered")
    a = inputs.matrix("x", x, stacks=True)
    if 0 in a.shape[-2:]:
        raise ValueError(f"x of shape {a.shape} is empty, and has no condition number")
    work = scaling.scaled_in_double("x", a, False)[0]
    s = svdvals(work, accuracy=accuracy, method=method, **options)
    with np.errstate(all="ignore"):
        ratio = s[..., -1] / s[..., 0] if p == -2 else s[..., 0] / s[..., -1]
        return np.fmin(ratio, np.inf, dtype=inputs.REAL_OF[a.dtype])  # For 0 / 0, infinity.


def orth(
    A: ArrayLike,
    rcond: float | None = None,
    *,
    accuracy: str = "absolute",
    method: str = "auto",
    **options: Any,
) -> Array:
    """An orthonormal basis of the range, as columns, as in SciPy.

    Parameters
    ----------
    A
        A matrix of shape (m, n), or a stack of matrices of one rank.
    rcond
        Singular values up to this times the largest count as zero; by default max(m, n) ε.
    accuracy, method, **options
        As for `svd`.

    See Also
    --------
    null_space : A basis of the null space.
    qr : A cheaper basis, if the columns are independent.

    References
    ----------
    Golub and Van Loan (2013), chapter 2: the subspaces of the SVD.

    Examples
    --------
    >>> orth([[3, 6], [4, 8]]).round(12)
    array([[0.6],
           [0.8]])
    """
    a = inputs.matrix("A", A, stacks=True)
    u, s, _ = svd(scaling.scaled("A", a)[0], False, accuracy=accuracy, method=method, **options)
    return u[..., : _common_rank(a, s, rcond)]


def null_space(
    A: ArrayLike,
    rcond: float | None = None,
    *,
    accuracy: str = "absolute",
    method: str = "auto",
    **options: Any,
) -> Array:
    """An orthonormal basis of the null space, as columns, as in SciPy. See `orth` for the rest.

    See Also
    --------
    orth : A basis of the range.
    svd : The decomposition behind it.

    References
    ----------
    Golub and Van Loan (2013), chapter 2: the subspaces of the SVD.

    Examples
    --------
    >>> null_space([[3, 4], [6, 8]]).round(12)
    array([[ 0.8],
           [-0.6]])
    """
    a = inputs.matrix("A", A, stacks=True)
    wide = a.shape[-2] < a.shape[-1]  # Otherwise the thin factors hold all of V.
    _, s, vh = svd(scaling.scaled("A", a)[0], wide, accuracy=accuracy, method=method, **options)
    return np.conjugate(vh[..., _common_rank(a, s, rcond) :, :]).mT


def _common_rank(a: Array, s: Array, rcond: float | None) -> int:
    ranks = np.unique(np.count_nonzero(s > scaling.relative_cut("rcond", rcond, a, s), axis=-1))
    if len(ranks) > 1:
        raise ValueError(f"the matrices of A have the ranks {ranks.tolist()}; pass them one by one")
    return int(ranks.max(initial=0))
