"""One row of the speed table, and how it is measured."""

import statistics
import time
import tracemalloc
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

# OpenBLAS's threads spin for about 0.1 s after a call, and would take a core from the other side.
_PAUSE = 0.25
# A sample repeats a call until this many seconds have passed.
_SAMPLE = 0.05


class Race(NamedTuple):
    """Our call against the fastest of some peers, on the same arguments."""

    work: str
    peer: str
    floor: float
    aim: float
    arguments: Callable[[], tuple[Any, ...]]
    ours: Callable[..., Any]
    peers: list[Callable[..., Any]]


class Outcome(NamedTuple):
    ours: float
    peer: float
    memory: float
    """Our peak extra memory, over the size of the largest array given or returned."""


def normal(*shape: int, dtype: str = "float64") -> Any:
    """Seeded standard normal entries."""
    rng = np.random.default_rng(shape)
    a = rng.standard_normal(shape)
    return (a + 1j * rng.standard_normal(shape) if "complex" in dtype else a).astype(dtype)


def normals(*shapes: tuple[int, ...], dtype: str = "float64") -> Callable[[], tuple[Any, ...]]:
    """A maker of such arguments."""
    return lambda: tuple(normal(*shape, dtype=dtype) for shape in shapes)


def _sample(function: Callable[..., Any], arguments: tuple[Any, ...]) -> float:
    time.sleep(_PAUSE)
    calls, start = 0, time.perf_counter()
    while (elapsed := time.perf_counter() - start) < _SAMPLE:
        function(*arguments)
        calls += 1
    return elapsed / calls


def run(race: Race, rounds: int) -> Outcome:
    """Median times over `rounds` in which the sides take turns, after a warm-up."""
    arguments = race.arguments()
    sides = [race.ours, *race.peers]
    for side in sides:
        side(*arguments)
    samples = [[_sample(side, arguments) for side in sides] for _ in range(rounds)]
    ours, *peers = map(statistics.median, zip(*samples, strict=True))
    tracemalloc.start()
    result = race.ours(*arguments)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    arrays = [*arguments, *(result if isinstance(result, tuple) else [result])]
    return Outcome(ours, min(peers), peak / max(getattr(x, "nbytes", 0) for x in arrays))
