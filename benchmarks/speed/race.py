"""One row of the speed table, and how it is measured."""

import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import eigenforge as ef

from . import flops, mkl
from .timing import median_times


class Race(NamedTuple):
    """Our call against the fastest of some peers, on the same arguments."""

    work: str
    peer: str
    floor: float
    aim: float
    arguments: Callable[[], tuple[Any, ...]]
    ours: Callable[..., Any]
    peers: list[Callable[..., Any]]
    flops: float
    """The count for real arithmetic."""
    mkl: Callable[..., Any] | None = None
    """The peer's routine in MKL."""
    needs: str | None = None
    """A package without which the row is left out."""


class Outcome(NamedTuple):
    ours: float
    peer: float
    memory: float
    """Our peak extra memory, over the size of the largest array given or returned."""
    mkl: float | None
    rate: float
    """Our operations a second, weighted to compare with dgemm's."""


def normal(*shape: int, dtype: str = "float64") -> Any:
    """Seeded standard normal entries."""
    rng = np.random.default_rng(shape)
    a = rng.standard_normal(shape)
    return (a + 1j * rng.standard_normal(shape) if "complex" in dtype else a).astype(dtype)


def normals(*shapes: tuple[int, ...], dtype: str = "float64") -> Callable[[], tuple[Any, ...]]:
    """A maker of such arguments."""
    return lambda: tuple(normal(*shape, dtype=dtype) for shape in shapes)


def against_numpy(
    name: str, n: int, floor: float, aim: float, make: Callable[[int], tuple[Any]] | None = None
) -> Race:
    """A call against its namesakes in NumPy and MKL, on one matrix: by default a normal one."""
    return Race(
        f"`{name}`, order {n}",
        "NumPy",
        floor,
        aim,
        partial(make, n) if make else normals((n, n)),
        getattr(ef, name),
        [getattr(np.linalg, name)],
        getattr(flops, name)(n),
        getattr(mkl, name),
    )


def _memory(function: Callable[..., Any], arguments: tuple[Any, ...]) -> float:
    tracemalloc.start()
    result = function(*arguments)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    arrays = [*arguments, *(result if isinstance(result, tuple) else [result])]
    return peak / max(getattr(x, "nbytes", 0) for x in arrays)


def run(race: Race, rounds: int) -> Outcome:
    """Measure one row."""
    arguments = race.arguments()
    sides = [race.ours, *race.peers, *([race.mkl] if race.mkl else [])]
    ours, *peers = median_times(sides, arguments, rounds)
    by_mkl = peers.pop() if race.mkl else None
    rate = race.flops * flops.weight(arguments[0].dtype) / ours
    return Outcome(ours, min(peers), _memory(race.ours, arguments), by_mkl, rate)
