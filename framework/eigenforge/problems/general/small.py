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
    for i in declined:
        one = a[np.unravel_index(i, plan.stack)]
        values, *sides = general_way(info, one)
        w[i] = _usual_values(plan, one, values, *sides) if left else values
        is_real = is_real and values.dtype.kind == "f"
        for rows, columns in zip((x, y), sides, strict=True):
            if columns is not None:
                rows[i] = columns.T
    if is_real and not np.count_nonzero(w.imag):
        w, x, y = w.real.copy(), x.real.copy() if vectors else x, y.real.copy() if left else y
    shape = a.shape
    right = x.reshape(shape).mT if vectors else None
    return info, [w.reshape(shape[:-1]), right, y.reshape(shape).mT if left else None]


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
