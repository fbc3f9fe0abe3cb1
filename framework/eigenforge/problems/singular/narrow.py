"""The thin SVD of a long matrix with few columns, or few rows, by a reduction tree.

Leaves of rows that fit in the cache are a stack for `qr`. Their triangles and the rows that are
left over make a much shorter root, with the same S and V. Then U = diag(Q₁, Q₂, ..., I) U_root.
"""

import math

import numpy as np

import eigenforge
from eigenforge._errors import ResultOverflowError
from eigenforge._info import Info
from eigenforge._types import Array
from eigenforge.conventions import inputs, stacks
from eigenforge.plugin.declarations import ComposedSolver, Method
from eigenforge.problems.singular import conventions as singular
from eigenforge.problems.singular.conventions import Triples

# So few columns would fill little of a micropanel. With fewer entries there are too few leaves.
_NARROW, LEAST_ENTRIES = 24, 2**15
# A leaf has about this many entries, but at least so many rows for each column.
LEAF_ENTRIES, _LEAST_SHORTENING = 2**12, 32


def suits(method: Method, m: int, n: int) -> bool:
    """For a tall matrix. A method that is composed with a reduction would start from R anyway."""
    return n <= _NARROW and m * n > LEAST_ENTRIES and isinstance(method, ComposedSolver)


def solve(info: Info, a: Array, vectors: bool) -> Triples | None:
    """By the method that `info` names; None if some matrix is not finite or has to be scaled."""
    wide = a.shape[-2] < a.shape[-1]
    tall = a.mT if wide else a
    *stack, m, n = tall.shape
    out = singular.allocate(math.prod(stack), m, n, a.dtype, vectors, False)
    tentative = Info(info.problem, info.method, info.trace)

    def solve_one(place: tuple[int, ...]) -> bool:
        i = place[0] if stack else 0
        own = Triples(*(x[i : i + 1] for x in out))
        solved = _solve_tall(tentative, tall[np.unravel_index(i, stack)], own)
        if solved and vectors and wide:  # The long vectors set the signs.
            singular.finish(info.method, own, None, True, own)
        return solved

    if not all(stacks.each(solve_one, [len(out.values)] if stack else [], info)):
        return None
    stacks.add_info(info, tentative)
    return out


def _solve_tall(info: Info, a: Array, out: Triples) -> bool:
    (m, n), vectors = a.shape, len(out.left) > 0
    rows = max(LEAF_ENTRIES // n, _LEAST_SHORTENING * n)
    count, safe = m // rows, inputs.SAFE_SIZE[a.dtype]
    leaves = a[: count * rows].reshape(count, rows, n)
    try:
        q, r = eigenforge.qr(leaves) if vectors else (None, eigenforge.qr(leaves, "r"))
    except (ValueError, ResultOverflowError):
        return False
    root = np.concatenate([r.reshape(-1, n), a[count * rows :]])
    if not (np.isfinite(root).all() and 1 / safe <= inputs.largest_part(root) <= safe):
        return False
    if q is None:
        out.values[0] = eigenforge.svdvals(root, method=info.method)
        return True
    found = eigenforge.svd(root, False, method=info.method, trace=info.trace)
    u, out.values[0], out.right[0] = found
    by_leaf = out.left[0, :, : count * rows].reshape(n, count, rows).swapaxes(0, 1)
    with np.errstate(under="ignore"):
        np.matmul(u[: count * n].reshape(count, n, n).mT, q.mT, out=by_leaf)
    out.left[0, :, count * rows :] = u[count * n :].T
    stacks.add_info(info, found.info)
    return True
