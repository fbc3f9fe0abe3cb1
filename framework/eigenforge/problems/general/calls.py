"""Eigenvalues, eigenvectors and the Schur form of general matrices."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from eigenforge._info import Info
from eigenforge._lazy import LazyModule
from eigenforge._types import Array
from eigenforge.conventions import inputs, outputs, rectangular, stacks
from eigenforge.plugin.declarations import ComposedSolver, Method, Option
from eigenforge.plugin.selection import select
from eigenforge.problems.general import conventions as general
from eigenforge.problems.general.results import DominantResult, EigResult, SchurResult

if TYPE_CHECKING:
    from eigenforge.problems.general import schur_form
else:
    schur_form = LazyModule("eigenforge.problems.general.schur_form")

_OUTPUT = Option("real", choices=("real", "complex", "r", "c"))


def eig(
    a: ArrayLike,
    *,
    left: bool = False,
    condition: bool = False,
    method: str = "auto",
    trace: bool = False,
    **options: Any,
) -> EigResult:
    """Eigenvalues and eigenvectors of a square matrix.

    Parameters
    ----------
    a
        A matrix, or a stack of shape (..., n, n).
    left
        Also compute ``.left_eigenvectors``: unit columns y with yᴴ a = λ yᴴ.
    condition
        Also compute those and ``.condition_numbers``, 1 / |yᴴ x|. A change E to the matrix moves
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
        conjugate pairs, the upper one first, and the result is real if there are none.

    Examples
    --------
    >>> eig([[0, -1], [1, 0]]).eigenvalues
    array([0.+1.j, 0.-1.j])
    >>> eig([[1, 100], [0, 2]], condition=True).condition_numbers.round(3)
    array([100.005, 100.005])
    """
    left, condition = inputs.flag("left", left), inputs.flag("condition", condition)
    wanted = {**options, "left": True} if left or condition else options
    info, (w, x, y) = _solve(a, True, method, trace, wanted)
    result = EigResult(w, x)
    result.info, result.left_eigenvectors = info, y
    if condition:
        with np.errstate(divide="ignore", over="ignore", under="ignore"):
            result.condition_numbers = np.maximum(1 / np.abs(np.vecdot(y.mT, x.mT)), 1)
    return result


def eigvals(a: ArrayLike, *, method: str = "auto", **options: Any) -> Array:
    """The eigenvalues of `eig` alone, as a plain array, for less work.

    Examples
    --------
    >>> eigvals([[3, 1], [0, 2]])
    array([2., 3.])
    """
    return _solve(a, False, method, False, options)[1][0]


def _solve(
    value: Any, vectors: bool, name: str, trace: bool, options: dict[str, Any]
) -> tuple[Info, list[Any]]:
    a = inputs.square("a", value, stacks=True)
    *stack, n, _ = a.shape
    method, settings = select("eig", name, n, a.dtype, vectors, options)
    info, left = Info("eig", method.name, trace), settings.get("left", False)
    if n < 2 or a.size == 0:
        inputs.require_finite("a", a)
        ones = (np.ones_like(a) if asked else None for asked in (vectors, left))
        return info, [a.diagonal(0, -2, -1).copy(), *ones]
    if not stack:
        return info, _solve_one(method, info, a, a, vectors, settings)
    found = stacks.each(lambda i: _solve_one(method, info, a[i], a, vectors, settings), stack, info)
    parts = [None if part[0] is None else np.stack(part) for part in zip(*found, strict=True)]
    return info, [None if p is None else p.reshape(*stack, *p.shape[1:]) for p in parts]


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
    a: ArrayLike, output: str = "real", *, method: str = "auto", trace: bool = False, **options: Any
) -> SchurResult:
    """The Schur form a = Z T Zᴴ, with Z unitary.

    Parameters
    ----------
    a
        One square matrix.
    output
        For real input, "real" keeps T real, with a block [[p, q], [r, p]], q r < 0, on the diagonal
        for each conjugate pair; "complex" makes T triangular.
    method, trace, **options
        As for `eigh`.

    Returns
    -------
    SchurResult
        `T` and `Z`. The order of the eigenvalues in T depends on the method.

    Examples
    --------
    >>> T, Z = schur([[1, 2], [-2, 1]])
    >>> T.diagonal(), float(T[0, 1] * T[1, 0])
    (array([1., 1.]), -4.0)
    """
    a = inputs.square("a", a, stacks=False)
    _OUTPUT.check("output", output)
    if output.startswith("c"):
        a = a.astype(np.result_type(a, np.complex64), copy=False)
    chosen, settings = select("schur", method, len(a), a.dtype, True, options)
    info = Info("schur", chosen.name, trace)
    if len(a) < 2:
        inputs.require_finite("a", a)
        t, z = a.copy(), np.ones_like(a)
    else:
        work, exponent = rectangular.load(a, a)
        order = schur_form.balancing.permute(work)[0]
        t, z = schur_form.schur(chosen, info, work, True, settings)
        z = schur_form.unpermuted(z, order, 0)
        if exponent:
            t, z = schur_form.unscaled(t, z, exponent)
    result = SchurResult(t, z)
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
        As for `eigh`.

    Returns
    -------
    DominantResult
        `eigenvalue`, and the unit `eigenvector` with its largest entry real and positive.

    Raises
    ------
    ConvergenceError
        If no one eigenvalue is clearly the largest.

    Examples
    --------
    >>> value, vector = dominant_eig([[2, 1], [1, 2]])
    >>> print(value.round(12), vector.round(4))
    3.0 [0.7071 0.7071]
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
