"""How accurate an SVD is."""

from typing import Any

import numpy as np

import eigenforge
from eigenforge._accuracy import Accuracy
from eigenforge._types import Array
from eigenforge.conventions import inputs, measures


def svd(result: Any, a: Any) -> Accuracy:
    """‖A - U Σ Vᴴ‖ / (n ε ‖A‖) and the orthogonality of U and V."""
    matrix, (u, s, vh) = inputs.matrix("a", a, stacks=True), result
    if getattr(getattr(result, "info", None), "subset", None) is not None:
        return some_triples(result, matrix)
    k = min(matrix.shape[-2:])
    measures.require_shape("S", s, (*matrix.shape[:-2], k))
    middle = np.zeros((*matrix.shape[:-2], np.shape(u)[-1], np.shape(vh)[-2]))
    middle[..., np.arange(k), np.arange(k)] = s
    return measures.product(matrix, u, middle, vh)


def some_triples(result: Any, matrix: Array) -> Accuracy:
    """The larger of ‖A V - U Σ‖ and ‖Aᴴ U - V Σ‖, over n ε ‖A‖; the orthogonality of U and V."""
    (u, s, vh), (*stack, m, n) = map(measures.double, result), matrix.shape
    measures.require_shape("U", u, (*stack, m, s.shape[-1]))
    measures.require_shape("Vh", vh, (*stack, s.shape[-1], n))
    a, exponent = measures.normalised(matrix)
    s, v = measures.in_scale(s[..., None, :], exponent), vh.conj().mT
    residual = max(
        measures.scaled(
            measures.norm(side @ x - y * s), measures.norm(side), exponent, max(m, n), matrix.dtype
        )
        for side, x, y in ((a, v, u), (a.conj().mT, u, v))
    )
    return Accuracy(residual, max(measures.orthogonality(x, matrix.dtype) for x in (u, v)))


def svdvals(s: Any, a: Any) -> Accuracy:
    """max |s - reference| / (n ε ‖A‖)."""
    matrix = inputs.matrix("a", a, stacks=True)
    tall = matrix if matrix.shape[-2] >= matrix.shape[-1] else matrix.mT
    reference = eigenforge.svd(measures.double(matrix), False, method="lapack").S
    return measures.distance_of_values(s, reference, tall)


def bidiagonal(d: Any, e: Any) -> Array:
    """The matrix that a call took d and e for."""
    d = inputs.vector("d", d)
    e = inputs.vector("e", e, max(d.size - 1, 0))
    return np.diag(d) + np.diag(e, 1) if e.size else np.diag(d)


def svd_bidiagonal(result: Any, d: Any, e: Any) -> Accuracy:
    """As `svd`."""
    return svd(result, bidiagonal(d, e))


def svdvals_bidiagonal(s: Any, d: Any, e: Any) -> Accuracy:
    """As `svdvals`."""
    return svdvals(s, bidiagonal(d, e))
