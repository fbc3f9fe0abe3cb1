"""Holding BLAS to one thread, and putting its count back whatever happens meanwhile."""

import os
import threading
from typing import Any

from eigenforge._pool import libraries, spinning
from eigenforge._pool.controls import Blas


class _Hold:
    """The limit on some libraries: the first user to come sets it, the last to leave lifts it.

    A setting is noted before it is changed and forgotten after it is back, so that `leave` mends
    whatever Ctrl-C or a fork has cut short.
    """

    def __init__(self) -> None:
        self.users: set[int] = set()
        self.settings: list[Any] = []  # To put back, one for each library that is held.
        self._libraries: tuple[Blas, ...] = ()
        self._counts: list[int] = []

    def join(self, user: int, wanted: tuple[Blas, ...]) -> None:
        self.users.add(user)
        held = len(self.settings)
        if held == len(wanted):
            return
        self._libraries, new = wanted, wanted[held:]
        self._counts = counts = self._counts[:held]
        for library in new:  # All are read first, because two libraries may share one count.
            counts.append(library.get_threads())
        for library in new:
            if library.swaps:  # In one step, which no signal handler can divide.
                self.settings.extend(map(library.set_threads, [1]))
            else:
                self.settings.append(counts[len(self.settings)])
                library.set_threads(1)

    def leave(self, user: int) -> None:
        self.users.discard(user)
        if not self.users:
            settings = self.settings
            index = len(settings)
            while index:  # Backwards: a late library may have noted the limit on a shared count.
                index -= 1
                self._libraries[index].set_threads(settings[index])
            self.settings = []

    def counts(self, leading: tuple[Blas, ...]) -> list[int]:
        """What the counts of the first libraries would be without the limit."""
        if self.settings:
            return self._counts[: len(leading)]
        return [library.get_threads() for library in leading]


class _Local(threading.local):
    def __init__(self) -> None:
        self.hold = _Hold()


_lock = threading.RLock()
_process, _thread = _Hold(), _Local()
_timeouts = _Hold()
_first: libraries.Libraries | None = None
_latest: libraries.Libraries | None = None


def _first_libraries() -> libraries.Libraries:
    global _first
    if _first is None:
        _first = libraries.find()
    return _first


def blas_counts() -> tuple[list[int], tuple[str, ...]]:
    """BLAS's counts as the user has set them for this thread, and variables that stand for more.

    A library that comes after the first call is limited but has no say: our kernels do not use it,
    and loading it must not change their results.
    """
    with _lock:
        first = _first or _first_libraries()
        counts = _process.counts(first.process_wide)
        if first.per_thread:
            counts += _thread.hold.counts(first.per_thread)
    return counts, first.variables


def per_thread_libraries() -> tuple[Blas, ...]:
    """Inside `serial_blas`, those that each worker has to limit for itself."""
    return _latest.per_thread if _latest else ()


class serial_blas:
    """A context in which BLAS stays on one thread.

    That holds for the thread that enters and, if the library has only one count, for all others.
    """

    _own: _Hold | None = None  # The hold of the thread that entered, if it needs one.

    def __enter__(self) -> None:
        global _latest
        try:
            with _lock:
                found = _latest or _first_libraries()
                _latest = found = libraries.update(found) if found.mark.is_stale() else found
                # The thread's own come first and go last: setting the others may change them too.
                if found.per_thread:
                    self._own = _thread.hold
                    self._own.join(id(self), found.per_thread)
                _process.join(id(self), found.process_wide)
        except BaseException:
            self.__exit__()
            raise

    def __exit__(self, *_: object) -> None:
        with _lock:
            _process.leave(id(self))
            if (own := self._own) is not None:
                if own is _thread.hold:
                    own.leave(id(self))
                else:  # Only that thread can put its counts back, which its next call will do.
                    own.users.discard(id(self))
                self._own = None

    def __del__(self) -> None:
        """Ctrl-C can cut `__exit__` short, even before its first line."""
        if self._own or (id(self) in _process.users if _process.users else _process.settings):
            self.__exit__()


class sleeping_blas(serial_blas):
    """`serial_blas` for work on several threads: BLAS's idle ones also stop spinning.

    Work on one thread leaves them awake, since waking them would delay the user's next product.
    """

    def __enter__(self) -> None:
        try:
            with _lock:
                super().__enter__()
                _timeouts.join(id(self), spinning.timeouts(_latest.spinning if _latest else ()))
        except BaseException:
            self.__exit__()
            raise

    def __exit__(self, *_: object) -> None:
        with _lock:
            _timeouts.leave(id(self))
            super().__exit__()


def _reset_in_child() -> None:
    """The threads of the parent, and the solves that they were running, are gone."""
    global _lock
    _lock = threading.RLock()
    for hold in (_timeouts, _process, _thread.hold):
        hold.users.clear()
        hold.leave(0)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_reset_in_child)
