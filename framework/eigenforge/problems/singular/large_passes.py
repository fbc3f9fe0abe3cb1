"""`passes.sort_triples` for one large matrix, on all threads and with the same result."""

import numpy as np

from eigenforge._types import Array
from eigenforge.conventions.passes import tie_ratio
from eigenforge.conventions.rectangular_passes import in_tiles
from eigenforge.kernels.compiler import kernel
from eigenforge.problems.singular.passes import copy_pair_with_sign


def sort_triples(found: tuple[Array, ...], wide: bool, out: tuple[Array, ...]) -> bool:
    """Both hold left vectors, values and right vectors, as stacks of one. False if not finite."""
    (left,), (values,), (right,) = found
    (new_left,), (new_values,), (new_right,) = out
    order = np.argsort(-np.abs(values), kind="stable")
    signed = values[order]
    np.abs(signed, out=new_values)
    old = (left, right) if wide else (right, left)
    leading, following = (new_left, new_right) if wide else (new_right, new_left)
    finite = [bool(np.isfinite(signed).all())]

    def task(x: slice) -> None:
        finite.append(_copy_pairs(old, order[x], signed[x], (leading[x], following[x])))

    in_tiles(task, left)
    return all(finite)


@kernel
def _copy_pairs(
    old: tuple[Array, Array], order: Array, values: Array, new: tuple[Array, Array]
) -> bool:
    first, second, tie, finite = old[0].shape[1], old[1].shape[1], tie_ratio(old[0]), True
    for i in range(order.size):
        pair, places = (old[0][order[i]], old[1][order[i]]), (new[0][i], new[1][i])
        finite &= copy_pair_with_sign(pair, places, first, second, values[i], tie)
    return finite
