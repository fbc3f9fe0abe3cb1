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
    k = min(matrix.shape[-2:])
    measures.require_shape("S", s, (*matrix.shape[:-2], k))
    middle = np.zeros((*matrix.shape[:-2], np.shape(u)[-1], np.shape(vh)[-2]))
    middle[..., np.arange(k), np.arange(k)] = s
    return measures.product(matrix, u, middle, vh)


def svdvals(s: Any, a: Any) -> Accuracy:
    """max |s - reference| / (n ε ‖A‖)."""
    matrix = inputs.matrix("a", a, stacks=True)
    tall = matrix if matrix.shape[-2] >= matrix.shape[-1] else matrix.mT
    reference = eigenforge.svd(measures.double(matrix), False, method="lapack").S
    return measures.distance_of_values(s, reference, tall)


def _bidiagonal(d: Any, e: Any) -> Array:
    d = inputs.vector("d", d)
    e = inputs.vector("e", e, max(d.size - 1, 0))
    return np.diag(d) + np.diag(e, 1) if e.size else np.diag(d)


def svd_bidiagonal(result: Any, d: Any, e: Any) -> Accuracy:
    """As `svd`."""
    return svd(result, _bidiagonal(d, e))


def svdvals_bidiagonal(s: Any, d: Any, e: Any) -> Accuracy:
    """As `svdvals`."""
    return svdvals(s, _bidiagonal(d, e))
