"""Linear least squares."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eigenforge._info import Info
from eigenforge._types import Array
from eigenforge.conventions import inputs, outputs, stacks
from eigenforge.plugin.declarations import ComposedSolver, Method
from eigenforge.plugin.registry import registry
from eigenforge.plugin.selection import select
from eigenforge.plugin.small import Plan, find_plan
from eigenforge.problems.least_squares import tiny_columns
from eigenforge.problems.least_squares.results import LstsqResult
from eigenforge.problems.least_squares.system import System

_UNWEIGHTED = np.empty((0, 0))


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
    given_a, given_b = inputs.matrix("a", a, stacks=True), inputs.as_array("b", b)
    a, b, one_side = inputs.with_sides(given_a, given_b)
    *stack, m, n = a.shape
    rcond = inputs.rank_tolerance(rcond, a.dtype)
    if weights is not None:
        weights = inputs.weights(weights, (*stack, m))
    if refine is not None:
        inputs.flag("refine", refine)
    plan = None if options or trace or not b.size else find_plan("lstsq", method, a, True)
    if plan:
        x, squares, info, declined = _fit_small(plan, a, b, weights, rcond, refine)
        if not (stack or declined):
            return _result(x[:, 0] if one_side else x, squares, m if m < n else n, None, info)
        chosen, settings = plan.method, plan.method._defaults
        ranks = np.full(stack, min(m, n), np.int64)
    else:
        chosen, settings = select("lstsq", method, min(m, n), a.dtype, True, options)
        info, ranks = Info("lstsq", chosen.name, trace), np.zeros(stack, np.int64)
        x = np.zeros((*stack, n, b.shape[-1]), a.dtype)
        squares = np.zeros((*stack, b.shape[-1]), inputs.REAL_OF[a.dtype])
    direct = not isinstance(chosen, ComposedSolver)
    values = np.zeros((*stack, min(m, n)), squares.dtype)
    tiny: list[int] = []

    def fit(index: tuple[Any, ...]) -> None:
        nonlocal direct
        row_weights = None if weights is None else weights[index]
        problem = a[index] if n else np.zeros((m, 1), a.dtype), b[index], row_weights
        system = System(*problem)
        if not system.finite:
            inputs.require_finite("a", given_a)
            inputs.require_finite("b", given_b)
        if direct:
            solution, found = _solve_directly(chosen, info, system, rcond, refine, settings)
            direct = found is not None
            if found is not None:
                values[index][: len(found)] = found[:n]
        else:
            solution = chosen._run(info, (system, rcond, refine), settings)
        if np.count_nonzero(np.isfinite(solution[0])) < solution[0].size:
            raise outputs.not_finite(chosen.name, "x")
        scaled_back, squares[index] = system.unscale(*solution[:2])
        x[index], ranks[index] = scaled_back[:n], solution[2]
        if rcond is None and n:
            tiny.extend(tiny_columns.find(system.column_sizes, 0, m, scaled_back, solution[2]))

    if plan and declined:
        plan.each_declined(lambda _, index: fit(index), declined, info)
    elif m and not plan:
        stacks.each(fit, stack, info)
    if tiny:
        tiny_columns.warn(tiny, max(m, n), a.dtype, "a matrix in the stack" if stack else "a")
    rank = ranks if stack else int(ranks)
    with_values = direct and not plan  # A kernel for small matrices gives none.
    return _result(
        x[..., 0] if one_side else x, squares, rank, values if with_values else None, info
    )


def _result(x: Array, squares: Array, rank: Any, values: Array | None, info: Info) -> LstsqResult:
    result = tuple.__new__(LstsqResult, (x, squares, rank, values))
    result.info = info
    return result


def _fit_small(
    plan: Plan, a: Array, b: Array, weights: Array | None, rcond: float | None, refine: bool | None
) -> tuple[Array, Array, Info, Sequence[int]]:
    """x, the sums of squares, and the indices of the matrices that must go the general way."""
    count, stack, dtype, n, (m, sides) = plan.count, plan.stack, a.dtype, a.shape[-1], b.shape[-2:]
    x, squares = np.empty((count, n, sides), dtype), np.empty((count, sides), inputs.REAL_OF[dtype])
    b, conditions = inputs.for_kernel(b, dtype).reshape(count, m, sides), np.zeros(count)
    weights = _UNWEIGHTED if weights is None else np.ascontiguousarray(weights).reshape(count, m)
    declined, counts = plan.run(a, b, weights, rcond, refine, x, squares, conditions)
    info = plan.info(counts)
    if not stack:
        info.condition = conditions.item()
        return x[0], squares[0], info, declined
    info.condition = float(conditions.max())
    return x.reshape(*stack, n, sides), squares.reshape(*stack, sides), info, declined


def _solve_directly(
    method: Method,
    info: Info,
    system: System,
    rcond: float | None,
    refine: bool | None,
    settings: dict[str, Any],
) -> tuple[tuple[Array, Array, int], Array | None]:
    """Run a solver of the `lstsq` problem itself, and leave to QR what it cannot know.

    That is refinement, and whether a lower rank is only due to the units of the columns.
    """
    n, dtype, scales = system.n, system.dtype, system.column_scales
    with np.errstate(under="ignore"):
        a, b = (system.augmented[:, :n] * scales).astype(dtype), system.augmented[:, n:]
    count = b.shape[1]
    tolerance = system.default_tolerance if rcond is None else rcond
    sides = b.copy() if count else np.zeros((len(a), 1), dtype)
    returned = method._run(info, (a, sides), {"rcond": tolerance, **settings})
    x, rank, values = outputs.unpack(method.name, returned, "x", "rank", "singular_values")
    x = outputs.array(method.name, "x", x, (n, sides.shape[1]), dtype)[:, :count]
    if values is not None:
        real = inputs.REAL_OF[dtype]
        values = outputs.array(method.name, "singular_values", values, (min(a.shape),), real)
        condition = float(values[0] / values[rank - 1]) if rank else math.inf
        info.condition = max(info.condition or 0.0, condition)
        exponent = system.exponents[:n].max() + system.weight_exponent
        values = outputs.unscaled("the singular values", values, exponent)
    if refine or (rcond is None and rank < min(a.shape)):
        table = registry().composed
        by_qr = table.get(("lstsq", method.name)) or table["lstsq", "householder"]
        return by_qr._run(info, (system, rcond, refine), by_qr._settings(dtype, {})), values
    x = (x * scales[:, None]).astype(dtype)
    return (x, system.residual_norms(x), int(rank)), values
