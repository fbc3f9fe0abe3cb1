"""How accurate a result for a Hermitian matrix is."""

from typing import Any

import numpy as np

import eigenforge
from eigenforge._accuracy import Accuracy
from eigenforge._types import Array
from eigenforge.conventions import inputs, measures
from eigenforge.conventions.measures import double, norm
from eigenforge.problems.hermitian import conventions as hermitian


def _matrix(result: Any, a: Any) -> Array:
    which = getattr(getattr(result, "info", None), "triangle", None) or "L"
    return hermitian.from_triangle(inputs.square("a", a, stacks=True), which)


def _eigenpairs(result: Any, a: Array, exponent: Any, size: Any, dtype: np.dtype[Any]) -> Accuracy:
    w, v = result
    n = a.shape[-1]
    measures.require_shape("eigenvectors", v, (*a.shape[:-1], np.shape(w)[-1]))
    w = inputs.times_power_of_two(double(w)[..., None, :], -exponent)
    v = double(v)
    residual = measures.scaled(norm(a @ v - v * w), size, exponent, n, dtype)
    return Accuracy(residual, measures.orthogonality(v, dtype))


def _decomposition(result: Any, matrix: Array) -> Accuracy:
    a, exponent = measures.normalised(matrix)
    return _eigenpairs(result, a, exponent, norm(a), matrix.dtype)


def eigh(result: Any, a: Any) -> Accuracy:
    """‖A V - V Λ‖ / (n ε ‖A‖) and the orthogonality of V."""
    matrix = _matrix(result, a)
    measures.require_shape("eigenvalues", result[0], matrix.shape[:-1])
    return _decomposition(result, matrix)


def _tridiagonal(d: Any, e: Any) -> Array:
    d = inputs.vector("d", d)
    return hermitian.tridiagonal_matrix(d, inputs.vector("e", e, max(d.size - 1, 0)))


def eigh_tridiagonal(result: Any, d: Any, e: Any) -> Accuracy:
    """As `eigh`; the result may hold a selection of the eigenpairs."""
    return _decomposition(result, _tridiagonal(d, e))


def eigh_update(result: Any, w: Any, v: Any, u: Any, rho: float = 1.0) -> Accuracy:
    """As `eigh`, but relative to the two terms, since their sum may cancel."""
    w, v, u = inputs.vector("w", w), inputs.square("v", v, stacks=False), inputs.vector("u", u)
    dtype = np.result_type(w, v, u)
    w, u, rho, exponent = hermitian.balance_update(double(w), double(u), float(rho))
    before, change = (v * w) @ v.conj().T, rho * np.outer(u, u.conj())
    measures.require_shape("eigenvalues", result[0], w.shape)
    return _eigenpairs(result, before + change, exponent, norm(before) + norm(change), dtype)


def distance_of_values(w: Any, reference: Array, matrix: Array) -> Accuracy:
    """max |w - reference| / (n ε ‖A‖), where n is the number of rows."""
    measures.require_shape("values", w, reference.shape)
    a, exponent = measures.normalised(matrix)
    w, reference = (inputs.times_power_of_two(double(x), -exponent[..., 0]) for x in (w, reference))
    error = np.abs(w - reference).max(axis=-1, initial=0)
    return Accuracy(measures.scaled(error, norm(a), exponent, a.shape[-2], matrix.dtype), None)


def eigvalsh(w: Any, a: Any) -> Accuracy:
    """max |w - reference| / (n ε ‖A‖)."""
    matrix = _matrix(None, a)
    return distance_of_values(
        w, eigenforge.eigh(double(matrix), method="lapack").eigenvalues, matrix
    )


def eigvalsh_tridiagonal(w: Any, d: Any, e: Any) -> Accuracy:
    """As `eigvalsh`."""
    t = _tridiagonal(d, e)
    d, e = double(t.diagonal()), double(t.diagonal(-1))
    return distance_of_values(w, eigenforge.eigh_tridiagonal(d, e, method="lapack").eigenvalues, t)


def tridiagonalize(result: Any, a: Any) -> Accuracy:
    """‖A Q - Q T‖ / (n ε ‖A‖) and the orthogonality of Q."""
    matrix = _matrix(result, a)
    d, e, q = result
    measures.require_shape("Q", q, matrix.shape)
    measures.require_shape("d", d, (len(matrix),))
    measures.require_shape("e", e, (max(len(matrix) - 1, 0),))
    a, exponent = measures.normalised(matrix)
    t = inputs.times_power_of_two(hermitian.tridiagonal_matrix(double(d), double(e)), -exponent)
    q = double(q)
    residual = measures.scaled(norm(a @ q - q @ t), norm(a), exponent, len(a), matrix.dtype)
    return Accuracy(residual, measures.orthogonality(q, matrix.dtype))
