"""The conventions for general matrices: the input that a method gets, and triangular results."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from eigenforge._errors import MethodError
from eigenforge._lazy import LazyModule
from eigenforge._operator import Operator
from eigenforge._types import Array
from eigenforge.problems import inputs, outputs

if TYPE_CHECKING:
    from eigenforge.problems import rectangular_passes as passes
else:
    passes = LazyModule("eigenforge.problems.rectangular_passes")

# R keeps the memory of a larger array alive only if it fills at least this share of it.
_VIEW_FROM = 0.4


def load(a: Array, whole: Array, by_column: bool = False) -> tuple[Array, Any]:
    """A C-ordered, scaled copy of a matrix that is not empty, and the exponent to scale back by.

    `whole` is the argument that it is part of, for error messages. With `by_column`, input that
    needs scaling gets an exponent for each column, so that a small one does not underflow.
    """
    work = passes.aligned_empty(a.shape, a.dtype)
    sizes = passes.copy_and_measure(work, a)
    size = float(sizes.max())
    if not size < math.inf:
        inputs.require_finite("a", whole)
    exponent: Any = inputs.safe_exponent(size, a.dtype)
    if exponent:
        exponent = np.frexp(sizes)[1] if by_column else exponent
        inputs.times_power_of_two(work, -exponent, in_place=True)
    return work, exponent


def triangle(
    method: str, name: str, value: Any, shape: tuple[int, int], dtype: Any, diagonal: int = 0
) -> Array:
    """A triangular or Hessenberg result, without what the method left below it."""
    r = outputs.array(method, name, value, shape, dtype)
    if isinstance(r.base, np.ndarray) and r.nbytes < _VIEW_FROM * r.base.nbytes:
        r = r.copy()
    if not passes.clear_below(r, diagonal):
        raise outputs.not_finite(method, name)
    return r


def columns(method: str, name: str, factor: Any, shape: tuple[int, int], dtype: Any) -> Array:
    """The first columns of a unitary factor, given as an operator or as an array."""
    rows, count = shape
    if isinstance(factor, Operator):
        if factor.shape != (rows, rows) or factor.dtype != dtype:
            raise MethodError(f"method {method!r} returned {name} of the wrong shape or dtype")
        factor = factor.form() if count == rows else factor.leading_columns(count)
    elif np.shape(factor) == (rows, rows):
        factor = np.asarray(factor)[:, :count]
    fortran = isinstance(factor, np.ndarray) and factor.flags.fnc
    q = outputs.array(method, name, factor, shape, dtype, fortran)
    if not passes.clear_below(q, -len(q)):
        raise outputs.not_finite(method, name)
    return q.T if fortran else q


def permutation(method: str, value: Any, n: int) -> Array:
    """The order of the columns."""
    order = outputs.array(method, "P", value, (n,), np.dtype(np.intp))
    if not np.array_equal(np.sort(order), np.arange(n)):
        raise MethodError(f"method {method!r} returned a P that is not a permutation")
    return order
