"""How many threads a solve uses."""

import os
import threading
from typing import Any

from eigenforge._pool import cores, limit


class _Local(threading.local):
    count: int | None = None  # For this thread alone, it overrides every setting.
    may_compile = True  # Workers take it over from the thread whose work they share.
    recorder: Any = None  # While a solve is recorded, it runs the loops and teams: see `_scaling`.


this_thread = _Local()
_chosen: int | None = None
# A setting up to this is followed on any machine, so that races can be tested on few cores.
ALWAYS_FOLLOWED = 8


def _from_environment(name: str) -> int | None:
    text = os.environ.get(name, "").partition(",")[0].strip()
    return int(text) if text.isdecimal() and int(text) > 0 else None


def get_num_threads() -> int:
    """The number of threads that a large solve would use now.

    It is the first of these that is set: `set_num_threads`, EIGENFORGE_NUM_THREADS, and BLAS's
    thread count, which follows OMP_NUM_THREADS and threadpoolctl. The last is capped by the cores
    that the process may use, and by its container's CPU quota.

    See Also
    --------
    set_num_threads : Change it.

    Examples
    --------
    >>> get_num_threads() >= 1
    True
    """
    if count := this_thread.count or _chosen or _from_environment("EIGENFORGE_NUM_THREADS"):
        return count
    counts, variables = limit.blas_counts()
    if variables:
        counts += filter(None, map(_from_environment, variables))
    counts.append(cores.available())
    return min(counts)


def admitted(size: int) -> int:
    """How many threads run work that is cut up for `size`.

    Threads beyond the cores only take them from each other, often from one that all are waiting
    for. The work stays cut up as the user's setting says, so the results are the same.
    """
    if size > 2 and size > (available := cores.available()) and get_num_threads() > ALWAYS_FOLLOWED:
        return available
    return size


def set_num_threads(count: int | None) -> None:
    """Use `count` threads from now on; None goes back to the default of `get_num_threads`.

    See Also
    --------
    get_num_threads : The number in effect.

    Examples
    --------
    >>> set_num_threads(1)
    >>> get_num_threads()
    1
    >>> set_num_threads(None)
    """
    global _chosen
    if count is not None:
        if isinstance(count, bool) or not hasattr(count, "__index__"):
            raise TypeError(f"count must be an integer or None, not {type(count).__name__}")
        if count < 1:
            raise ValueError(f"count must be at least 1, not {count}")
    _chosen = None if count is None else int(count)
