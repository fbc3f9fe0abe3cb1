"""A matrix times a vector, of which each thread has summed a share in a row of its own."""

from eigenforge import Array
from eigenforge.kernels.arrays import axpy
from eigenforge.kernels.compiler import inner
from eigenforge.kernels.threads import my_parts, share_of

# Rows of workspace between the sums of two threads. A hardware prefetcher runs past the end of
# one row into the next, and would keep taking it from the thread that writes it.
SUM_SPACING = 2
# The sums of up to this many threads are added by one, which saves a meeting.
_ADDED_ALONE = 4


@inner
def add_up_together(team: Array, rank: int, sums: Array, parts: int, left: int, n: int) -> int:
    """`add_up_sums` as a step of the team, if there are many. Returns how many are left to add."""
    if parts <= _ADDED_ALONE:
        return parts
    for part in my_parts(team, rank, parts):
        low, high = share_of(left, n, part, parts)
        add_up_sums(sums, parts, low, high)
    return 1


@inner
def add_up_sums(sums: Array, parts: int, left: int, n: int) -> None:
    """Gather the threads' sums in the first row."""
    for part in range(1, parts):
        axpy(sums.dtype.type(1), sums[SUM_SPACING * part, left:n], sums[0, left:n])
