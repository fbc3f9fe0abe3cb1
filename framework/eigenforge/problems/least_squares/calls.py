"""Linear least squares."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from eigenforge._info import Info
from eigenforge._types import Array
from eigenforge.conventions import inputs, outputs, stacks
from eigenforge.plugin.declarations import ComposedSolver, Method
from eigenforge.plugin.selection import select
from eigenforge.plugin.small import Plan, find_plan
from eigenforge.problems.least_squares import direct_solvers, tiny_columns
from eigenforge.problems.least_squares.results import LstsqResult
from eigenforge.problems.least_squares.system import System

# x, the sums of squares and the ranks, with the axes of the stack made one.
_Fits = tuple[Array, Array, Array]
_Task = Callable[[tuple[Any, ...]], None]
_UNWEIGHTED, _RANK = np.empty((0, 0)), np.dtype(np.int64)


class _Problem(NamedTuple):
    a: Array
    b: Array
    weights: Array | None
    rcond: float | None
    refine: bool | None
    given: dict[str, Array]
    """a and b in the caller's shapes, for error messages."""


def lstsq(
    a: ArrayLike,
    b: ArrayLike,
    rcond: float | None = None,
    *,
    weights: ArrayLike | None = None,
    refine: bool | None = None,
    method: str = "auto",
    trace: bool = False,
    **options: Any,
) -> LstsqResult:
    """The x that minimises ‖b - a x‖; among several, the shortest.

    Parameters
    ----------
    a
        A matrix of shape (m, n), or a stack (..., m, n).
    b
        One right-hand side (..., m), or several as columns (..., m, p).
    rcond
        Singular values of `a` below this times the largest count as zero. By default the rank is
        decided with the columns scaled to unit length, so that their units do not matter. A
        negative number stands for ε / 2, as in LAPACK.
    weights
        A non-negative weight w for each row: the sum of w |b - a x|² is minimised.
    refine
        Whether to refine x with residuals in doubled precision. By default this is done when the
        conditioning or a large residual could cost some coefficient more than a few digits.
    method, trace, **options
        As for `eigh`. Every `qr` method is a method here.

    Returns
    -------
    LstsqResult
        `x`; `residuals`, always the sum of squares for each right-hand side; `rank`; and
        `singular_values`, or None if the method does not compute them. ``.info.condition``
        estimates the condition number, and ``.info.iterations`` counts the steps of refinement.

    Warns
    -----
    TinyColumnWarning
        If, without `rcond`, x rests on a column as small as the rounding errors of the others.

    See Also
    --------
    StreamingLstsq : For rows that come and go.
    ilstsq : With rows of negative weight.
    qr, pinv : The factorization, and the pseudoinverse.

    References
    ----------
    Businger and Golub (1965): least squares by reflectors.
    Björck (1987): the refinement.
    Powell and Reid (1969); Cox and Higham (1998): weights of very different sizes.

    Examples
    --------
    >>> fit = lstsq([[1, 0], [1, 1], [1, 2]], [1, 2, 4])
    >>> fit.x.round(4), fit.residuals.round(4), fit.rank
    (array([0.8333, 1.5   ]), array([0.1667]), 2)
    """
    a = given_a = inputs.matrix("a", a, stacks=True)
    b = given_b = inputs.as_array("b", b)
    if a.ndim == 2 and 0 < b.ndim <= 2 and len(a) == len(b) and a.dtype is b.dtype:
        one_side = b.ndim == 1  # Nothing to broadcast or convert, which saves a microsecond.
        b = b[:, None] if one_side else b
    else:
        a, b, one_side = inputs.with_sides(a, b)
    if rcond is not None:
        rcond = inputs.rank_tolerance(rcond, a.dtype)
    if weights is not None:
        weights = inputs.weights(weights, a.shape[:-1])
    if refine is not None:
        inputs.flag("refine", refine)
    if not (options or trace) and b.size and (plan := find_plan("lstsq", method, a, True)):
        fits, info, declined = _fit_small(plan, a, b, weights, rcond, refine)
        if not declined:
            return _result(fits, plan.stack, one_side, None, info)
        chosen, settings = plan.method, plan.method._defaults
    else:
        plan, order, count = None, min(a.shape[-2:]), math.prod(a.shape[:-2])
        chosen, settings = select("lstsq", method, order, a.dtype, True, options)
        fits = _new_fits(np.zeros, count, a.shape[-1], b.shape[-1], a.dtype)
        info = Info("lstsq", chosen.name, trace)
    problem = _Problem(a, b, weights, rcond, refine, {"a": given_a, "b": given_b})

    def each(fit: _Task) -> None:
        if plan and plan.stack:
            plan.each_declined(lambda _, index: fit(index), declined, info)
        elif problem.a.shape[-2]:
            stacks.each(fit, problem.a.shape[:-2], info)

    values, tiny = _fit_each(problem, each, chosen, settings, fits, info)
    if tiny:
        where = "a matrix in the stack" if a.ndim > 2 else "a"
        tiny_columns.warn(tiny, max(a.shape[-2:]), a.dtype, where)
    # A kernel for small matrices gives no singular values.
    return _result(fits, a.shape[:-2], one_side, None if plan else values, info)


