"""Small matrices, and stacks of them, by a method's own kernel for the whole problem."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from eigenforge._info import Info
from eigenforge._pool import serial_blas
from eigenforge._types import Array
from eigenforge.conventions.inputs import COMPLEX_OF
from eigenforge.plugin.small import Plan, find_plan
from eigenforge.problems.general.results import EigResult

# Up to this order BLAS does not think of threads, and it would be slow to forbid them.
_BLAS_IS_SERIAL_UP_TO = 16
_UNWANTED = {dtype: np.empty((0, 0, 0), wide) for dtype, wide in COMPLEX_OF.items()}

# (the Info to add to, one matrix) -> its values, right and left vectors
GeneralWay = Callable[[Info, Array], Sequence[Any]]


def solve(
    plan: Plan, a: Array, vectors: bool, left: bool, general_way: GeneralWay
) -> tuple[Info, list[Any]]:
    """The `.info`, with the values and the right and left vectors, which may be None."""
    n, unwanted, is_real = a.shape[-1], _UNWANTED[a.dtype], a.dtype.kind == "f"
    w = np.empty((plan.count, n), unwanted.dtype)
    x = np.empty((plan.count, n, n), unwanted.dtype) if vectors else unwanted
    y = np.empty_like(x) if left else unwanted
    if n <= _BLAS_IS_SERIAL_UP_TO:
        declined, counts = plan.run(a, w, x, y)
    else:
        with serial_blas():
            declined, counts = plan.run(a, w, x, y)
    info = plan.info(counts)
    if declined:
        is_real &= _solve_declined(plan, a, declined, general_way, info, w, x, y)
    if is_real and not np.count_nonzero(w.imag):
        w, x, y = w.real.copy(), x.real.copy() if vectors else x, y.real.copy() if left else y
    shape = a.shape
    right = x.reshape(shape).mT if vectors else None
    return info, [w.reshape(shape[:-1]), right, y.reshape(shape).mT if left else None]


def _solve_declined(
    plan: Plan, a: Array, declined: Sequence[int], way: GeneralWay, info: Info, *parts: Array
) -> bool:
    """Fill in their values and rows. Returns whether all those are real."""
    w, x, y = parts

    def solve_one(i: int, index: tuple[Any, ...]) -> bool:
        one = a[index]
        values, right, left = way(info, one)
        w[i] = values if left is None else _usual_values(plan, one, values, right, left)
        for rows, columns in ((x, right), (y, left)):
            if columns is not None:
                rows[i] = columns.T
        return bool(values.dtype.kind == "f")

    return all(plan.each_declined(solve_one, declined, info))


def _usual_values(plan: Plan, a: Array, values: Array, right: Array, left: Array) -> Array:
    """Those of a call without left vectors, if they suit these vectors too; otherwise `values`.

    The kernel may have declined for the left vectors alone, which should not change the values.
    """
    from eigenforge.problems.general import accuracy, repair  # They are slow to import.

    w, unwanted = np.empty((1, len(a)), COMPLEX_OF[a.dtype]), _UNWANTED[a.dtype]
    alone = find_plan("eig", plan.method.name, a, False)
    with serial_blas():
        if alone is None or alone.run(a, w, unwanted, unwanted)[0]:
            return values
    result = EigResult(w[0], right)
    result.left_eigenvectors = left
    same_pairs = a.dtype.kind == "c" or np.array_equal(np.sign(w[0].imag), np.sign(values.imag))
    with np.errstate(all="ignore"):
        suits = same_pairs and accuracy.eig(result, a).residual <= repair.ACCEPTABLE
    return w[0] if suits else values
