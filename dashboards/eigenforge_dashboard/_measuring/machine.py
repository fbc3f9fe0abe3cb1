"""The machine that measures: its name, its BLAS and its threads."""

import functools
import platform
import time
from typing import Any

import eigenforge as ef

# OpenBLAS's threads spin for about 0.1 s after a call. The window spans a tick of the scheduler,
# which is how often the processor time of other threads is brought up to date.
_LONGEST_PAUSE, _WINDOW = 0.3, 0.01


@functools.cache
def _libraries() -> Any:
    import scipy.linalg.cython_blas  # noqa: F401  (threadpoolctl sees only what is loaded)
    import threadpoolctl

    return threadpoolctl.ThreadpoolController().select(user_api="blas")


def blas_threads(count: int) -> Any:
    """A context in which every BLAS uses this many threads.

    Posing and grading use one, so that they leave no threads spinning for a timing to meet.
    """
    return _libraries().limit(limits=count)


def settle() -> None:
    """Wait until no thread of this process is still spinning after earlier work."""
    for _ in range(round(_LONGEST_PAUSE / _WINDOW)):
        before = time.process_time()
        time.sleep(_WINDOW)
        if time.process_time() - before < _WINDOW / 10:
            return


def description() -> dict[str, Any]:
    """The columns that say where a row was measured."""
    names = {f"{found['internal_api']} {found['version']}" for found in _libraries().info()}
    return {
        "machine": platform.node() or "unknown",
        "threads": ef.get_num_threads(),
        "blas": ", ".join(sorted(names)) or "unknown",
    }
