"""How accurate a result for a Hermitian matrix is."""

from typing import Any

import numpy as np

import eigenforge
from eigenforge._accuracy import Accuracy
from eigenforge._types import Array
from eigenforge.conventions import inputs, measures
from eigenforge.conventions.measures import distance_of_values, double, norm
from eigenforge.problems.definite import accuracy as definite
from eigenforge.problems.hermitian import conventions as hermitian


def matrix_read(result: Any, a: Any, stacks: bool = True) -> Array:
    """The Hermitian matrix that the call took `a` for."""
    which = getattr(getattr(result, "info", None), "triangle", None) or "L"
    return hermitian.from_triangle(inputs.square("a", a, stacks=stacks), which)


def eigenpairs(result: Any, a: Array, exponent: Any, size: Any, dtype: np.dtype[Any]) -> Accuracy:
    """The errors of some eigenpairs of the matrix `a` × 2^exponent, relative to `size`."""
    w, v = result
    n = a.shape[-1]
    measures.require_shape("eigenvectors", v, (*a.shape[:-1], np.shape(w)[-1]))
    w = inputs.times_power_of_two(double(w)[..., None, :], -exponent)
    v = double(v)
    residual = measures.scaled(norm(a @ v - v * w), size, exponent, n, dtype)
    return Accuracy(residual, measures.orthogonality(v, dtype))


def decomposition(result: Any, matrix: Array) -> Accuracy:
    """The errors of all or some of the eigenpairs of a Hermitian matrix."""
    a, exponent = measures.normalised(matrix)
    return eigenpairs(result, a, exponent, norm(a), matrix.dtype)


def eigh(result: Any, a: Any, b: Any = None) -> Accuracy:
    """‖A V - V Λ‖ / (n ε ‖A‖) and the orthogonality of V; with b, the errors of that pencil."""
    if b is not None:
        return definite.eigh_pencil(result, a, b)
    matrix = matrix_read(result, a)
    if getattr(getattr(result, "info", None), "subset", None) is None:
        measures.require_shape("eigenvalues", result[0], matrix.shape[:-1])
    return decomposition(result, matrix)


def tridiagonal(d: Any, e: Any) -> Array:
    """The matrix that a call took d and e for."""
    d = inputs.vector("d", d)
    return hermitian.tridiagonal_matrix(d, inputs.vector("e", e, max(d.size - 1, 0)))


def eigh_tridiagonal(result: Any, d: Any, e: Any) -> Accuracy:
    """As `eigh`; the result may hold a selection of the eigenpairs."""
    return decomposition(result, tridiagonal(d, e))


def eigvalsh(w: Any, a: Any, b: Any = None) -> Accuracy:
    """max |w - reference| / (n ε ‖A‖); with b, the error for that pencil."""
    if b is not None:
        return definite.eigvalsh_pencil(w, a, b)
    matrix = matrix_read(None, a)
    return distance_of_values(
        w, eigenforge.eigh(double(matrix), method="lapack").eigenvalues, matrix
    )


def eigvalsh_tridiagonal(w: Any, d: Any, e: Any) -> Accuracy:
    """As `eigvalsh`."""
    t = tridiagonal(d, e)
    d, e = double(t.diagonal()), double(t.diagonal(-1))
    return distance_of_values(w, eigenforge.eigh_tridiagonal(d, e, method="lapack").eigenvalues, t)
