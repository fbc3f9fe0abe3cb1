"""How accurate a result under an indefinite inner product is.

A J-unitary factor may have any norm, so residuals are relative to the norms of the factors, and
J-orthogonality to the square of its own.
"""

from typing import Any

import numpy as np

import eigenforge
from eigenforge._accuracy import Accuracy
from eigenforge._types import Array
from eigenforge.conventions import inputs, measures
from eigenforge.conventions.measures import double, norm
from eigenforge.problems.hermitian.accuracy import matrix_read
from eigenforge.problems.indefinite import conventions as indefinite
from eigenforge.problems.least_squares.accuracy import stationarity


def _factor(g: Any, j: Any) -> tuple[Array, Array, Array, np.dtype[Any]]:
    given = inputs.matrix("g", g, stacks=False)
    return *measures.normalised(given), indefinite.signs(j, len(given)), given.dtype


def _size(a: Array) -> Array:
    """A bound on the 1-norm of aᴴ J a, whatever the signs."""
    return norm(a) * norm(a.T)


def _product(
    g: Array, exponent: Array, j: Array, dtype: Any, q: Any, r: Array, signs: Any
) -> Accuracy:
    q, r, n = double(q), inputs.times_power_of_two(double(r), -exponent), max(g.shape)
    measures.require_shape("factors with a product", q @ r, g.shape)
    residual = measures.scaled(
        norm(g - q @ r), np.maximum(norm(q) * norm(r), norm(g)), exponent, n, dtype
    )
    error = norm(q.conj().T @ (j[:, None] * q) - np.diag(signs))
    return Accuracy(residual, measures.scaled(error, _size(q), 0, n, dtype))


def _gram(
    a: Array, size: Array, exponent: Any, n: int, dtype: Any, r: Array, signs: Any
) -> Accuracy:
    error = norm(a - r.conj().T @ (np.asarray(signs)[:, None] * r))
    return Accuracy(measures.scaled(error, np.maximum(size, _size(r)), exponent, n, dtype), None)


def jqr(result: Any, g: Any, j: Any) -> Accuracy:
    """‖G - Q R‖ / (n ε ‖Q‖ ‖R‖) and J-orthogonality; without Q, the error of Rᴴ diag(signs) R."""
    (g, exponent, j, dtype), (q, r, signs, rows, cols) = _factor(g, j), result
    g, j = g[rows][:, cols], j[rows]
    if q is not None:
        return _product(g, exponent, j, dtype, q, r, signs)
    r = inputs.times_power_of_two(double(r), -exponent)
    return _gram(g.conj().T @ (j[:, None] * g), _size(g), exponent, max(g.shape), dtype, r, signs)


def signed_cholesky(result: Any, a: Any) -> Accuracy:
    """‖A - Rᴴ diag(signs) R‖ / (n ε ‖R‖²)."""
    matrix, (r, signs, cols) = matrix_read(result, a, stacks=False), result
    half = inputs.exponents(matrix) // 2
    a = inputs.times_power_of_two(double(matrix), -2 * half)[cols][:, cols]
    r = inputs.times_power_of_two(double(r), -half)
    return _gram(a, norm(a), 2 * half, len(a), matrix.dtype, r, signs)


def _two_sided(g: Any, j: Any, v: Any, middle: Array, uh: Any, signs: Any) -> Accuracy:
    g, exponent, j, dtype = _factor(g, j)
    rest = inputs.times_power_of_two(double(middle), -exponent) @ double(uh)
    residual, loss = _product(g, np.zeros_like(exponent), j, dtype, v, rest, signs)
    return Accuracy(residual, max(loss or 0, measures.orthogonality(np.transpose(uh), dtype)))


def hsvd(result: Any, g: Any, j: Any) -> Accuracy:
    """As `jqr`, with the orthogonality of Uh."""
    v, s, uh, signs = result
    return _two_sided(g, j, v, np.diag(s), uh, signs)


def jbidiagonalize(result: Any, g: Any, j: Any) -> Accuracy:
    """As `hsvd`."""
    v, d, e, uh, signs = result
    return _two_sided(g, j, v, np.diag(d) + (np.diag(e, 1) if len(e) else 0), uh, signs)


def eigh_factored(result: Any, g: Any, j: Any) -> Accuracy:
    """‖A V - V Λ‖ / (n ε ‖G‖²) and the orthogonality of V."""
    (g, exponent, j, dtype), (w, v) = _factor(g, j), result
    measures.require_shape("eigenvectors", v, (g.shape[1],) * 2)
    w, v = inputs.times_power_of_two(double(w)[None], -2 * exponent), double(v)
    error = norm(g.conj().T @ (j[:, None] * (g @ v)) - v * w)
    residual = measures.scaled(
        error, _size(g), np.maximum(2 * exponent, -2000), max(g.shape), dtype
    )
    return Accuracy(residual, measures.orthogonality(v, dtype))


def eigvalsh_factored(w: Any, g: Any, j: Any) -> Accuracy:
    """max |w - reference| / (n ε ‖G‖²)."""
    g, exponent, j, dtype = _factor(g, j)
    measures.require_shape("eigenvalues", w, g.shape[1:])
    reference = eigenforge.eigh(g.conj().T @ (j[:, None] * g), "L", method="lapack").eigenvalues
    error = np.abs(inputs.times_power_of_two(double(w)[None], -2 * exponent) - reference)
    size, floor = _size(g), np.maximum(2 * exponent, -2000)
    return Accuracy(measures.scaled(error.max(initial=0), size, floor, max(g.shape), dtype), None)


def ilstsq(x: Any, a: Any, b: Any, j: Any) -> Accuracy:
    """‖Aᴴ J r‖ / (n ε ‖Aᴴ‖ (‖A‖ ‖x‖ + ‖b‖)) with r = b - A x."""
    return stationarity(np.asarray(x), a, b, lambda shape: indefinite.signs(j, shape[-1]))
