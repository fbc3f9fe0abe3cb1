"""`passes.sort_triples` for one large matrix, on all threads and with the same result."""

import numpy as np

from eigenforge._types import Array
from eigenforge.conventions.passes import tie_ratio
from eigenforge.conventions.rectangular_passes import in_tiles
from eigenforge.kernels.compiler import kernel
from eigenforge.problems.singular.passes import copy_pair_with_sign


def sort_triples(
    left: Array,
    values: Array,
    right: Array,
    wide: bool,
    new_left: Array,
    new_values: Array,
    new_right: Array,
) -> bool:
    """The arguments are stacks of one. False if something is not finite."""
    order = np.argsort(-np.abs(values[0]), kind="stable")
    signed = values[0, order]
    np.abs(signed, out=new_values[0])
    old = (left[0], right[0]) if wide else (right[0], left[0])
    leading, following = (new_left[0], new_right[0]) if wide else (new_right[0], new_left[0])
    finite = [bool(np.isfinite(signed).all())]

    def task(x: slice) -> None:
        finite.append(_copy_pairs(old, order[x], signed[x], (leading[x], following[x])))

    in_tiles(task, left[0])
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
