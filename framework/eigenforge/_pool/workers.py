"""The pool of worker threads, and sharing a piece of work with it."""

import os
import threading
from collections import deque
from collections.abc import Callable

from eigenforge._pool import placement
from eigenforge._pool.count import get_num_threads, this_thread
from eigenforge._pool.limit import per_thread_libraries, serial_blas, sleeping_blas

# Each member wakes so many more. A thread takes ten times as long to wake as to be told to, so a
# chain would be slow; and if the caller told them all, they would queue for the GIL that it holds.
FAN_OUT = 4


def _closed_lock() -> threading.Lock:
    lock = threading.Lock()
    lock.acquire()
    return lock


class _Job:
    """Ranks offered to the pool. Those that no worker has taken can be withdrawn."""

    def __init__(self, member: Callable[[int], None], size: int) -> None:
        self._member: Callable[[int], None] | None = member
        self._ranks = list(range(size - 1, 0, -1))
        self._visits: list[threading.Lock] = []  # Each is released when its worker leaves.
        self.errors: list[BaseException] = []

    def run(self) -> None:
        # Noted first, so that whoever has a rank is waited for.
        self._visits.append(visit := _closed_lock())
        try:
            if (rank := self._take_rank()) and self._member:
                self._member(rank)
        except BaseException as error:
            self.errors.append(error)
        finally:
            visit.release()

    def _take_rank(self) -> int | None:
        try:
            return self._ranks.pop()
        except IndexError:
            return None

    def withdraw_and_wait(self) -> None:
        self._ranks.clear()
        for visit in self._visits[:]:
            visit.acquire()
        self._member = None  # A job left in the queue must not keep matrices alive.


class _State:
    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.jobs: deque[_Job] = deque()  # Each as often as it has ranks.
        self.workers = 0
        # The lock that each idle worker sleeps on. The last to come has the warmest cache.
        self.idle: list[threading.Lock] = []
        self.sleepers: dict[threading.Lock, int] = {}  # The native id of each lock's worker.
        # Taking a lock and releasing it are one step, or Ctrl-C between them would lose a worker.
        self._waking = map(type(threading.Lock()).release, iter(self.idle.pop, None))

    def wake(self, count: int) -> None:
        placement.hold_off_this_core([self.sleepers[alarm] for alarm in self.idle[-count:]])
        try:
            for _ in range(count):
                next(self._waking)
        except IndexError:  # The others will look for a job when they are free.
            return


_state = _State()


def _serve(state: _State) -> None:
    alarm = _closed_lock()
    state.sleepers[alarm] = threading.get_native_id()
    while True:
        try:
            state.jobs.popleft().run()
            continue
        except IndexError:
            state.idle.append(alarm)
        if state.jobs:  # It came too late to be seen, and too early to find this worker idle.
            state.wake(1)
        alarm.acquire()
        placement.set_free()


def _hire(count: int) -> None:
    with _state.lock:
        while _state.workers < count:
            worker = threading.Thread(target=_serve, args=(_state,), name="eigenforge", daemon=True)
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
    limit = sleeping_blas() if size > 1 else serial_blas()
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
            if (others := size - 1 - FAN_OUT * rank) > 0:
                _state.wake(min(others, FAN_OUT))
            this_thread.count, this_thread.may_compile = count, may_compile
            for library in per_thread:  # For good: a worker does nothing else.
                library.set_threads(1)
            member(rank)
        except BaseException:
            abandon()
            raise

    job = _Job(guarded, size)
    try:
        _hire(size - 1)
        _state.jobs.extend([job] * (size - 1))
        _state.wake(min(size - 1, FAN_OUT))
        member(0)
    except BaseException:
        abandon()
        raise
    finally:
        job.withdraw_and_wait()
    if job.errors:
        raise job.errors[0]


def _reset_in_child() -> None:
    """The parent's workers are gone."""
    global _state
    _state = _State()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_reset_in_child)
