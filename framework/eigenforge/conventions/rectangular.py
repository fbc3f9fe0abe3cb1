"""The conventions for general matrices: the input that a method gets, and triangular results."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from eigenforge._errors import MethodError
from eigenforge._lazy import LazyModule
from eigenforge._operator import Operator
from eigenforge._types import Array
from eigenforge.conventions import inputs, outputs

if TYPE_CHECKING:
    from eigenforge.conventions import rectangular_passes as passes
else:
    passes = LazyModule("eigenforge.conventions.rectangular_passes")

# R keeps the memory of a larger array alive only if it fills at least this share of it.
_VIEW_FROM = 0.4
# Up to this many entries, the calls that measure each column cost more than a pass over them all.
_SMALL = 2**15


def load(a: Array, whole: Array, by_column: bool = False) -> tuple[Array, Any]:
    """A C-ordered, scaled copy of a matrix that is not empty, and the exponent to scale back by.

    `whole` is the argument that it is part of, for error messages. With `by_column`, input that
    needs scaling gets an exponent for each column, so that a small one does not underflow.
    """
    work = passes.aligned_empty(a.shape, a.dtype)
    if a.size <= _SMALL:
        work[...] = a
        if passes.is_safe(work, inputs.SAFE_SIZE[a.dtype]):
            return work, 0
    sizes = passes.copy_and_measure(work, a)
    size = float(sizes.max())
    if not size < math.inf:
        inputs.require_finite("a", whole)
    exponent: Any = inputs.safe_exponent(size, a.dtype)
    if exponent:
        exponent = np.frexp(sizes)[1] if by_column else exponent
        inputs.times_power_of_two(work, -exponent, in_place=True)
    return work, exponent


def compact(method: str, name: str, value: Any, shape: tuple[int, int], dtype: Any) -> Array:
    """A result as a C-ordered array that keeps little other memory alive."""
    r = outputs.array(method, name, value, shape, dtype)
    return r.copy() if type(r.base) is np.ndarray and r.nbytes < _VIEW_FROM * r.base.nbytes else r


def formed(method: str, name: str, factor: Any, shape: tuple[int, int], dtype: Any) -> Array:
    """The first columns of a unitary factor, given as an operator or as an array, as rows."""
    rows, count = shape
    if isinstance(factor, Operator):
        if factor.shape != (rows, rows) or factor.dtype != dtype:
            raise MethodError(f"method {method!r} returned {name} of the wrong shape or dtype")
        factor = factor.form() if count == rows else factor.leading_columns(count)
    elif np.shape(factor) == (rows, rows):
        factor = np.asarray(factor)[:, :count]
    return outputs.array(method, name, factor, shape, dtype, True)


def columns(method: str, name: str, factor: Any, shape: tuple[int, int], dtype: Any) -> Array:
    """The same as columns, and known to be finite."""
    rows = formed(method, name, factor, shape, dtype)
    finish_rows(method, name, passes.turn_rows, rows, np.empty(0, dtype))
    return rows.T


def finish_rows(
    method: str, name: str, kernel: Callable[..., bool], a: Array, phases: Array
) -> None:
    """Run ``kernel(a, top, bottom, phases)`` on all rows; it says whether they are finite."""

    def task(rows: slice) -> None:
        if not kernel(a, rows.start, rows.stop, phases):
            raise outputs.not_finite(method, name)

    passes.in_tiles(task, a)


def permutation(method: str, value: Any, n: int) -> Array:
    """The order of the columns."""
    order = outputs.array(method, "P", value, (n,), np.dtype(np.intp))
    if not np.array_equal(np.sort(order), np.arange(n)):
        raise MethodError(f"method {method!r} returned a P that is not a permutation")
    return order
