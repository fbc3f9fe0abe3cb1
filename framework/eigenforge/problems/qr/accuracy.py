"""How accurate a factorization or a reduction is."""

from typing import Any

import numpy as np

from eigenforge._accuracy import Accuracy
from eigenforge.conventions import inputs, measures
from eigenforge.conventions.measures import double, norm, product
from eigenforge.problems.hermitian import conventions as hermitian
from eigenforge.problems.hermitian.accuracy import matrix_read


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
    r = measures.in_scale(r, exponent)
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


def tridiagonalize(result: Any, a: Any) -> Accuracy:
    """‖A Q - Q T‖ / (n ε ‖A‖) and the orthogonality of Q."""
    matrix = matrix_read(result, a)
    d, e, q = result
    measures.require_shape("Q", q, matrix.shape)
    measures.require_shape("d", d, (len(matrix),))
    measures.require_shape("e", e, (max(len(matrix) - 1, 0),))
    a, exponent = measures.normalised(matrix)
    t = inputs.times_power_of_two(hermitian.tridiagonal_matrix(double(d), double(e)), -exponent)
    q = double(q)
    residual = measures.scaled(norm(a @ q - q @ t), norm(a), exponent, len(a), matrix.dtype)
    return Accuracy(residual, measures.orthogonality(q, matrix.dtype))
