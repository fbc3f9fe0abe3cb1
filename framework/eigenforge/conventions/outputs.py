"""Checking what a method returns, before any kernel reads it."""

from typing import Any

import numpy as np

from eigenforge._errors import MethodError, ResultOverflowError
from eigenforge._operator import Operator
from eigenforge._types import Array
from eigenforge.conventions.inputs import REAL_OF, times_power_of_two


def unpack(method: str, returned: Any, *names: str) -> Any:
    """`returned`, if it is a sequence with one item for each name."""
    if not isinstance(returned, (tuple, list)) or len(returned) != len(names):
        raise MethodError(
            f"method {method!r} must return ({', '.join(names)}), not {type(returned).__name__}"
            + (f" of length {len(returned)}" if isinstance(returned, tuple | list) else "")
        )
    return returned


def array(
    method: str,
    name: str,
    value: Any,
    shape: tuple[int, ...],
    dtype: np.dtype[Any],
    transposed: bool = False,
) -> Array:
    """`value`, or its transpose, as a C-ordered array that the framework may overwrite."""
    if type(value) is not np.ndarray:
        if value is None:
            raise MethodError(f"method {method!r} returned None for {name}")
        try:
            value = np.asarray(value)
        except ValueError as error:
            raise MethodError(f"method {method!r} returned ragged {name}") from error
    if value.shape != shape:
        raise MethodError(f"method {method!r} returned {name} of shape {value.shape}, not {shape}")
    if transposed:
        value = value.mT
    if value.dtype == dtype and value.flags.carray:
        return value
    if not np.can_cast(value.dtype, dtype, "same_kind"):
        raise MethodError(f"method {method!r} returned {name} of dtype {value.dtype}, not {dtype}")
    return np.array(value, dtype, order="C")


def not_finite(method: str, name: str) -> MethodError:
    """The error for a result that holds NaN or infinity."""
    return MethodError(f"method {method!r} returned NaN or infinity in {name}")


def finite_array(
    method: str, name: str, value: Any, shape: tuple[int, ...], dtype: np.dtype[Any]
) -> Array:
    """As `array`, and free of NaN and infinity."""
    checked = array(method, name, value, shape, dtype)
    if not np.isfinite(checked).all():
        raise not_finite(method, name)
    return checked


def require_finite(method: str, **parts: Array) -> None:
    """Raise that error for the first of the named parts that deserves it."""
    for name, part in parts.items():
        if not np.isfinite(part).all():
            raise not_finite(method, name)


def eigenpairs(
    method: str, returned: Any, shape: tuple[int, ...], dtype: np.dtype[Any], vectors: bool
) -> tuple[Array, Array | None]:
    """Real eigenvalues of the given shape, and the eigenvectors as rows if they were asked for."""
    w, v = unpack(method, returned, "eigenvalues", "eigenvectors")
    w = array(method, "eigenvalues", w, shape, REAL_OF[dtype])
    if not vectors:
        return w, None
    return w, array(method, "eigenvectors", v, (*shape, shape[-1]), dtype, True)


def tridiagonal_form(
    method: str, returned: Any, n: int, dtype: np.dtype[Any]
) -> tuple[Array, Array, Array | Operator]:
    """Real d and e, and Q as an array or an operator."""
    d, e, q = unpack(method, returned, "d", "e", "Q")
    d = array(method, "d", d, (n,), REAL_OF[dtype])
    e = array(method, "e", e, (n - 1,), REAL_OF[dtype])
    if not isinstance(q, Operator):
        q = array(method, "Q", q, (n, n), dtype)
    elif q.shape != (n, n) or q.dtype != dtype:
        raise MethodError(f"method {method!r} returned an operator Q of the wrong shape or dtype")
    return d, e, q


def unscaled(name: str, values: Array, exponent: Any) -> Array:
    """Undo the scaling of the input, in place."""
    values = times_power_of_two(values, exponent, in_place=True)
    if not np.isfinite(values).all():
        raise ResultOverflowError(f"{name} would overflow {values.dtype}; scale the input down")
    return values
