"""The worker threads, and the limit on BLAS's own threads while they run.

Two pools that both wait by spinning fight for the cores. So there is one pool, ours, and each of
its threads calls single-threaded BLAS on its own tile.
"""

import contextlib
import functools
import os
import queue
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

from eigenforge import _blas_library


class _Job:
    """Work offered to the pool. If no worker has started it, it can be withdrawn."""

    def __init__(self, function: Callable[[int], None], rank: int) -> None:
        self._call: Callable[[], None] | None = functools.partial(function, rank)
        self._taken = threading.Lock()
        self._finished = threading.Lock()
        self._finished.acquire()
        self.error: BaseException | None = None

    def run(self) -> None:
        if self._taken.acquire(blocking=False):
            try:
                if self._call is not None:
                    self._call()
            except BaseException as error:
                self.error = error
            finally:
                self._call = None
                self._finished.release()

    def withdraw_or_wait(self) -> None:
        if not self._taken.acquire(blocking=False):
            self._finished.acquire()
        self._call = None  # A job left in the queue must not keep matrices alive.


class _State:
    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.jobs: queue.SimpleQueue[_Job] = queue.SimpleQueue()
        self.workers = 0
        self.users: set[int] = set()
        self.blas_threads: list[int] = []  # As found by the first user; empty when there is none.


_state = _State()
_chosen: int | None = None


class _Blas(NamedTuple):
    get_threads: Callable[[], int]
    set_threads: Callable[[int], object]


@functools.cache
def _libraries() -> list[_Blas]:
    import threadpoolctl

    _blas_library.module()  # threadpoolctl sees only what is loaded.

    found = threadpoolctl.ThreadpoolController().select(user_api="blas").lib_controllers
    return [_controls(library) for library in found]


def _controls(library: Any) -> _Blas:
    """OpenBLAS is called directly, which takes a tenth of the time.

    Besides, threadpoolctl heeds only the first thread that sets its count, and the last of our
    users to leave need not be the first that entered.
    """
    if library.internal_api == "openblas" and library.threading_layer != "openmp":
        for name in ("scipy_openblas_{}_num_threads", "openblas_{}_num_threads"):
            for suffix in ("", "64_", "_64"):
                with contextlib.suppress(AttributeError):
                    return _Blas(*(library.dynlib[name.format(x) + suffix] for x in ("get", "set")))
    return _Blas(library.get_num_threads, library.set_num_threads)


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _from_environment(name: str) -> int | None:
    text = os.environ.get(name, "").partition(",")[0].strip()
    return int(text) if text.isdecimal() and int(text) > 0 else None


def get_num_threads() -> int:
    """The number of threads that a large solve would use now.

    It is the first of these that is set: `set_num_threads`, EIGENFORGE_NUM_THREADS, and BLAS's
    thread count, which follows OMP_NUM_THREADS and threadpoolctl.

    Examples
    --------
    >>> get_num_threads() >= 1
    True
    """
    if count := _chosen or _from_environment("EIGENFORGE_NUM_THREADS"):
        return count
    with _state.lock:
        counts = _state.blas_threads or [library.get_threads() for library in _libraries()]
    return min([_cores(), *(counts or [_from_environment("OMP_NUM_THREADS") or _cores()])])


def set_num_threads(count: int | None) -> None:
    """Use `count` threads from now on; None goes back to the default of `get_num_threads`.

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


def _restore_blas() -> None:
    for library, count in zip(_libraries(), _state.blas_threads, strict=True):
        library.set_threads(count)
    _state.blas_threads = []


class serial_blas:
    """A context in which BLAS stays on one thread.

    The limit is process-wide, so the first user to enter sets it and the last to leave lifts it.
    """

    def __enter__(self) -> None:
        try:
            with _state.lock:
                _state.users.add(id(self))
                if not _state.blas_threads:
                    _state.blas_threads = [library.get_threads() for library in _libraries()]
                    for library in _libraries():
                        library.set_threads(1)
        except BaseException:
            self.__exit__()
            raise

    def __exit__(self, *_: object) -> None:
        with _state.lock:
            _state.users.discard(id(self))
            if not _state.users and _state.blas_threads:
                _restore_blas()

    def __del__(self) -> None:
        """Ctrl-C can cut `__exit__` short, even before its first line."""
        if id(self) in _state.users or (_state.blas_threads and not _state.users):
            self.__exit__()


def _serve(jobs: "queue.SimpleQueue[_Job]") -> None:
    while True:
        jobs.get().run()


def _hire(count: int) -> None:
    with _state.lock:
        while _state.workers < count:
            worker = threading.Thread(
                target=_serve, args=(_state.jobs,), name="eigenforge", daemon=True
            )
            try:
                worker.start()
            except RuntimeError:  # No more threads to be had: the caller does the work itself.
                return
            _state.workers += 1


def share(member: Callable[[int], None], size: int, abandon: Callable[[], None]) -> None:
    """Run `member(0)` here, and `member(1)` to `member(size - 1)` on workers that are free.

    `member(0)` must be able to do all the work alone; that is why nested and concurrent calls
    cannot deadlock. After an error or Ctrl-C, `abandon()` tells the other members to stop.
    """
    limit = serial_blas()
    try:
        with limit:
            return _share(member, size, abandon) if size > 1 else member(0)
    except BaseException:
        limit.__exit__()  # Now, rather than when the traceback is dropped.
        raise


def _share(member: Callable[[int], None], size: int, abandon: Callable[[], None]) -> None:
    def guarded(rank: int) -> None:
        try:
            member(rank)
        except BaseException:
            abandon()
            raise

    jobs = [_Job(guarded, rank) for rank in range(1, size)]
    try:
        _hire(len(jobs))
        for job in jobs:
            _state.jobs.put(job)
        member(0)
    except BaseException:
        abandon()
        raise
    finally:
        for job in jobs:
            job.withdraw_or_wait()
    for job in jobs:
        if job.error is not None:
            raise job.error


def _reset_in_child() -> None:
    """The threads of the parent, and the solves that they were running, are gone."""
    global _state
    if _state.blas_threads:
        _restore_blas()
    _state = _State()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_reset_in_child)
