"""How accurate a part of a spectrum is. Given its indices, the values must also be those.

Without them it is measured by its residuals alone, as a result of the whole problem's call is.
"""

from typing import Any

import eigenforge
from eigenforge._accuracy import Accuracy
from eigenforge._types import Array
from eigenforge.conventions import inputs, measures
from eigenforge.conventions.measures import double
from eigenforge.problems.hermitian import accuracy as hermitian
from eigenforge.problems.singular import accuracy as singular


def _worse(pairs: Accuracy, values: Accuracy) -> Accuracy:
    return pairs._replace(residual=max(pairs.residual, values.residual))


def _eigenvalues(w: Any, matrix: Array, low: int, high: int) -> Accuracy:
    reference = eigenforge.eigvalsh(double(matrix), method="lapack")
    return measures.distance_of_values(w, reference[..., low : high + 1], matrix)


def eigh(result: Any, a: Any, *indices: int) -> Accuracy:
    """‖A V - V Λ‖ / (n ε ‖A‖) and the orthogonality of V."""
    matrix = hermitian.matrix_read(result, a)
    pairs = hermitian.decomposition(result, matrix)
    return _worse(pairs, _eigenvalues(result[0], matrix, *indices)) if indices else pairs


def eigvalsh(w: Any, a: Any, low: int, high: int) -> Accuracy:
    """max |w - reference| / (n ε ‖A‖)."""
    return _eigenvalues(w, hermitian.matrix_read(None, a), low, high)


def eigh_tridiagonal(result: Any, d: Any, e: Any, *indices: int) -> Accuracy:
    """As `eigh`."""
    pairs = hermitian.eigh_tridiagonal(result, d, e)
    return _worse(pairs, eigvalsh_tridiagonal(result[0], d, e, *indices)) if indices else pairs


def eigvalsh_tridiagonal(w: Any, d: Any, e: Any, low: int, high: int) -> Accuracy:
    """As `eigvalsh`."""
    t = hermitian.tridiagonal(d, e)
    reference = eigenforge.eigvalsh_tridiagonal(
        double(t.diagonal()), double(t.diagonal(-1)), method="lapack"
    )
    return measures.distance_of_values(w, reference[low : high + 1], t)


def svd(result: Any, a: Any, *indices: int) -> Accuracy:
    """The larger of ‖A V - U Σ‖ and ‖Aᴴ U - V Σ‖, over n ε ‖A‖; the orthogonality of U and V."""
    triples = singular.some_triples(result, inputs.matrix("a", a, stacks=True))
    return _worse(triples, svdvals(result[1], a, *indices)) if indices else triples


def svdvals(s: Any, a: Any, low: int, high: int) -> Accuracy:
    """max |s - reference| / (n ε ‖A‖)."""
    matrix = inputs.matrix("a", a, stacks=True)
    tall = matrix if matrix.shape[-2] >= matrix.shape[-1] else matrix.mT
    reference = eigenforge.svdvals(double(matrix), method="lapack")
    return measures.distance_of_values(s, reference[..., low : high + 1], tall)


def svd_bidiagonal(result: Any, d: Any, e: Any, *indices: int) -> Accuracy:
    """As `svd`."""
    return svd(result, singular.bidiagonal(d, e), *indices)


def svdvals_bidiagonal(s: Any, d: Any, e: Any, low: int, high: int) -> Accuracy:
    """As `svdvals`."""
    return svdvals(s, singular.bidiagonal(d, e), low, high)
