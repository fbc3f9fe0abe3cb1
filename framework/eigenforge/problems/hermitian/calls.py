"""Eigenvalues and eigenvectors of dense Hermitian matrices."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eigenforge._info import Info
from eigenforge._types import Array
from eigenforge.conventions import inputs, outputs, stacks
from eigenforge.plugin.declarations import Method
from eigenforge.plugin.registry import registry
from eigenforge.plugin.selection import select as select_method
from eigenforge.plugin.small import find_plan
from eigenforge.problems.definite import calls as definite
from eigenforge.problems.hermitian import blocks, small
from eigenforge.problems.hermitian import conventions as hermitian
from eigenforge.problems.hermitian.results import EighResult
from eigenforge.problems.subsets import hermitian as subsets
from eigenforge.problems.subsets.subset import from_keywords


class _Default(int):
    """A default that can be told from the same number when it is given."""


_FIRST_TYPE = _Default(1)


def eigh(
    a: ArrayLike,
    UPLO: str | ArrayLike | None = None,
    *,
    b: ArrayLike | None = None,
    type: int = _FIRST_TYPE,
    b_rcond: float | None = None,
    subset_by_index: tuple[int, int] | None = None,
    subset_by_value: tuple[float, float] | None = None,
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
        `NotHermitianWarning` if the upper one clearly disagrees. A matrix in this place is `b`.
    b
        A positive definite matrix or stack, for the pencil A x = λ B x. The vectors then have
        Xᴴ B X = I, and ``.info`` has the `condition` and `rank` of B.
    type
        As in SciPy: 2 for A B x = λ x, and 3 for B A x = λ x, where Xᴴ B⁻¹ X = I.
    b_rcond
        B may be singular. Its directions up to this share of ‖B‖ are deflated, and only the finite,
        stable eigenpairs come back.
    subset_by_index, subset_by_value
        (low, high): only the indices from low to high inclusive, or the values in (low, high].
    accuracy
        "absolute" gives each eigenvalue to about ε times the largest. "relative" picks a method
        that gives each to about ε times itself, for a matrix D B D with D diagonal and B well
        conditioned; if it is indefinite, as far as its signed Cholesky factor is. "full" gives
        each to 4ε times itself for any matrix, down to 1e-25 times the largest; not with `b`.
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

    See Also
    --------
    eigvalsh : The values alone.
    eigh_tridiagonal : For a tridiagonal matrix.
    eigh_factored : For a matrix that is given by its factor.
    error_bounds : Proved bounds on the errors of the values.

    References
    ----------
    Kokotec-Lovrek (2020), §7.5, §8 and §9: tridiagonal QR, Jacobi, and divide and conquer.
    Cuppen (1981); Gu and Eisenstat (1995): divide and conquer.
    Singer (1997), §6.3: relative accuracy.
    Ogita and Aishima (2018): full accuracy.
    Davies, Higham and Tisseur (2001); Fix and Heiberger (1972): pencils.

    Examples
    --------
    >>> result = eigh([[2, 1], [1, 2]], method="cuppen")
    >>> result.eigenvalues, result.info.method
    (array([1., 3.]), 'cuppen')
    >>> result.eigenvectors.round(4)
    array([[ 0.7071,  0.7071],
           [-0.7071,  0.7071]])
    >>> eigh([[2, 1], [1, 2]], b=[[4, 0], [0, 4]], subset_by_index=(1, 1)).eigenvalues
    array([0.75])
    """
    if (
        (UPLO is None or isinstance(UPLO, str))
        and b is b_rcond is subset_by_index is subset_by_value is None
        and type is _FIRST_TYPE
    ):
        return _dense(a, UPLO, True, accuracy, method, trace, options)
    further = _given(b, type, b_rcond, subset_by_index, subset_by_value)
    return _further(a, UPLO, True, accuracy, method, trace, options, further)


def eigvalsh(
    a: ArrayLike,
    UPLO: str | ArrayLike | None = None,
    *,
    b: ArrayLike | None = None,
    type: int = _FIRST_TYPE,
    b_rcond: float | None = None,
    subset_by_index: tuple[int, int] | None = None,
    subset_by_value: tuple[float, float] | None = None,
    accuracy: str = "absolute",
    method: str = "auto",
    **options: Any,
) -> Array:
    """The eigenvalues of `eigh` alone, as a plain array, for less work.

    See Also
    --------
    eigh : With the vectors.
    eigvalsh_tridiagonal : For a tridiagonal matrix.

    References
    ----------
    Parlett (1998), chapter 8: tridiagonal QR.
    Cuppen (1981): divide and conquer.

    Examples
    --------
    >>> eigvalsh([[2, 1j], [-1j, 2]])
    array([1., 3.])
    """
    if (
        (UPLO is None or isinstance(UPLO, str))
        and b is b_rcond is subset_by_index is subset_by_value is None
        and type is _FIRST_TYPE
    ):
        return _dense(a, UPLO, False, accuracy, method, False, options)
    further = _given(b, type, b_rcond, subset_by_index, subset_by_value)
    return _further(a, UPLO, False, accuracy, method, False, options, further)


def _given(*values: Any) -> dict[str, Any]:
    names = "b", "type", "b_rcond", "subset_by_index", "subset_by_value"
    pairs = zip(names, values, strict=True)
    return {name: value for name, value in pairs if value is not None and value is not _FIRST_TYPE}


def _further(
    value: Any,
    uplo: Any,
    vectors: bool,
    accuracy: str,
    name: str,
    trace: bool,
    options: dict[str, Any],
    given: dict[str, Any],
) -> Any:
    """With a second matrix or a subset. A method's own option of such a name stays its own."""
    if isinstance(name, str) and (method := registry().table.get(("eigh", name))):
        options = options | {key: given.pop(key) for key in given.keys() & method.options.keys()}
    if isinstance(uplo, list | tuple) or getattr(uplo, "ndim", 0) > 0:
        if "b" in given:
            raise TypeError("b was given twice: in the second position, and by name")
        uplo, given["b"] = None, uplo
    a = inputs.square("a", value, stacks=True)
    common = vectors, accuracy, name, trace, options
    if "b" in given:
        return definite.pencil(a, uplo, *common, **given)
    definite.checked_type(given.get("type", 1))  # As in SciPy, B = I makes the types the same.
    if "b_rcond" in given:
        raise ValueError("b_rcond needs b")
    ranges = given.get("subset_by_index"), given.get("subset_by_value")
    subset = from_keywords(*ranges, a.shape[-1], a.dtype)
    if subset is None:
        return _dense(a, uplo, *common)
    found = blocks.eigh(a, uplo, subset, *common, stacklevel=3)
    return subsets.dense(a, uplo, subset, *common) if found is None else found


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
    plan = None if options else find_plan("eigh", name, a, vectors, accuracy)
    if plan and (result := small.solve(plan, a, uplo, vectors, trace)) is not None:
        return result
    found = blocks.eigh(a, uplo, None, vectors, accuracy, name, trace, options, stacklevel=3)
    if found is not None:
        return found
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
        auto = name == "auto" and accuracy == "absolute" and not options
        return _stack(method, info, a, which, uplo is None, keywords, auto)
    work, exponents = hermitian.load(a, which, uplo is None, stacklevel=3)
    w, rows = _solve_stack(method, info, work, keywords)
    del work  # Room for the sorted vectors.
    return hermitian.finish(info, w, rows, exponents)


def _stack(
    method: Method,
    info: Info,
    a: Array,
    which: str,
    compare: bool,
    keywords: dict[str, Any],
    auto: bool,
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

    stacks.in_pieces(task, shape, method.stacks, info, auto)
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