def _new_fits(new: Callable[..., Array], count: int, n: int, sides: int, dtype: Any) -> _Fits:
    real = inputs.REAL_OF[dtype]
    return new((count, n, sides), dtype), new((count, sides), real), new(count, _RANK)


def _result(
    fits: _Fits, stack: tuple[int, ...], one_side: bool, values: Array | None, info: Info
) -> LstsqResult:
    x, squares, ranks = fits
    if stack:
        (_, n, sides), rank = x.shape, ranks.reshape(stack)
        x = x.reshape(*stack, n) if one_side else x.reshape(*stack, n, sides)
        fields: tuple[Any, ...] = x, squares.reshape(*stack, sides), rank, values
    else:
        fields = x.ravel() if one_side else x[0], squares[0], ranks.item(), values
    result = tuple.__new__(LstsqResult, fields)
    result.info = info
    return result


def _fit_small(
    plan: Plan, a: Array, b: Array, weights: Array | None, rcond: float | None, refine: bool | None
) -> tuple[_Fits, Info, Sequence[int]]:
    """Also returns the indices of the matrices that must go the general way."""
    (count, m, n), sides = plan.shape, b.shape[-1]
    x, squares, ranks = fits = _new_fits(np.empty, count, n, sides, a.dtype)
    b = b if b.flags.carray else np.array(b, order="C")
    b, conditions = b.reshape(count, m, sides) if plan.stack else b[None], np.zeros(count)
    weights = _UNWEIGHTED if weights is None else np.ascontiguousarray(weights).reshape(count, m)
    declined, counts = plan.run(a, b, weights, rcond, refine, x, squares, ranks, conditions)
    info = plan.info(counts)
    info.condition = conditions.item() if count == 1 else float(conditions.max())
    return fits, info, declined


def _fit_each(
    problem: _Problem,
    each: Callable[[_Task], None],
    method: Method,
    settings: dict[str, Any],
    fits: _Fits,
    info: Info,
) -> tuple[Array | None, list[int]]:
    """The general way for `each` matrix. Returns any singular values, and the tiny columns."""
    a, b, weights, rcond, refine, given = problem
    *stack, m, n = a.shape
    x, squares, ranks = (part.reshape((*stack, *part.shape[1:])) for part in fits)
    direct = not isinstance(method, ComposedSolver)
    values = np.zeros((*stack, min(m, n)), squares.dtype)
    tiny: list[int] = []

    def fit(index: tuple[Any, ...]) -> None:
        nonlocal direct
        row_weights = None if weights is None else weights[index]
        system = System(a[index] if n else np.zeros((m, 1), a.dtype), b[index], row_weights)
        if not system.finite:
            for name, array in given.items():
                inputs.require_finite(name, array)
        if direct:
            solution, found = direct_solvers.solve(method, info, system, rcond, refine, settings)
            direct = found is not None
            if found is not None:
                values[index][: len(found)] = found[:n]
        else:
            solution = method._run(info, (system, rcond, refine), settings)
        if np.count_nonzero(np.isfinite(solution[0])) < solution[0].size:
            raise outputs.not_finite(method.name, "x")
        scaled_back, squares[index] = system.unscale(*solution[:2])
        x[index], ranks[index] = scaled_back[:n], solution[2]
        if rcond is None and n:
            tiny.extend(tiny_columns.find(system.column_sizes, 0, m, scaled_back, solution[2]))

    each(fit)
    return values if direct else None, tiny
