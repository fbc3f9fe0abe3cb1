"""Eigenvalues and eigenvectors of Hermitian tridiagonal matrices."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eigenforge._info import Info
from eigenforge._types import Array
from eigenforge.conventions import inputs, outputs
from eigenforge.kernels.phases import running_phases
from eigenforge.plugin.selection import select as select_method
from eigenforge.problems.hermitian import conventions as hermitian
from eigenforge.problems.hermitian.results import EighResult
from eigenforge.problems.subsets import hermitian as subsets
from eigenforge.problems.subsets.subset import Subset, of_indices, of_values


def eigh_tridiagonal(
    d: ArrayLike,
    e: ArrayLike,
    eigvals_only: bool = False,
    select: str = "a",
    select_range: Any = None,
    *,
    method: str = "auto",
    trace: bool = False,
    **options: Any,
) -> EighResult:
    """Eigenvalues and eigenvectors of a Hermitian tridiagonal matrix.

    Parameters
    ----------
    d
        The n real diagonal entries.
    e
        The n - 1 entries below the diagonal, real or complex.
    eigvals_only
        As in SciPy: return a plain array of eigenvalues.
    select, select_range
        As in SciPy: "a" for all, "v" for the values in (low, high], "i" for the indices from low
        to high inclusive. A few pairs take time and memory in proportion to their number.
    method, trace, **options
        As for `eigh`.

    Returns
    -------
    EighResult

    See Also
    --------
    eigvalsh_tridiagonal : The values alone.
    tridiagonalize : The reduction to this form.

    References
    ----------
    Warsaw notes, §4.3: tridiagonal QR.
    Cuppen (1981); Gu and Eisenstat (1995): divide and conquer.

    Examples
    --------
    >>> eigh_tridiagonal([0, 0, 0], [3, 4]).eigenvalues.round(12) + 0
    array([-5.,  0.,  5.])
    """
    return _tridiagonal(d, e, not eigvals_only, select, select_range, method, trace, options)


def eigvalsh_tridiagonal(
    d: ArrayLike,
    e: ArrayLike,
    select: str = "a",
    select_range: Any = None,
    *,
    method: str = "auto",
    **options: Any,
) -> Array:
    """The eigenvalues of `eigh_tridiagonal` alone, as a plain array, in O(n) memory.

    See Also
    --------
    eigh_tridiagonal : With the vectors.
    eigvalsh : For a full matrix.

    References
    ----------
    Parlett (1998), chapter 8: tridiagonal QR.
    Demmel, Dhillon and Ren (1995): Sturm counts, for a subset.

    Examples
    --------
    >>> eigvalsh_tridiagonal([2, 2], [1])
    array([1., 3.])
    """
    return _tridiagonal(d, e, False, select, select_range, method, False, options)


@np.errstate(under="ignore")
def _tridiagonal(
    diagonal: Any,
    subdiagonal: Any,
    vectors: bool,
    select: str,
    select_range: Any,
    name: str,
    trace: bool,
    options: dict[str, Any],
) -> Any:
    d = inputs.vector("d", diagonal)
    n = d.size
    e = inputs.vector("e", subdiagonal, max(n - 1, 0))
    dtype = np.result_type(d, e) if e.size or isinstance(subdiagonal, np.ndarray) else d.dtype
    real = inputs.REAL_OF[dtype]
    d, e = inputs.real_part("d", d).astype(real), e.astype(dtype)
    if select != "a":
        subset = _selection(select, select_range, n, real)
        return subsets.tridiagonal(d, e, subset, vectors, name, trace, options)
    method, settings = select_method("eigh_tridiagonal", name, n, real, vectors, options)
    info = Info("eigh_tridiagonal", method.name, trace)
    if n < 2:
        return hermitian.trivial(info, d, dtype, vectors)
    if exponent := inputs.safe_exponent(inputs.largest_part(d, e), dtype):
        d, e = inputs.times_power_of_two(d, -exponent), inputs.times_power_of_two(e, -exponent)
    returned = method._run(
        info, (d, e if dtype == real else np.abs(e)), {"vectors": vectors, **settings}
    )
    w, rows = outputs.eigenpairs(method.name, returned, (n,), real, vectors)
    if rows is not None:
        rows = (rows if dtype == real else rows * running_phases(e))[None]
    return hermitian.finish(info, w[None], rows, exponent or None)


def _selection(select: str, select_range: Any, n: int, dtype: np.dtype[Any]) -> Subset:
    if select == "i":
        return of_indices("select_range", select_range, n)
    if select == "v":
        return of_values("select_range", select_range, dtype, may_be_empty=True)
    raise ValueError(f"select must be 'a', 'v' or 'i', not {select!r}")
