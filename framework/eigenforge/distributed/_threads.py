"""One thread for each task: Dask already runs as many tasks at once as there are cores."""

import contextlib
import threading
from collections.abc import Iterator

from eigenforge import _pool

_lock = threading.Lock()
_tasks = 0
_chosen_before: int | None = None


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    """The limit is process-wide, so the first task to start sets it and the last lifts it."""
    global _tasks, _chosen_before
    with _lock:
        if not _tasks:
            _chosen_before = _pool._chosen
            _pool.set_num_threads(1)
        _tasks += 1
    try:
        with _pool.serial_blas():
            yield
    finally:
        with _lock:
            _tasks -= 1
            if not _tasks:
                _pool.set_num_threads(_chosen_before)
