"""How accurate a factorization or a least-squares solution is."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from eigenforge._accuracy import Accuracy
from eigenforge._types import Array
from eigenforge.conventions import inputs, measures
from eigenforge.conventions.measures import double, norm


def _in_scale(part: Any, exponent: Array) -> Array:
    return inputs.times_power_of_two(double(part), -exponent)


def product(matrix: Array, left: Any, middle: Any, right: Any = None) -> Accuracy:
    """‖A - left · middle · right‖ / (n ε ‖A‖), and the orthogonality of the outer factors."""
    a, exponent = measures.normalised(matrix)
    rebuilt = double(left) @ _in_scale(middle, exponent)
    errors = [measures.orthogonality(left, matrix.dtype)]
    if right is not None:
        rebuilt = rebuilt @ double(right)
        errors.append(measures.orthogonality(np.asarray(right).mT, matrix.dtype))
    measures.require_shape("factors with a product", rebuilt, a.shape)
    n = max(a.shape[-2:])
    return Accuracy(
        measures.scaled(norm(a - rebuilt), norm(a), exponent, n, matrix.dtype), max(errors)
    )


def qr(result: Any, a: Any) -> Accuracy:
    """As `product`. For R alone, the residual is ‖AᴴA - RᴴR‖ / (n ε ‖Aᴴ‖ ‖A‖)."""
    matrix = inputs.matrix("a", a, stacks=True)
    parts = [result] if isinstance(result, np.ndarray) else list(result)
    if len(parts) > 1 and np.asarray(parts[-1]).dtype.kind in "iu":
        matrix = np.take_along_axis(matrix, np.asarray(parts.pop())[..., None, :], axis=-1)
    r = np.triu(parts[-1])
    if len(parts) == 2:
        return product(matrix, parts[0], r)
    a, exponent = measures.normalised(matrix)
    r = _in_scale(r, exponent)
    error = norm(a.conj().mT @ a - r.conj().mT @ r) / np.maximum(norm(a.mT), 0.5)
    return Accuracy(
        measures.scaled(error, norm(a), exponent, max(a.shape[-2:]), matrix.dtype), None
    )


def hessenberg(result: Any, a: Any) -> Accuracy:
    """As `product`."""
    h, q = result
    return product(inputs.square("a", a, stacks=False), q, np.triu(h, -1), np.conj(q).T)


def bidiagonalize(result: Any, a: Any) -> Accuracy:
    """As `product`."""
    matrix, (u, d, e, vh) = inputs.matrix("a", a, stacks=False), result
    b = np.diag(d)
    if len(d) > 1:
        b += np.diag(e, 1 if matrix.shape[0] >= matrix.shape[1] else -1)
    return product(matrix, u, b, vh)


def lstsq(result: Any, a: Any, b: Any, weights: Any = None) -> Accuracy:
    """‖Aᴴ r‖ / (n ε ‖Aᴴ‖ (‖A‖ ‖x‖ + ‖b‖)) with r = b - A x, for the worst right-hand side."""
    return stationarity(
        result[0], a, b, None if weights is None else partial(inputs.weights, weights)
    )


def stationarity(
    x: Any, a: Any, b: Any, weigh: Callable[[tuple[int, ...]], Array] | None
) -> Accuracy:
    """That measure, for weights of either sign; `weigh` gives them from the shape of the rows."""
    a, b, one_side = inputs.with_sides(inputs.matrix("a", a, stacks=True), inputs.as_array("b", b))
    dtype, x = a.dtype, double(x)
    x = x[..., None] if one_side else x
    measures.require_shape("x", x, (*a.shape[:-2], a.shape[-1], b.shape[-1]))
    (a, a_exponent), (b, b_exponent) = measures.normalised(a), measures.normalised(b)
    x = inputs.times_power_of_two(x, a_exponent - b_exponent)
    signs = np.ones(1)
    if weigh is not None:
        weights = weigh(a.shape[:-1])[..., None]
        roots, signs = np.sqrt(np.abs(weights)), np.sign(weights)
        a, b = (part * (roots / (roots.max(initial=0) or 1)) for part in (a, b))
    error = np.abs(a.conj().mT @ (signs * (b - a @ x))).sum(axis=-2)
    size = norm(a.mT)[..., None] * (norm(a)[..., None] * np.abs(x).sum(-2) + np.abs(b).sum(-2))
    zeros = np.zeros(size.shape, int)
    return Accuracy(measures.scaled(error, size, zeros, max(a.shape[-2:]), dtype), None)
