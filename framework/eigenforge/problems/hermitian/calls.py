"""Eigenvalues and eigenvectors of Hermitian matrices, dense or tridiagonal."""

import operator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eigenforge._info import Info
from eigenforge._types import Array
from eigenforge.conventions import inputs, outputs, stacks
from eigenforge.kernels.phases import running_phases
from eigenforge.plugin.declarations import Method
from eigenforge.plugin.selection import select as select_method
from eigenforge.problems.hermitian import conventions as hermitian
from eigenforge.problems.hermitian.results import EighResult


def eigh(
    a: ArrayLike,
    UPLO: str | None = None,
    *,
    accuracy: str = "absolute",
    method: str = "auto",
    trace: bool = False,
    **options: Any,
) -> EighResult:
    """Eigenvalues and eigenvectors of a real symmetric or complex Hermitian matrix.

    Parameters
    ----------
    a
        A matrix, or a stack of shape (..., n, n).
    UPLO
        "L" or "U": the triangle to read. By default it is the lower one, with a
        `NotHermitianWarning` if the upper one clearly disagrees.
    accuracy
        "absolute" gives each eigenvalue to about ε times the largest. "relative" picks a method
        that gives each to about ε times itself, for a matrix D B D with D diagonal and B well
        conditioned; if it is indefinite, as far as its signed Cholesky factor is.
    method
        "auto", or a name from ``methods("eigh")``.
    trace
        Keep the convergence history in ``.info.history``.
    **options
        The method's own keywords, such as ``reduction=``.

    Returns
    -------
    EighResult
        `eigenvalues` ascending, and `eigenvectors` as columns, each with its largest entry real
        and positive.

    Examples
    --------
    >>> result = eigh([[2, 1], [1, 2]], method="cuppen")
    >>> result.eigenvalues, result.info.method
    (array([1., 3.]), 'cuppen')
    >>> result.eigenvectors.round(4)
    array([[ 0.7071,  0.7071],
           [-0.7071,  0.7071]])
    """
    return _dense(a, UPLO, True, accuracy, method, trace, options)


