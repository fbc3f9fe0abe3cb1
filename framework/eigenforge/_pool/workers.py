"""The pool of worker threads, and sharing a piece of work with it."""

import functools
import os
import queue
import threading
from collections.abc import Callable

from eigenforge._pool.count import get_num_threads, this_thread
from eigenforge._pool.limit import per_thread_libraries, serial_blas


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


_state = _State()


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
    per_thread = per_thread_libraries()
    # A task must see the caller's count, whichever thread happens to run it.
    count = get_num_threads() if per_thread else this_thread.count
    may_compile = this_thread.may_compile

    def guarded(rank: int) -> None:
        try:
            this_thread.count, this_thread.may_compile = count, may_compile
            for library in per_thread:  # For good: a worker does nothing else.
                library.set_threads(1)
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
    """The parent's workers are gone."""
    global _state
    _state = _State()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_reset_in_child)
