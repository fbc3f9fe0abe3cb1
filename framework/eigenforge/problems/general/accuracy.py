"""How accurate a result for a general eigenproblem is."""

from typing import Any

import numpy as np

import eigenforge
from eigenforge._accuracy import Accuracy
from eigenforge._types import Array
from eigenforge.conventions import inputs, measures
from eigenforge.conventions.measures import double, norm

# Eigenvalues without vectors whose backward error is measured; each costs O(n²).
_SAMPLES = 48


def _residual(matrix: Array, w: Any, v: Any) -> float:
    a, exponent = measures.normalised(matrix)
    w, v = inputs.times_power_of_two(double(w)[..., None, :], -exponent), double(v)
    v = v / np.sqrt((np.abs(v) ** 2).sum(axis=-2, keepdims=True))
    return measures.scaled(norm(a @ v - v * w), norm(a), exponent, a.shape[-1], matrix.dtype)


def eig(result: Any, a: Any, b: Any = None) -> Accuracy:
    """‖A V - V Λ‖ / (n ε ‖A‖) for unit vectors; the worse side, if there are left vectors too."""
    matrix, (w, v) = inputs.square("a", a, stacks=True), result
    if (b := _second_matrix(w, matrix, b)) is not None:
        return eigenforge.accuracy(result, matrix, b, problem="eig_pencil")
    measures.require_shape("eigenvalues", w, matrix.shape[:-1])
    measures.require_shape("eigenvectors", v, matrix.shape)
    errors = [_residual(matrix, w, v), _trace_error(matrix, w)]
    if (left := getattr(result, "left_eigenvectors", None)) is not None:
        errors.append(_residual(matrix.conj().mT, np.conj(w), left))
    return Accuracy(max(errors), None)


def _second_matrix(w: Any, matrix: Array, b: Any) -> Any:
    """Homogeneous eigenvalues of one matrix are those of its pencil with the identity."""
    is_homogeneous = np.shape(w) == (*matrix.shape[:-2], 2, matrix.shape[-1])
    return np.eye(matrix.shape[-1], dtype=matrix.dtype) if b is None and is_homogeneous else b


def _trace_error(matrix: Array, w: Any) -> float:
    """Residuals alone would not notice one eigenvalue given in the place of another."""
    a, exponent = measures.normalised(matrix)
    w, n = inputs.times_power_of_two(double(w), -exponent[..., 0]), a.shape[-1]
    error = np.abs(w.sum(axis=-1) - np.trace(a, axis1=-2, axis2=-1)) / max(n, 1)
    return measures.scaled(error, norm(a), exponent, n, matrix.dtype)


def eigvals(w: Any, a: Any, b: Any = None) -> Accuracy:
    """The distance from A to a matrix with the eigenvalue λ, over n ε ‖A‖, for a sample of them."""
    matrix = inputs.square("a", a, stacks=True)
    if (b := _second_matrix(w, matrix, b)) is not None:
        return eigenforge.accuracy(w, matrix, b, problem="eigvals_pencil")
    measures.require_shape("eigenvalues", w, matrix.shape[:-1])
    (a, exponent), n = measures.normalised(matrix), matrix.shape[-1]
    values = inputs.times_power_of_two(double(w), -exponent[..., 0])
    errors = np.zeros(matrix.shape[:-2])
    for index in np.ndindex(*errors.shape) if n else ():
        t = eigenforge.schur(a[index], "complex", method="lapack").T
        errors[index] = np.max(
            [smallest_singular_value(t, value) for value in sample(values[index])]
        )
    residual = measures.scaled(errors, norm(a), exponent, n, matrix.dtype)
    return Accuracy(max(residual, _trace_error(matrix, w)), None)


def sample(w: Array) -> Array:
    """Some eigenvalues, evenly spread."""
    return w[np.linspace(0, len(w) - 1, min(len(w), _SAMPLES)).astype(int)]


def smallest_singular_value(t: Array, value: complex) -> float:
    """An upper bound on that of t - value, by inverse iteration."""
    from scipy.linalg.blas import ztrsv

    shifted = np.array(t, order="F")
    np.fill_diagonal(shifted, t.diagonal() - value)
    bound, x = np.abs(shifted.diagonal()).min(), np.cos(np.arange(len(t)) ** 2.0) + 0j
    for step in range(4 if 0 < bound < np.inf else 0):
        x = ztrsv(shifted, x / np.sqrt(np.vdot(x, x).real), trans=2 * (step % 2))
        growth = np.sqrt(np.vdot(x, x).real)
        if not growth < np.inf:
            return 0.0
        bound = min(bound, 1 / growth)
    return float(bound)


def schur(result: Any, a: Any) -> Accuracy:
    """‖A - Z T Zᴴ‖ / (n ε ‖A‖) and the orthogonality of Z. Only T's Schur part counts."""
    t, z, *_ = result
    matrix = inputs.square("a", a, stacks=False)
    measures.require_shape("T", t, matrix.shape)
    return measures.product(matrix, z, schur_part(t), np.conj(z).T)


def schur_part(t: Array) -> Array:
    """The triangle, and in a real matrix the 2 × 2 blocks that do not overlap."""
    t = np.triu(t, 0 if np.iscomplexobj(t) else -1)
    for k in range(1, len(t) - 1):
        if t[k, k - 1] != 0:
            t[k + 1, k] = 0
    return t


def dominant_eig(result: Any, a: Any) -> Accuracy:
    """‖A x - λ x‖ / (n ε ‖A‖), or, if more, the change to A that would make λ the largest.

    A sparse matrix or an operator is made dense for this.
    """
    dense = a @ np.eye(a.shape[1], dtype=a.dtype) if hasattr(a, "matvec") else a
    matrix, (value, vector) = inputs.square("a", dense, stacks=False), result
    measures.require_shape("eigenvector", vector, matrix.shape[:1])
    residual = _residual(matrix, [value], np.asarray(vector)[:, None])
    return Accuracy(max(residual, _dominance_error(matrix, value)), None)


def _dominance_error(matrix: Array, value: Any) -> float:
    """To first order: how far each eigenvalue exceeds `value`, over its condition number."""
    a, exponent = measures.normalised(matrix)
    reference = eigenforge.eig(a, method="lapack", condition=True, balance=False)
    modulus = np.abs(inputs.times_power_of_two(double([value]), -exponent[0]))
    excess = (np.abs(reference.eigenvalues) - modulus) / reference.condition_numbers
    return measures.scaled(excess.max(), norm(a), exponent, len(a), matrix.dtype)