def eigvalsh(
    a: ArrayLike,
    UPLO: str | None = None,
    *,
    accuracy: str = "absolute",
    method: str = "auto",
    **options: Any,
) -> Array:
    """The eigenvalues of `eigh` alone, as a plain array, for less work.

    Examples
    --------
    >>> eigvalsh([[2, 1j], [-1j, 2]])
    array([1., 3.])
    """
    return _dense(a, UPLO, False, accuracy, method, False, options)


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
        to high inclusive. All are computed either way.
    method, trace, **options
        As for `eigh`.

    Returns
    -------
    EighResult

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

    Examples
    --------
    >>> eigvalsh_tridiagonal([2, 2], [1])
    array([1., 3.])
    """
    return _tridiagonal(d, e, False, select, select_range, method, False, options)


def _dense(
    value: Any,
    uplo: Any,
    vectors: bool,
    accuracy: str,
    name: str,
    trace: bool,
    options: dict[str, Any],
) -> Any:
    a = inputs.square("a", value, stacks=True)
    n = a.shape[-1]
    method, settings = select_method(
        "eigh", name, n, a.dtype, vectors, options, accuracy, n if a.ndim > 2 else None
    )
    info, keywords = Info("eigh", method.name, trace), {"vectors": vectors, **settings}
    info.triangle = which = hermitian.triangle(uplo)
    if n < 2 or a.size == 0:
        if "reduction" in options:  # It will not run, but a wrong name is still an error.
            select_method("tridiagonalize", options["reduction"], n, a.dtype, vectors, {})
        if a.size:
            first = hermitian.load_part(a.reshape(-1, 1, 1), a, which, uplo is None)[2]
            if first >= 0:
                hermitian.warn_not_hermitian(np.unravel_index(first, a.shape[:-2]), stacklevel=3)
        return hermitian.trivial(info, a.diagonal(0, -2, -1), a.dtype, vectors)
    if a.ndim > 2:
        return _stack(method, info, a, which, uplo is None, keywords)
    work, exponents = hermitian.load(a, which, uplo is None, stacklevel=3)
    w, rows = _solve_stack(method, info, work, keywords)
    del work  # Room for the sorted vectors.
    return hermitian.finish(info, w, rows, exponents)


def _stack(
    method: Method, info: Info, a: Array, which: str, compare: bool, keywords: dict[str, Any]
) -> Any:
    n, not_hermitian = a.shape[-1], []
    shape = a.size // n**2, n, n
    values = np.empty(shape[:2], inputs.REAL_OF[a.dtype])
    vectors = np.empty(shape if keywords["vectors"] else (0, 0, 0), a.dtype)

    def task(piece: slice, info: Info) -> None:
        matrices = stacks.matrices(a, piece)
        work, exponents, disagreeing = hermitian.load_part(matrices, a, which, compare)
        if disagreeing >= 0:
            not_hermitian.append(piece.start + disagreeing)
        w, rows = _solve_stack(method, info, work, keywords)
        hermitian.finish_into(method.name, w, rows, exponents, values[piece], vectors[piece])

    stacks.in_pieces(task, shape, method.stacks, info)
    if not_hermitian:
        hermitian.warn_not_hermitian(np.unravel_index(min(not_hermitian), a.shape[:-2]), 4)
    if not keywords["vectors"]:
        return values.reshape(a.shape[:-1])
    result = EighResult(values.reshape(a.shape[:-1]), vectors.reshape(a.shape).mT)
    result.info = info
    return result


def _solve_stack(
    method: Method, info: Info, stack: Array, keywords: dict[str, Any]
) -> tuple[Array, Array | None]:
    def solve(a: Array) -> tuple[Array, Array | None]:
        returned = method._run(info, (a,), keywords)
        return outputs.eigenpairs(method.name, returned, a.shape[:-1], a.dtype, keywords["vectors"])

    if method.stacks:
        return solve(stack)
    if len(stack) == 1:
        w, rows = solve(stack[0])
        return w[None], None if rows is None else rows[None]
    w = np.empty(stack.shape[:-1], inputs.REAL_OF[stack.dtype])
    for index, a in enumerate(stack):
        w[index], rows = solve(a)
        if rows is not None:
            a[...] = rows
    return w, stack if keywords["vectors"] else None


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
    bounds = _selection_bounds(select, select_range, n)
    method, settings = select_method("eigh_tridiagonal", name, n, real, vectors, options)
    info = Info("eigh_tridiagonal", method.name, trace)
    if n < 2:
        return _selected(hermitian.trivial(info, d, dtype, vectors), select, bounds)
    if exponent := inputs.safe_exponent(inputs.largest_part(d, e), dtype):
        d, e = inputs.times_power_of_two(d, -exponent), inputs.times_power_of_two(e, -exponent)
    returned = method._run(
        info, (d, e if dtype == real else np.abs(e)), {"vectors": vectors, **settings}
    )
    w, rows = outputs.eigenpairs(method.name, returned, (n,), real, vectors)
    if rows is not None:
        rows = (rows if dtype == real else rows * running_phases(e))[None]
    return _selected(hermitian.finish(info, w[None], rows, exponent or None), select, bounds)


def _selection_bounds(select: str, select_range: Any, n: int) -> tuple[Any, Any] | None:
    if select == "a":
        return None
    if select not in ("v", "i"):
        raise ValueError(f"select must be 'a', 'v' or 'i', not {select!r}")
    try:
        low, high = map(operator.index if select == "i" else float, select_range)
    except (TypeError, ValueError) as error:
        kind = "integers" if select == "i" else "numbers"
        raise ValueError(f"select_range must be two {kind}, not {select_range!r}") from error
    if not low <= high or (select == "i" and not 0 <= low <= high < n):
        raise ValueError(f"select_range {select_range!r} is out of order or out of bounds")
    return low, high


def _selected(result: Any, select: str, bounds: tuple[Any, Any] | None) -> Any:
    if bounds is None:
        return result
    w = result.eigenvalues if isinstance(result, EighResult) else result
    low, high = bounds
    keep = np.arange(low, high + 1) if select == "i" else (low < w) & (w <= high)
    if not isinstance(result, EighResult):
        return w[keep]
    part = EighResult(w[keep], result.eigenvectors[:, keep])
    part.info = result.info
    return part
