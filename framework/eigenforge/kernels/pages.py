"""Getting the memory of a new array from the system on all threads."""

import numpy as np

from eigenforge._types import Array
from eigenforge.kernels.threads import get_num_threads, parallel_for, tiles

__all__: list[str] = []

_PAGE = 4096
# Each thread takes at least a huge page, which NumPy asks for from twice this size.
_HUGE_PAGE = 2**21


def touched(empty: Array) -> Array:
    """A C-ordered array with no contents yet, after each thread has written to a range of pages.

    The system clears a page at its first use. Left to an algorithm, that falls in its serial steps,
    or on threads that work side by side and then all clear the same huge page.
    """
    if empty.nbytes >= 2 * _HUGE_PAGE and (threads := get_num_threads()) > 1:
        firsts = empty.reshape(-1)[:: _PAGE // empty.itemsize]
        pieces = tiles(0, firsts.size, firsts.size, min(threads, empty.nbytes // _HUGE_PAGE))
        parallel_for(lambda piece: np.copyto(firsts[slice(*piece)], 0), pieces, threads)
    return empty
