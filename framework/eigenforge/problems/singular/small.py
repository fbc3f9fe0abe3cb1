"""`svd` of small matrices, by a method's `SmallKernel`."""

from typing import Any

import numpy as np

from eigenforge._types import Array
from eigenforge.conventions.inputs import REAL_OF
from eigenforge.plugin.small import NOT_WANTED, Plan
from eigenforge.problems.singular.results import SVDResult

# Beyond this order, a kernel's working copy of a square factor would add much to the memory.
_FULL_UP_TO = 512


def solve(plan: Plan, a: Array, full: bool, vectors: bool, trace: bool) -> Any:
    """The result; or None if the general path has to look at the input, mostly to refuse it."""
    if trace and plan.history is None:
        return None
    (count, m, n), stack, dtype = plan.shape, plan.stack, a.dtype
    if vectors and full and (m > _FULL_UP_TO or n > _FULL_UP_TO):
        return None
    k = m if m < n else n
    s = np.empty((count, k), REAL_OF[dtype])
    if vectors:
        ut = np.empty((count, m if full else k, m), dtype)
        vh = np.empty((count, n if full else k, n), dtype)
    else:
        ut = vh = NOT_WANTED[dtype]
    declined, counts = plan.run(a, ut, s, vh)
    if declined:
        return None
    values = s.reshape((*stack, k)) if stack else s[0]
    if not vectors:
        return values
    if stack:
        parts = ut.reshape((*stack, -1, m)).mT, values, vh.reshape((*stack, -1, n))
    else:
        parts = ut[0].T, values, vh[0]
    result = tuple.__new__(SVDResult, parts)
    result.info = plan.info(counts)
    if trace:
        plan.trace(result.info, a, ut, s, vh)
    return result
