"""One thread for each task: Dask already runs as many tasks at once as there are cores."""

import contextlib
from collections.abc import Iterator

from eigenforge import _pool


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    """Only the task's own thread is bound, so solves on other threads keep their count."""
    before = _pool.this_thread.count
    try:
        _pool.this_thread.count = 1
        with _pool.serial_blas():
            yield
    finally:
        _pool.this_thread.count = before
