"""The Moore-Penrose inverse."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eigenforge._types import Array
from eigenforge.conventions import inputs, outputs
from eigenforge.derived import scaling
from eigenforge.problems.hermitian.calls import eigh
from eigenforge.problems.singular.calls import svd

_NUMPY_RCOND = 1e-15


class _NoValue:
    def __repr__(self) -> str:
        return "<no value>"


_NO_VALUE: Any = _NoValue()


def pinv(
    a: ArrayLike,
    rcond: ArrayLike | None = None,
    hermitian: bool = False,
    *,
    rtol: ArrayLike | None = _NO_VALUE,
    accuracy: str = "absolute",
    method: str = "auto",
    **options: Any,
) -> Array:
    """The pseudoinverse from the singular value decomposition, as in NumPy.

    Parameters
    ----------
    a
        A matrix, or a stack of shape (..., m, n).
    rcond, rtol
        Two names for one thing: singular values up to this times the largest count as zero. It is
        a number, or one for each matrix. The default is 1e-15, but ``rtol=None`` is max(m, n) ε.
    hermitian, accuracy, method, **options
        As for `svd`.

    See Also
    --------
    pinvh : For a Hermitian matrix.
    lstsq : To apply it to a vector without forming it.

    References
    ----------
    Penrose (1956).

    Examples
    --------
    >>> pinv([[3], [4]]).round(12)
    array([[0.12, 0.16]])
    """
    if rcond is not None and rtol is not _NO_VALUE:
        raise ValueError("give rcond or rtol, not both")
    name, ratio = "rtol", rtol
    if rtol is _NO_VALUE:
        name, ratio = "rcond", _NUMPY_RCOND if rcond is None else rcond
    a = inputs.matrix("a", a, stacks=True)
    work, exponents = scaling.scaled_in_double("a", a, hermitian)
    u, s, vh = svd(work, False, True, hermitian, accuracy=accuracy, method=method, **options)
    kept = s > scaling.relative_cut(name, ratio, a, s)
    return _inverse(u, s, vh.conj().mT, kept, exponents, a.dtype)


def pinvh(
    a: ArrayLike,
    atol: float | None = None,
    rtol: float | None = None,
    lower: bool = True,
    return_rank: bool = False,
    *,
    accuracy: str = "absolute",
    method: str = "auto",
    **options: Any,
) -> Any:
    """The pseudoinverse of a Hermitian matrix from its eigenvalues, as in SciPy.

    Parameters
    ----------
    a
        A matrix, or a stack of shape (..., n, n).
    atol, rtol
        Eigenvalues of a modulus up to `atol` plus `rtol` times the largest count as zero. The
        defaults are 0 and n ε.
    lower
        Whether to read the lower triangle, or the upper.
    return_rank
        Return the pair of the pseudoinverse and the rank.
    accuracy, method, **options
        As for `eigh`.

    See Also
    --------
    pinv : For any matrix.
    eigh : The decomposition behind it.

    References
    ----------
    Penrose (1956).

    Examples
    --------
    >>> inverse, rank = pinvh([[1, 1], [1, 1]], return_rank=True)
    >>> inverse.round(12).tolist(), rank
    ([[0.25, 0.25], [0.25, 0.25]], 1)
    """
    a, triangle = inputs.square("a", a, stacks=True), "L" if inputs.flag("lower", lower) else "U"
    work, exponents = scaling.scaled("a", a, triangle)
    w, v = eigh(work, triangle, accuracy=accuracy, method=method, **options)
    cut = scaling.absolute_cut("atol", 0 if atol is None else atol, a, exponents)
    largest = np.abs(w).max(-1, keepdims=True, initial=0)
    kept = np.abs(w) > cut + scaling.relative_cut("rtol", rtol, a, largest)
    inverse, rank = _inverse(v, w, v, kept, exponents, a.dtype), np.count_nonzero(kept, axis=-1)
    if inputs.flag("return_rank", return_rank):
        return inverse, rank if a.ndim > 2 else int(rank)
    return inverse


@np.errstate(all="ignore")
def _inverse(u: Array, s: Array, v: Array, kept: Array, exponents: Array, dtype: Any) -> Array:
    """V diag(s)⁻¹ Uᴴ over the kept values, at the scale of the input."""
    if not np.count_nonzero(exponents):
        reciprocals = np.reciprocal(s, out=np.zeros(s.shape, s.dtype), where=kept)
        inverse = ((v * reciprocals[..., None, :]) @ u.conj().mT).astype(dtype, copy=False)
        if np.count_nonzero(np.isfinite(inverse)) == inverse.size:
            return inverse
    # A subnormal value has no reciprocal, though the result may be in range once scaled back.
    least = np.abs(s).min(-1, keepdims=True, initial=1, where=kept)
    lift = np.where(least < np.finfo(s.dtype).tiny, np.finfo(s.dtype).nmant, 0)
    reciprocals = np.where(kept, 1 / np.ldexp(s, lift), 0)
    inverse = (v * reciprocals[..., None, :]) @ u.conj().mT
    inputs.times_power_of_two(inverse, lift[..., None] - exponents, in_place=True)
    return outputs.unscaled("the pseudoinverse", inverse.astype(dtype, copy=False), 0)
