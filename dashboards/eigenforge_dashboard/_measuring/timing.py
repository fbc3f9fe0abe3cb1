"""Timing a call that has run before, and telling compilation apart from work."""

import math
import statistics
import threading
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from numba.core import event

# Fewer samples have no spread. More add little to a median, so each is made longer instead.
_FEWEST_SAMPLES, _MOST_SAMPLES = 3, 9


class Timing(NamedTuple):
    seconds: float
    """The median time of one call."""
    spread: float | None
    """The interquartile range; None for a slow call, which has too few samples."""
    result: Any
    """What the last call returned."""


def time_warm(
    run: Callable[[], Any], first: float, budget: float, slow: float = math.inf
) -> Timing:
    """Time `run` for about `budget` seconds, given that its first call took `first`.

    If that call and the next both take longer than `slow`, the shorter of them is the time.
    """
    length = budget / (_MOST_SAMPLES + 1)
    if first < budget:  # One short call does not warm the caches and the cores.
        _sample(run, length)
    samples: list[float] = []
    end = time.perf_counter() + budget
    while len(samples) < (_MOST_SAMPLES if time.perf_counter() < end else _FEWEST_SAMPLES):
        seconds, result = _sample(run, length)
        if not samples and min(first, seconds) > slow:
            return Timing(min(first, seconds), None, result)
        samples.append(seconds)
    low, median, high = statistics.quantiles(samples, method="inclusive")
    return Timing(median, high - low, result)


def _sample(run: Callable[[], Any], length: float) -> tuple[float, Any]:
    calls, start = 0, time.perf_counter()
    while True:
        result = run()
        calls += 1
        if (elapsed := time.perf_counter() - start) >= length:
            return elapsed / calls, result
        del result  # As in a caller's loop, the next call may have this memory.


class CompileClock(event.Listener):
    """Adds up the time that Numba spends compiling kernels or loading them from disk."""

    EVENT = "numba:compiler_lock"

    def __init__(self, announce: Callable[[bool], None]) -> None:
        self.seconds = 0.0
        self._announce = announce
        # Compilations nest, and any thread of the pool may start one.
        self._lock = threading.Lock()
        self._depth = 0
        self._since = 0.0

    def on_start(self, _: object) -> None:
        with self._lock:
            self._depth += 1
            if self._depth == 1:
                self._since = time.perf_counter()
                self._announce(True)

    def on_end(self, _: object) -> None:
        with self._lock:
            self._depth -= 1
            if self._depth == 0:
                self.seconds += time.perf_counter() - self._since
                self._announce(False)
