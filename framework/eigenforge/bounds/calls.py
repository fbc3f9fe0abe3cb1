"""`error_bounds`: reading a result, and measuring its values against their enclosures."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from eigenforge._errors import suggest
from eigenforge._lazy import LazyModule
from eigenforge._types import Array
from eigenforge.bounds.rounding import Enclosure, narrowed_up, up
from eigenforge.conventions import inputs, measures
from eigenforge.problems.hermitian import conventions as hermitian
from eigenforge.problems.subsets.subset import of_indices

if TYPE_CHECKING:
    from eigenforge.bounds import enclosing
    from eigenforge.conventions import passes
else:
    enclosing = LazyModule("eigenforge.bounds.enclosing")
    passes = LazyModule("eigenforge.conventions.passes")

# The calls whose results have bounds, and whether their values are singular values.
CALLS = {"eigh": False, "eigvalsh": False, "svd": True, "svdvals": True}
_PARTS = {"eigh": ("eigenvalues", "eigenvectors"), "svd": ("U", "S", "Vh")}


def error_bounds(
    result: Any,
    a: ArrayLike,
    problem: str | None = None,
    *,
    UPLO: str | None = None,
    subset_by_index: tuple[int, int] | None = None,
) -> Array:
    """Proved bounds on the errors of Hermitian eigenvalues or of singular values.

    They include all rounding and underflow, and hold however bad the result is.

    Parameters
    ----------
    result
        What `eigh`, `eigvalsh`, `svd` or `svdvals` returned, here or in another library. Without
        all the vectors, the matrix is solved again.
    a
        The matrix, or the stack.
    problem
        The name of that call. It is needed when `result` has no `.info`.
    UPLO
        The triangle of a Hermitian matrix to read. By default it is the one that `result.info`
        names, or else the lower one.
    subset_by_index
        (low, high), if the result holds only those indices and `result.info` does not say so.

    Returns
    -------
    Array
        r, shaped like the values: the i-th exact value lies within r[i] of the i-th given one.
        Eigenvalues are counted from the smallest, and singular values from the largest.

    See Also
    --------
    accuracy : The backward error, for any call.
    eigh, svd : Their ``accuracy="full"`` gives values with the narrowest bounds.

    References
    ----------
    Parlett (1998), chapters 10 and 11: bounds from residuals and gaps.

    Examples
    --------
    >>> import eigenforge as ef
    >>> hilbert = 1 / (1 + np.add.outer(np.arange(13), np.arange(13)))
    >>> result = ef.eigh(hilbert, accuracy="full")
    >>> bool((error_bounds(result, hilbert) < 1e-15 * abs(result.eigenvalues)).all())
    True
    >>> error_bounds([1.0, 3.5], [[2, 1], [1, 2]], "eigvalsh").round(9)
    array([0. , 0.5])
    """
    info = getattr(result, "info", None)
    if problem is None:
        if not hasattr(info, "problem"):
            raise TypeError("result has no .info, so name its call, as in problem='eigvalsh'")
        problem = result.info.problem
    if problem not in CALLS:
        raise ValueError(f"there are no bounds for {problem!r}; {suggest(problem, list(CALLS))}")
    singular = CALLS[problem]
    matrices = (inputs.matrix if singular else inputs.square)("a", a, stacks=True)
    _require_exact(a, matrices)
    which = hermitian.triangle(getattr(info, "triangle", None) if UPLO is None else UPLO)
    part = _part(subset_by_index, getattr(info, "subset", None), min(matrices.shape[-2:]), singular)
    values, vectors = _unpacked(result, problem, matrices.shape, part.stop - part.start)
    eps = max(inputs.EPSILON[x.dtype] for x in (values, *vectors))
    bounds, ascending = np.empty(values.shape, values.dtype), slice(None, None, 1 - 2 * singular)
    with np.errstate(all="ignore"):
        for index in np.ndindex(matrices.shape[:-2]) if values.size else ():
            matrix = _loaded(matrices[index], matrices, singular, which)
            given = values[index][ascending].astype(np.float64)
            ranks = np.argsort(given, kind="stable")
            sides = _sides([x[index].T[ascending] for x in vectors], ranks, matrix)
            enclosure = enclosing.enclose(matrix, given[ranks], part, sides, singular, eps)
            distances = _distances(given, ranks, enclosure)
            bounds[index] = narrowed_up(distances[ascending], values.dtype)
    return bounds


def _require_exact(given: Any, converted: Array) -> None:
    """Large integers and fractions are rounded when they are read, which no bound would cover."""
    original = np.asarray(given)
    if original.dtype.kind not in "iuO" or original.shape != converted.shape:
        return
    doubtful = (np.abs(converted) >= 2**53) | (original.dtype.kind == "O")
    if (original[doubtful].astype(object) != converted[doubtful].astype(object)).any():
        raise ValueError(
            f"a has entries that {converted.dtype} cannot hold exactly; convert it first, and the "
            "bounds will be those of the rounded matrix"
        )


def _part(indices: Any, subset: Any, count: int, singular: bool) -> slice:
    """The places of the given values among all of them, counted from the smallest."""
    if indices is None:
        if subset is None or subset.by_value:
            return slice(0, count)
        indices = subset.low, subset.high
    low, high, _ = of_indices("subset_by_index", indices, count)
    return slice(count - 1 - high, count - low) if singular else slice(low, high + 1)


def _unpacked(
    result: Any, problem: str, shape: tuple[int, ...], count: int
) -> tuple[Array, list[Array]]:
    """The values, and any vectors as columns: [V], or [conj(V), U] for singular values."""
    (*stack, m, n), vectors = shape, []
    # `svd` gives a plain array without `compute_uv`, and SciPy's `eigh` with `eigvals_only`.
    if problem in _PARTS and not isinstance(result, np.ndarray):
        names = _PARTS[problem]
        if not isinstance(result, tuple | list) or len(result) != len(names):
            raise ValueError(f"a result of {problem} must be ({', '.join(names)})")
        parts = [inputs.as_array(*named) for named in zip(names, result, strict=True)]
        if problem == "eigh":
            result, *vectors = parts
        else:
            u, result, vh = parts
            vectors = [np.atleast_2d(vh).mT[..., :count], np.atleast_2d(u)[..., :count]]
    values = inputs.real_part("values", inputs.as_array("values", result))
    if values.shape != (*stack, count):
        raise ValueError(
            f"result has values of shape {values.shape}, where {(*stack, count)} is needed; "
            "for a part of the spectrum, give its subset_by_index"
        )
    for columns, length in zip(vectors, (n, m), strict=False):
        measures.require_shape("vectors", columns, (*stack, length, count))
    return values, vectors


def _loaded(a: Array, whole: Array, singular: bool, which: str) -> Array:
    """An exact copy in double precision: of a Hermitian matrix, or C-ordered and tall."""
    work = np.array(a.T if len(a) < a.shape[1] else a, inputs.DOUBLE_OF[a.dtype], order="C")
    if not singular:
        passes.mirror_triangle(work[None], which == "U", False, inputs.SAFE_SIZE[work.dtype])
    if not np.isfinite(work).all():
        read = whole if singular else np.triu(whole) if which == "U" else np.tril(whole)
        inputs.require_finite("a", read)
    return work


def _sides(rows: list[Array], ranks: Array, a: Array) -> list[Array]:
    """[Vᴴ] or [Vᴴ, Uᴴ] of the loaded matrix, by ascending value; none if they cannot serve."""
    if not rows or len(ranks) < a.shape[1] or not all(np.can_cast(x.dtype, a.dtype) for x in rows):
        return []
    rows.sort(key=lambda x: x.shape[1])  # A wide matrix was transposed, which swaps the two.
    in_order = (np.diff(ranks) == 1).all()
    *others, last = (x if in_order else x[ranks] for x in rows)
    return [np.ascontiguousarray(x, a.dtype) for x in (*others, last.conj())]


def _distances(values: Array, ranks: Array, enclosure: Enclosure) -> Array:
    """Values that are out of order get bounds that hold both as they stand and once sorted."""
    low, high = enclosure
    distances = np.maximum(values - low, high - values)
    in_order = values[ranks]
    distances[ranks] = np.maximum(distances[ranks], np.maximum(in_order - low, high - in_order))
    return np.where(np.isnan(distances), np.inf, np.where(distances == 0, 0.0, up(distances)))
