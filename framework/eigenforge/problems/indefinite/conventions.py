"""The conventions for a factor G with signs J: the input that a method gets, and JQR's result."""

import math
import warnings
from typing import Any, NamedTuple

import numpy as np

from eigenforge._errors import GrowthWarning, MethodError
from eigenforge._info import Info
from eigenforge._types import Array
from eigenforge.conventions import inputs, outputs
from eigenforge.conventions.rectangular import passes

# Reflectors lose a small row that comes before much larger ones, so from this ratio the rows of
# each sign are sorted.
_SORT_FROM = 1e3
# Warn when ε times the growth leaves fewer than three digits.
_WARN_FROM = 1e-3
_TILE_ENTRIES = 2**16

signs = inputs.signs


class Factor(NamedTuple):
    """g[order] / 2^exponent, with the positive rows first."""

    g: Array
    j: Array
    order: Array
    exponent: int


def load(name: str, g: Array, j: Array) -> Factor:
    """A copy for a method."""
    from eigenforge.kernels.threads import get_num_threads, parallel_for, tiles

    sizes, work = np.zeros(len(g)), np.empty(g.shape, g.dtype)
    pieces = [
        slice(*p) for p in tiles(0, len(g) * bool(g.size), _TILE_ENTRIES // max(g.shape[1], 1) + 1)
    ]
    threads = get_num_threads() if len(pieces) > 1 else 1

    def measure(rows: slice) -> None:
        passes.row_sizes(np.require(g[rows], requirements=["C", "A", "W"]), sizes[rows])

    def gather(rows: slice) -> None:
        if g.flags.c_contiguous:
            g.take(order[rows], 0, work[rows], "clip")
        else:  # `take` would copy all of it first.
            work[rows] = g[order[rows]]

    parallel_for(measure, pieces, threads)
    size = sizes.max(initial=0)
    if not size < math.inf:
        inputs.require_finite(name, g)
    graded = float(size) > _SORT_FROM * float(sizes.min(initial=size))
    order = np.lexsort((-sizes, -j)) if graded else np.argsort((j < 0), kind="stable")
    parallel_for(gather, pieces, threads)
    if exponent := inputs.safe_exponent(size, g.dtype):
        inputs.times_power_of_two(work, -exponent, in_place=True)
    return Factor(work, j[order], order, exponent)


def columns_in_range(a: Array) -> tuple[Array, Array]:
    """a with each column that is far from 1 divided by a power of two, and the exponents."""
    parts = (a.real, a.imag) if a.dtype.kind == "c" else (a,)
    sizes = np.max([np.abs(part).max(axis=0, initial=0) for part in parts], axis=0)
    exponents = np.array([inputs.safe_exponent(float(size), a.dtype) for size in sizes], np.intc)
    return inputs.times_power_of_two(a, -exponents) if exponents.any() else a, exponents


def blocks(method: str, value: Any, most: int) -> tuple[int, ...]:
    """The orders of the diagonal blocks."""
    sizes = tuple(int(size) for size in value)
    if not set(sizes) <= {1, 2} or sum(sizes) > most:
        raise MethodError(f"method {method!r} returned blocks that do not fit its R: {sizes}")
    return sizes


def block_triangle(
    method: str, r: Any, sizes: tuple[int, ...], n: int, dtype: Any
) -> tuple[Array, Array]:
    """R, cleared below its blocks and with each 1 × 1 block positive; and the phases taken out."""
    r = outputs.array(method, "R", r, (len(r), n), dtype)
    starts = np.full(len(r), sum(sizes))
    starts[: sum(sizes)] = np.repeat(np.cumsum((0, *sizes))[:-1], sizes)
    single = np.zeros(len(r), bool)
    single[: sum(sizes)] = np.repeat(np.equal(sizes, 1), sizes)
    phases = np.empty(len(r), dtype)
    if not passes.finish_block_triangle(r, starts, single, phases):
        raise outputs.not_finite(method, "R")
    return r, phases


def checked_signs(method: str, value: Any, count: int) -> Array:
    """The signs that a method returned."""
    found = outputs.array(method, "signs", value, (count,), np.dtype(np.float64))
    if not (np.abs(found) == 1).all():
        raise MethodError(f"method {method!r} returned signs other than +1 and -1")
    return found.astype(np.int64)


def warn_of_growth(info: Info, dtype: np.dtype[Any], stacklevel: int) -> None:
    """Say so if the method reports that few digits are left."""
    if info.growth is not None and info.growth * np.finfo(dtype).eps > _WARN_FROM:
        digits = max(0, math.floor(-math.log10(min(info.growth * np.finfo(dtype).eps, 1))))
        warnings.warn(
            "cancellation between the positive and the negative rows magnifies the rounding "
            f"errors of {dtype} about {info.growth:.0e} times, so as few as {digits} digits may be "
            "correct",
            GrowthWarning,
            stacklevel=stacklevel + 1,
        )
