"""Timing calls that take turns, and the machine's own rate."""

import statistics
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from scipy.linalg.blas import dgemm
from threadpoolctl import threadpool_limits

import eigenforge as ef
from eigenforge_dashboard._measuring.machine import settle

# A sample repeats a call until this many seconds have passed.
_SAMPLE = 0.05
# After a pause the caches are cold and the threads asleep. That shows in a call shorter than a
# sample, which therefore first runs untimed for this long.
_WAKING = 0.01
# Long calls average out the noise by themselves: they stop after so many rounds and seconds.
_LEAST_ROUNDS, _ENOUGH = 3, 15
# Large enough for dgemm to reach its full rate.
_DGEMM_ORDER = 2000


@contextmanager
def threads(count: int) -> Iterator[None]:
    """A context in which we and every loaded BLAS use this many threads."""
    ef.set_num_threads(count)
    try:
        with threadpool_limits(count):
            yield
    finally:
        ef.set_num_threads(None)


def _repeat(function: Callable[..., Any], arguments: tuple[Any, ...], seconds: float) -> float:
    """The mean time of the calls, at least one, that fill so many seconds."""
    calls, elapsed, start = 0, 0.0, time.perf_counter()
    while not calls or elapsed < seconds:
        function(*arguments)
        calls, elapsed = calls + 1, time.perf_counter() - start
    return elapsed / calls


def _sample(function: Callable[..., Any], arguments: tuple[Any, ...]) -> float:
    settle()  # Threads that still spin for the other side would take a core from this one.
    first = _repeat(function, arguments, _WAKING)
    return first if first >= _SAMPLE else _repeat(function, arguments, _SAMPLE)


def median_times(
    sides: Sequence[Callable[..., Any]], arguments: tuple[Any, ...], rounds: int
) -> list[float]:
    """Each side's median time over `rounds` in which they take turns, after a warm-up."""
    for side in sides:
        side(*arguments)
    samples: list[list[float]] = []
    while len(samples) < rounds and (
        len(samples) < _LEAST_ROUNDS or sum(map(sum, samples)) < _ENOUGH
    ):
        samples.append([_sample(side, arguments) for side in sides])
    return [statistics.median(own) for own in zip(*samples, strict=True)]


def dgemm_rate(rounds: int) -> float:
    """The operations a second of SciPy's dgemm, which our own products use."""
    a = np.random.default_rng(0).standard_normal((_DGEMM_ORDER, _DGEMM_ORDER)).T
    c = np.empty_like(a)
    [seconds] = median_times([lambda: dgemm(1, a, a, c=c, overwrite_c=True)], (), rounds)
    return 2 * _DGEMM_ORDER**3 / seconds
