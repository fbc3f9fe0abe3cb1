"""The polar decomposition."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from eigenforge._info import Info
from eigenforge._types import Array
from eigenforge.conventions import inputs, outputs
from eigenforge.derived import scaling
from eigenforge.plugin.declarations import Option
from eigenforge.problems.singular.calls import svd

_SIDE = Option("right", choices=("right", "left"))


class _Polar(NamedTuple):
    U: Array
    P: Array


class PolarResult(_Polar):
    """a = U P, or a = P U. Its `info` is that of the singular value decomposition."""

    info: Info


def polar(
    a: ArrayLike,
    side: str = "right",
    *,
    accuracy: str = "absolute",
    method: str = "auto",
    trace: bool = False,
    **options: Any,
) -> PolarResult:
    """The polar decomposition from the singular value decomposition, as in SciPy.

    Parameters
    ----------
    a
        A matrix, or a stack of shape (..., m, n).
    side
        "right" for a = U P, "left" for a = P U.
    accuracy, method, trace, **options
        As for `svd`.

    Returns
    -------
    PolarResult
        `U` of the shape of `a`, with orthonormal columns or rows, and `P`, which is exactly
        Hermitian and positive semidefinite.

    See Also
    --------
    svd : The decomposition behind it.

    References
    ----------
    Higham (2008), chapter 8.

    Examples
    --------
    >>> U, P = polar([[0, -3], [2, 0]])
    >>> (U.round(12) + 0).tolist(), P.diagonal()
    ([[0.0, -1.0], [1.0, 0.0]], array([2., 3.]))
    """
    _SIDE.check("side", side)
    work, exponents = scaling.scaled("a", inputs.matrix("a", a, stacks=True))
    found = svd(work, False, accuracy=accuracy, method=method, trace=trace, **options)
    basis = found.Vh.conj().mT if side == "right" else found.U
    with np.errstate(under="ignore"):
        half = (basis * (found.S[..., None, :] / 2)) @ basis.conj().mT
        p = outputs.unscaled("P", half + half.conj().mT, exponents)
        result = PolarResult(found.U @ found.Vh, p)
    result.info = found.info
    return result
