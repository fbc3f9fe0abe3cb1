"""The singular value decomposition, of full and of bidiagonal matrices."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eigenforge._info import Info
from eigenforge._types import Array
from eigenforge.conventions import inputs, rectangular, stacks
from eigenforge.kernels.phases import bidiagonal_phases
from eigenforge.plugin.declarations import Method, Option
from eigenforge.plugin.selection import select
from eigenforge.plugin.small import find_plan
from eigenforge.problems.hermitian.conventions import from_triangle
from eigenforge.problems.singular import blocks, narrow, small
from eigenforge.problems.singular import conventions as singular
from eigenforge.problems.singular.conventions import Triples
from eigenforge.problems.singular.results import SVDResult
from eigenforge.problems.subsets import singular as subsets
from eigenforge.problems.subsets.subset import of_indices

_FLAG = Option(True, choices=(True, False))


def svd(
    a: ArrayLike,
    full_matrices: bool = True,
    compute_uv: bool = True,
    hermitian: bool = False,
    *,
    subset_by_index: tuple[int, int] | None = None,
    accuracy: str = "absolute",
    method: str = "auto",
    trace: bool = False,
    **options: Any,
) -> Any:
    """The singular value decomposition a = U diag(S) Vh.

    Parameters
    ----------
    a
        A matrix of shape (m, n), or a stack (..., m, n). Let k = min(m, n).
    full_matrices
        Whether U and Vh are square, or of shapes (m, k) and (k, n).
    compute_uv
        False gives S alone, as a plain array.
    hermitian
        As in NumPy: read only the lower triangle of a Hermitian matrix.
    subset_by_index
        (low, high): only the triples from low to high inclusive, counted from the largest. The
        factors are then thin.
    accuracy
        "absolute" gives each value to about ε times the largest. "relative" picks a method that
        gives each to about ε times itself, if scaling the rows or the columns would make the
        matrix well conditioned. "full" gives each to 4ε times itself for any matrix, down to 1e-25
        times the largest.
    method, trace, **options
        As for `eigh`.

    Returns
    -------
    SVDResult
        `U`, `S` descending, and `Vh`, in which each row has its largest entry real and positive.

    See Also
    --------
    svdvals : The values alone.
    svd_bidiagonal : For a bidiagonal matrix.
    pinv, polar : Built on this call.
    error_bounds : Proved bounds on the errors of the values.

    References
    ----------
    Warsaw notes, §4.4; Demmel and Kahan (1990): QR on the bidiagonal form.
    Gu and Eisenstat (1995): divide and conquer.
    Drmač and Veselić (2008): relative accuracy.

    Examples
    --------
    >>> svd([[3, 0], [4, 5]]).S.round(4)
    array([6.7082, 2.2361])
    >>> svd([[1, 1], [0, 1e-100]], accuracy="relative").S
    array([1.41421356e+000, 7.07106781e-101])
    """
    if not type(full_matrices) is type(compute_uv) is type(hermitian) is bool:
        _FLAG.check("full_matrices", full_matrices)
        _FLAG.check("compute_uv", compute_uv)
        _FLAG.check("hermitian", hermitian)
    if hermitian:
        a = inputs.square("a", inputs.matrix("a", a, stacks=True), stacks=True)
        inputs.require_finite("a", np.tril(a))
        a = from_triangle(a, "L")
    if subset_by_index is not None:
        a = inputs.matrix("a", a, stacks=True)
        subset = of_indices("subset_by_index", subset_by_index, min(a.shape[-2:]))
        common = bool(compute_uv), accuracy, method, trace, options
        found = blocks.svd(a, subset, False, *common)
        return subsets.dense(a, subset, *common) if found is None else found
    return _dense(a, bool(full_matrices), bool(compute_uv), accuracy, method, trace, options)


def svdvals(
    a: ArrayLike,
    *,
    subset_by_index: tuple[int, int] | None = None,
    accuracy: str = "absolute",
    method: str = "auto",
    **options: Any,
) -> Array:
    """The singular values of `svd` alone, as a plain array, for less work.

    See Also
    --------
    svd : With the vectors.
    cond, matrix_rank : Built on the values.

    References
    ----------
    Warsaw notes, §4.4; Fernando and Parlett (1994): dqds.

    Examples
    --------
    >>> svdvals([[0, 2], [3, 0]])
    array([3., 2.])
    """
    if options or subset_by_index is not None:  # Some options may be keywords of `svd`.
        options["subset_by_index"] = subset_by_index
        return svd(a, compute_uv=False, accuracy=accuracy, method=method, **options)
    return _dense(a, False, False, accuracy, method, False, options)


def _dense(
    value: Any,
    full: bool,
    vectors: bool,
    accuracy: str,
    name: str,
    trace: bool,
    options: dict[str, Any],
) -> Any:
    a = inputs.matrix("a", value, stacks=True)
    plan = None if options else find_plan("svd", name, a, vectors, accuracy)
    if plan and (result := small.solve(plan, a, full, vectors, trace)) is not None:
        return result
    if (split := blocks.svd(a, None, full, vectors, accuracy, name, trace, options)) is not None:
        return split
    *stack, m, n = a.shape
    if wide := m < n:
        m, n = n, m
    method, settings = select(
        "svd", name, n, a.dtype, vectors, options, accuracy, m if stack else None
    )
    info, keywords = Info("svd", method.name, trace), {"vectors": vectors, **settings}
    is_tree = not (options or (full and vectors)) and narrow.suits(method, m, n)
    if is_tree and (out := narrow.solve(info, a, vectors)):
        return _result(out, stack, wide, info) if vectors else out.values.reshape(*stack, n)
    if stack or method.stacks or n == 0:
        auto = name == "auto" and accuracy == "absolute" and not options
        out = _solve_stack(method, info, a, wide, full, keywords, auto)
        return _result(out, stack, wide, info) if vectors else out.values.reshape(*stack, n)
    work, exponent = rectangular.load(a.T if wide else a, a)
    returned = method._run(info, (work,), keywords)
    del work  # The result is allocated last, when the work is freed.
    if not vectors:
        return singular.sorted_values(method.name, returned, n, inputs.REAL_OF[a.dtype], exponent)
    found = singular.triples(method.name, returned, (m, n), a.dtype, True)
    del returned
    out = singular.allocate(1, m, n, a.dtype, True, full)
    singular.finish(method.name, found, exponent or None, wide, out)
    return _result(out, stack, wide, info)


def _solve_stack(
    method: Method,
    info: Info,
    whole: Array,
    wide: bool,
    full: bool,
    keywords: dict[str, Any],
    auto: bool,
) -> Triples:
    tall, dtype, vectors = whole.mT if wide else whole, whole.dtype, keywords["vectors"]
    shape = math.prod(tall.shape[:-2]), tall.shape[-2], tall.shape[-1]

    def run(piece: slice, info: Info) -> tuple[Triples, Any]:
        work, exponents = singular.load(stacks.matrices(tall, piece), whole)
        found = [
            singular.triples(
                method.name, method._run(info, (a,), keywords), a.shape, dtype, vectors
            )
            for a in ([work] if method.stacks else work)
        ]
        if len(found) == 1:
            return found[0], exponents
        return Triples(*map(np.concatenate, zip(*found, strict=True))), exponents

    if shape[0] == 1 and tall.size:  # The result is allocated last, when the work is freed.
        found, exponents = run(slice(None), info)
        out = singular.allocate(*shape, dtype, vectors, full)
        singular.finish(method.name, found, exponents, wide, out)
        return out
    out = singular.allocate(*shape, dtype, vectors, full)

    def task(piece: slice, info: Info) -> None:
        singular.finish(method.name, *run(piece, info), wide, Triples(*(x[piece] for x in out)))

    if tall.size:
        stacks.in_pieces(task, shape, method.stacks, info, auto)
    else:
        out.left[...] = np.eye(*out.left.shape[1:])
    return out


def _result(out: Triples, stack: list[int], wide: bool, info: Info) -> SVDResult:
    left, values, right = [x.reshape(*stack, *x.shape[1:]) if stack else x[0] for x in out]
    result = SVDResult(right.mT, values, left) if wide else SVDResult(left.mT, values, right)
    result.info = info
    return result


def svd_bidiagonal(
    d: ArrayLike,
    e: ArrayLike,
    *,
    subset_by_index: tuple[int, int] | None = None,
    method: str = "auto",
    trace: bool = False,
    **options: Any,
) -> SVDResult:
    """The SVD of the upper bidiagonal matrix with the diagonal d and, above it, e.

    Parameters
    ----------
    d, e
        n and n - 1 entries, real or complex.
    subset_by_index
        As for `svd`.
    method, trace, **options
        As for `eigh`.

    Returns
    -------
    SVDResult

    See Also
    --------
    svdvals_bidiagonal : The values alone.
    bidiagonalize : The reduction to this form.

    References
    ----------
    Demmel and Kahan (1990): QR on a bidiagonal matrix.
    Gu and Eisenstat (1995): divide and conquer.

    Examples
    --------
    >>> svd_bidiagonal([3, 5], [4]).S.round(4)
    array([6.7082, 2.2361])
    """
    return _bidiagonal(d, e, subset_by_index, True, method, trace, options)


def svdvals_bidiagonal(
    d: ArrayLike,
    e: ArrayLike,
    *,
    subset_by_index: tuple[int, int] | None = None,
    method: str = "auto",
    **options: Any,
) -> Array:
    """The singular values of `svd_bidiagonal` alone; by default each to high relative accuracy.

    See Also
    --------
    svd_bidiagonal : With the vectors.
    svdvals : For a full matrix.

    References
    ----------
    Fernando and Parlett (1994): dqds.

    Examples
    --------
    >>> svdvals_bidiagonal([1, 1e-100], [1])
    array([1.41421356e+000, 7.07106781e-101])
    """
    return _bidiagonal(d, e, subset_by_index, False, method, False, options)


@np.errstate(under="ignore")
def _bidiagonal(
    diagonal: Any,
    above: Any,
    indices: Any,
    vectors: bool,
    name: str,
    trace: bool,
    options: dict[str, Any],
) -> Any:
    d = inputs.vector("d", diagonal)
    n = d.size
    e = inputs.vector("e", above, max(n - 1, 0))
    dtype = np.result_type(d, e) if e.size else d.dtype
    if indices is not None:
        subset = of_indices("subset_by_index", indices, n)
        d, e = d.astype(dtype), e.astype(dtype)
        return subsets.bidiagonal(d, e, subset, vectors, name, trace, options)
    real = inputs.REAL_OF[dtype]
    method, settings = select("svd_bidiagonal", name, n, real, vectors, options)
    info, out = (
        Info("svd_bidiagonal", method.name, trace),
        singular.allocate(1, n, n, dtype, vectors, False),
    )
    if n:
        exponent = inputs.safe_exponent(inputs.largest_part(d, e), dtype)
        d, e = (inputs.times_power_of_two(x.astype(dtype), -exponent) for x in (d, e))
        left, values, right = singular.solve_bidiagonal(
            method, info, np.abs(d), np.abs(e), dtype, vectors, settings
        )
        found = Triples(out.left, values[None], out.right)
        if vectors:
            u_phases, v_phases = bidiagonal_phases(d, e)
            found = Triples((left * u_phases)[None], values[None], (right * v_phases.conj())[None])
        singular.finish(method.name, found, exponent, False, out)
    return _result(out, [], False, info) if vectors else out.values[0]
