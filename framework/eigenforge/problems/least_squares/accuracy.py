"""How accurate a least-squares solution is."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from eigenforge._accuracy import Accuracy
from eigenforge._types import Array
from eigenforge.conventions import inputs, measures
from eigenforge.conventions.measures import double, norm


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
