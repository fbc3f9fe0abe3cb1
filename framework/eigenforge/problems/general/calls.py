"""Eigenvalues, eigenvectors and the Schur form of general matrices."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from eigenforge._info import Info
from eigenforge._lazy import LazyModule
from eigenforge._types import Array
from eigenforge.conventions import inputs, outputs, rectangular, stacks
from eigenforge.plugin.declarations import ComposedSolver, Method
from eigenforge.plugin.selection import select
from eigenforge.plugin.small import find_plan
from eigenforge.problems.general import blocks, regions, small
from eigenforge.problems.general import conventions as general
from eigenforge.problems.general.results import (
    DominantResult,
    EigResult,
    SchurResult,
    SortedSchurResult,
)
from eigenforge.problems.pencils import calls as pencils

if TYPE_CHECKING:
    from eigenforge.problems.general import ordering, schur_form
else:
    ordering = LazyModule("eigenforge.problems.general.ordering")
    schur_form = LazyModule("eigenforge.problems.general.schur_form")

_ONLY_LEFT = {"left": True}


def eig(
    a: ArrayLike,
    b: ArrayLike | None = None,
    *,
    homogeneous_eigvals: bool = False,
    left: bool = False,
    condition: bool = False,
    method: str = "auto",
    trace: bool = False,
    **options: Any,
) -> EigResult:
    """Eigenvalues and eigenvectors of a square matrix, or of the pencil a x = λ b x.

    Parameters
    ----------
    a
        A matrix, or a stack of shape (..., n, n).
    b
        The second matrix of a pencil, or a stack; it may be singular. The methods are then those
        of `qz`. None stands for the identity.
    homogeneous_eigvals
        Give each eigenvalue as a pair (α, β) with λ = α / β, in an array of shape (..., 2, n).
    left
        Also compute ``.left_eigenvectors``: unit columns y with yᴴ a = λ yᴴ b.
    condition
        Also compute those and ``.condition_numbers``, 1 / |yᴴ b x|. A change E to `a` moves
        a simple eigenvalue by at most about that times ‖E‖.
    method, trace
        As for `eigh`.
    **options
        The method's own keywords. ``balance=True`` or ``False`` forces scaling on or off; by
        default it is kept only where the result proves accurate.

    Returns
    -------
    EigResult
        `eigenvalues` by increasing real part, and unit `eigenvectors` as columns, each with its
        largest entry real and positive. For real input, complex eigenvalues come in exact
        conjugate pairs, the upper one first, and the result is real if there are none. A pencil's
        infinite eigenvalues come last.

    Warns
    -----
    SingularPencilWarning
        If a - λ b is singular for every λ. An eigenvalue 0 / 0 is NaN.

    See Also
    --------
    eigvals : The values alone.
    eigh : For a Hermitian matrix.
    schur, qz : Unitary bases, also where the eigenvectors are nearly dependent.

    References
    ----------
    Kokotec-Lovrek (2020), §7; Francis (1961): the QR iteration.
    Braman, Byers and Mathias (2002): many shifts, and aggressive early deflation.
    Watkins (2006): when balancing does harm.
    Moler and Stewart (1973): pencils.

    Examples
    --------
    >>> eig([[0, -1], [1, 0]]).eigenvalues
    array([0.+1.j, 0.-1.j])
    >>> eig([[1, 100], [0, 2]], condition=True).condition_numbers.round(3)
    array([100.005, 100.005])
    >>> eig([[2, 1], [1, 1]], [[1, 0], [0, 0]]).eigenvalues.round(12)
    array([ 1., inf])
    """
    homogeneous = inputs.flag("homogeneous_eigvals", homogeneous_eigvals)
    left, condition = inputs.flag("left", left), inputs.flag("condition", condition)
    wanted = options
    if left or condition:
        wanted = options | _ONLY_LEFT if options else _ONLY_LEFT
    if b is None:
        info, (w, x, y) = _solve(a, True, method, trace, wanted)
        w, numbers = _over_ones(w) if homogeneous else w, None
        if condition:
            with np.errstate(divide="ignore", over="ignore", under="ignore"):
                numbers = np.maximum(1 / np.abs(np.vecdot(y.mT, x.mT)), 1)
    else:
        info, (w, x, y, numbers) = pencils.eigenpairs(
            a, b, method, trace, wanted, vectors=True, homogeneous=homogeneous, condition=condition
        )
    result = EigResult(w, x)
    result.info, result.left_eigenvectors, result.condition_numbers = info, y, numbers
    return result


def eigvals(
    a: ArrayLike,
    b: ArrayLike | None = None,
    *,
    homogeneous_eigvals: bool = False,
    method: str = "auto",
    **options: Any,
) -> Array:
    """The eigenvalues of `eig` alone, as a plain array, for less work.

    See Also
    --------
    eig : With the vectors.
    dominant_eig : Only the largest, also of a sparse matrix.

    References
    ----------
    Kokotec-Lovrek (2020), §7; Francis (1961): the QR iteration.

    Examples
    --------
    >>> eigvals([[3, 1], [0, 2]])
    array([2., 3.])
    """
    homogeneous = inputs.flag("homogeneous_eigvals", homogeneous_eigvals)
    if b is not None:
        return pencils.eigenpairs(
            a, b, method, False, options, vectors=False, homogeneous=homogeneous
        )[1][0]
    w = _solve(a, False, method, False, options)[1][0]
    return _over_ones(w) if homogeneous else w


def _over_ones(w: Array) -> Array:
    return np.stack([w, np.ones_like(w)], axis=-2)


def _solve(
    value: Any, vectors: bool, name: str, trace: bool, options: dict[str, Any]
) -> tuple[Info, list[Any]]:
    a = inputs.square("a", value, stacks=True)
    is_plain = not trace and (not options or options is _ONLY_LEFT)
    if is_plain and (plan := find_plan("eig", name, a, vectors)):

        def general_way(info: Info, one: Array) -> list[Any]:
            method, settings = select("eig", name, len(one), a.dtype, vectors, options)
            return _solve_one(method, info, one, a, vectors, settings)

        return small.solve(plan, a, vectors, bool(options), general_way)
    if (split := blocks.eig(a, vectors, name, trace, options)) is not None:
        return split
    *stack, n, _ = a.shape
    method, settings = select("eig", name, n, a.dtype, vectors, options)
    info, left = Info("eig", method.name, trace), settings.get("left", False)
    if n < 2 or a.size == 0:
        inputs.require_finite("a", a)
        ones = (np.ones_like(a) if asked else None for asked in (vectors, left))
        return info, [a.diagonal(0, -2, -1).copy(), *ones]
    if not stack:
        return info, _solve_one(method, info, a, a, vectors, settings)
    found: list[Any] = [None] * math.prod(stack)

    def solve_piece(piece: slice, own: Info) -> None:
        matrices = stacks.matrices(a, piece)
        found[piece] = [_solve_one(method, own, one, a, vectors, settings) for one in matrices]

    stacks.in_pieces(solve_piece, (len(found), n, n), False, info, is_plain and name == "auto")
    return info, general.stacked(found, stack)


def _solve_one(
    method: Method, info: Info, a: Array, whole: Array, vectors: bool, settings: dict[str, Any]
) -> list[Any]:
    work, exponent = rectangular.load(a, whole)
    returned = method._run(info, (work,), {"vectors": vectors, **settings})
    del work
    if not isinstance(method, ComposedSolver):
        returned = general.eigenpairs(method.name, returned, len(a), a.dtype, vectors)
    w, right, left = returned
    return general.finish(method.name, w, right, left, a.dtype, exponent)


def schur(
    a: ArrayLike,
    output: str = "real",
    *,
    sort: regions.Sort = None,
    method: str = "auto",
    trace: bool = False,
    **options: Any,
) -> Any:
    """The Schur form a = Z T Zᴴ, with Z unitary.

    Parameters
    ----------
    a
        One square matrix.
    output
        For real input, "real" keeps T real, with a block [[p, q], [r, p]], q r < 0, on the diagonal
        for each conjugate pair; "complex" makes T triangular.
    sort
        The eigenvalues to put first: "lhp" for real part < 0, "rhp" for ≥ 0, "iuc" for modulus
        ≤ 1, "ouc" for > 1; or a function of one complex eigenvalue, or of its real and imaginary
        parts. Half of a conjugate pair brings the other.
    method, trace, **options
        As for `eigh`.

    Returns
    -------
    SchurResult
        `T` and `Z`. The order of the eigenvalues in T depends on the method. With `sort` it is a
        `SortedSchurResult`, where `sdim`, the number of chosen eigenvalues, follows.

    Raises
    ------
    ReorderingError
        If two eigenvalues cannot change places without a large error.

    See Also
    --------
    eig : Eigenvectors instead.
    hessenberg : The first step.
    qz : For a pencil.

    References
    ----------
    Kokotec-Lovrek (2020), §7; Francis (1961): the QR iteration.
    Bai and Demmel (1993); Kressner (2006): reordering.

    Examples
    --------
    >>> T, Z = schur([[1, 2], [-2, 1]])
    >>> T.diagonal(), float(T[0, 1] * T[1, 0])
    (array([1., 1.]), -4.0)
    >>> T, Z, sdim = schur([[1, 5], [0, -2]], sort="lhp")
    >>> T.diagonal(), sdim
    (array([-2.,  1.]), 1)
    """
    a = general.in_output_dtype(inputs.square("a", a, stacks=False), output)
    regions.check(sort)
    if (split := blocks.schur(a, sort, method, trace, options)) is not None:
        return split
    chosen, settings = select("schur", method, len(a), a.dtype, True, options)
    info = Info("schur", chosen.name, trace)
    if len(a) < 2:
        inputs.require_finite("a", a)
        t, z, exponent = a.copy(), np.ones_like(a), 0
    else:
        work, exponent = rectangular.load(a, a)
        t, z = schur_form.permuted_schur(chosen, info, work, settings)
    if sort is not None:
        z, sdim = ordering.sort_schur_form(t, z, exponent, sort)
    if exponent:
        t, z = schur_form.unscaled(t, z, exponent)
    result = SchurResult(t, z) if sort is None else SortedSchurResult(t, z, sdim)
    result.info = info
    return result


def dominant_eig(
    a: Any, *, method: str = "auto", trace: bool = False, **options: Any
) -> DominantResult:
    """The eigenvalue of largest modulus, and its eigenvector.

    Parameters
    ----------
    a
        A square array, a SciPy sparse matrix or a `LinearOperator`. It is never made dense.
    method, trace, **options
        As for `eigh`. The default method, `power`, takes `tolerance`, `max_iterations` and `v0`: a
        starting vector of length n and any scale, not zero, and real if `a` is.

    Returns
    -------
    DominantResult
        `eigenvalue`, and the unit `eigenvector` with its largest entry real and positive.

    Raises
    ------
    ConvergenceError
        If no one eigenvalue is clearly the largest.

    See Also
    --------
    eig : All the eigenvalues of a dense matrix.
    eigh : Those of a Hermitian one, or with `subset_by_index` only the largest.

    References
    ----------
    Kokotec-Lovrek (2020), §10.1.

    Examples
    --------
    >>> value, vector = dominant_eig([[2, 1], [1, 2]])
    >>> print(value.round(12), vector.round(4))
    3.0 [0.7071 0.7071]
    >>> dominant_eig([[2, 1], [1, 2]], v0=vector).info.iterations < 10
    True
    """
    operator, dtype, exponent = general.load_operator(a)
    n = operator.shape[0]
    chosen, settings = select("dominant_eig", method, n, dtype, True, options)
    info = Info("dominant_eig", chosen.name, trace)
    returned = chosen._run(info, (operator,), settings)
    value, vector = outputs.unpack(chosen.name, returned, "eigenvalue", "eigenvector")
    value = outputs.finite_array(chosen.name, "eigenvalue", value, (), dtype).reshape(1)
    vector = outputs.array(chosen.name, "eigenvector", vector, (n,), dtype)
    vector = general.arranged(chosen.name, vector[None], np.zeros(1, np.intp))[:, 0]
    result = DominantResult(outputs.unscaled("the eigenvalue", value, exponent)[0], vector)
    result.info = info
    return result
