"""`eigh` of small matrices, by a method's `SmallKernel`."""

from typing import Any

import numpy as np

from eigenforge._types import Array
from eigenforge.conventions.inputs import REAL_OF
from eigenforge.plugin.small import NOT_WANTED, Plan
from eigenforge.problems.hermitian import conventions as hermitian
from eigenforge.problems.hermitian.results import EighResult


def solve(plan: Plan, a: Array, uplo: Any, vectors: bool, trace: bool) -> Any:
    """The result; or None if the general path has to look at the input, mostly to refuse it."""
    if trace and plan.history is None:
        return None
    count, n, dtype = plan.count, plan.shape[2], a.dtype
    which = "L" if uplo is None else hermitian.triangle(uplo)
    w = np.empty((count, n), REAL_OF[dtype])
    vt = np.empty(plan.shape, dtype) if vectors else NOT_WANTED[dtype]
    declined, counts = plan.run(a, w, vt, which == "U", uplo is None)
    if declined:
        if uplo is not None or not np.isfinite(a).all():
            return None
        # If the lower triangles will do, the only fault was that the upper ones differ.
        still_declined, counts = plan.run(a, w, vt, False, False)
        if still_declined:
            return None
        hermitian.warn_not_hermitian(np.unravel_index(declined[0], plan.stack), stacklevel=4)
    values = w.reshape(a.shape[:-1]) if plan.stack else w[0]
    if not vectors:
        return values
    result = tuple.__new__(EighResult, (values, vt.reshape(a.shape).mT if plan.stack else vt[0].T))
    result.info = info = plan.info(counts)
    info.triangle = which
    if trace:
        plan.trace(info, a, w, vt, which == "U", False)
    return result
