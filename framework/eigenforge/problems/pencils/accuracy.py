"""How accurate a result for a general pencil is. Each matrix is judged on its own scale."""

import warnings
from typing import Any, NamedTuple

import numpy as np

import eigenforge
from eigenforge._accuracy import Accuracy
from eigenforge._errors import SingularPencilWarning
from eigenforge._types import Array
from eigenforge.conventions import inputs, measures
from eigenforge.conventions.measures import double, norm
from eigenforge.problems.general.accuracy import sample, schur_part, smallest_singular_value
from eigenforge.problems.pencils.conventions import pencil

# Two points (alpha, beta) that have no reason to be eigenvalues.
_POINTS = ((0.53 + 0.61j, 0.59), (-0.71 + 0.37j, 0.6))


class _Scaled(NamedTuple):
    """One pencil of size about 1 in double precision, and its eigenvalues as pairs of that size."""

    a: Array
    b: Array
    alpha: Array
    beta: Array
    unit: float
    """n ε."""
    floors: Array
    """What counts as the least norm of each matrix, since smaller numbers lose digits."""

    def errors(self, distances: Array, alpha: Any, beta: Any, adjoint: bool = False) -> float:
        """The worst of some distances from beta A - alpha B, as a scaled change to the pencil."""
        sizes = np.maximum([norm(m.T if adjoint else m) for m in (self.a, self.b)], self.floors)
        scales = self.unit * (np.abs(beta) * sizes[0] + np.abs(alpha) * sizes[1])
        worst = float(np.max(np.where(distances == 0, 0, distances / scales), initial=0))
        return np.inf if np.isnan(worst) else worst


def _scaled(a: Array, b: Array, w: Array) -> _Scaled:
    limits = np.finfo(a.dtype)
    (a, first), (b, second) = measures.normalised(a), measures.normalised(b)
    if w.ndim == 1:
        w = np.array([np.where(np.isfinite(w), w, np.isinf(w)), np.isfinite(w)])
    pairs, powers = double(w) + 0j, -np.concatenate([first, second])
    reached = np.where(pairs == 0, -(2**20), np.frexp(np.abs(pairs / 2))[1] + powers).max(axis=0)
    alpha, beta = inputs.times_power_of_two(pairs, powers - reached - 1)
    floors = np.ldexp(float(limits.tiny), powers[:, 0])
    return _Scaled(a, b, alpha, beta, len(a) * float(limits.eps), floors)


def _each(w: Any, first: Any, second: Any) -> list[tuple[tuple[int, ...], _Scaled]]:
    a, b = pencil(first, second, stacks=True)
    *stack, n, _ = a.shape
    w = np.asarray(w)
    measures.require_shape("eigenvalues", w, (*stack, 2, n) if w.ndim == a.ndim else (*stack, n))
    return [(i, _scaled(a[i], b[i], w[i])) for i in np.ndindex(*stack) if n]


def eig(result: Any, a: Any, b: Any) -> Accuracy:
    """‖β A x - α B x‖ / (n ε (|β| ‖A‖ + |α| ‖B‖)) for unit vectors, on the worse side."""
    (w, right), left = result, getattr(result, "left_eigenvectors", None)
    measures.require_shape("eigenvectors", right, pencil(a, b, stacks=True)[0].shape)
    errors = [0.0]
    for index, p in _each(w, a, b):
        errors += [_determinant_error(p), _residual(p, np.asarray(right)[index], False)]
        if left is not None:
            errors.append(_residual(p, left[index].conj(), True))
    return Accuracy(max(errors), None)


def _residual(p: _Scaled, vectors: Array, adjoint: bool) -> float:
    a, b, x = (p.a.T if adjoint else p.a), (p.b.T if adjoint else p.b), double(vectors)
    x = x / np.sqrt((np.abs(x) ** 2).sum(axis=0))
    return p.errors(np.abs(a @ x * p.beta - b @ x * p.alpha).sum(axis=0), p.alpha, p.beta, adjoint)


def _determinant_error(p: _Scaled) -> float:
    """Residuals alone would not notice one eigenvalue given in the place of another.

    The eigenvalues fix the ratio of the determinants at two points. To first order, a change E
    moves the logarithm of each by at most ‖E‖ times the sum of its inverse singular values.
    """
    values = [eigenforge.svdvals(y * p.a - x * p.b, method="lapack") for x, y in _POINTS]
    distance = min(s[-1] for s in values)  # At this change, anything is an eigenvalue.
    first, second = (np.abs(y * p.alpha - x * p.beta) for x, y in _POINTS)
    mismatch = abs(np.log(first / second).sum() - np.log(values[0] / values[1]).sum())
    distance = np.fmin(distance, mismatch / sum((1 / s).sum() for s in values))
    return p.errors(distance, 1, 1)


def eigvals(w: Any, a: Any, b: Any) -> Accuracy:
    """The scaled change to the pencil that makes λ an eigenvalue, for a sample of them."""
    errors = [0.0]
    for _, p in _each(w, a, b):
        with warnings.catch_warnings(action="ignore", category=SingularPencilWarning):
            s, t, *_ = eigenforge.qz(p.a, p.b, "complex", method="lapack")
        alpha, beta = sample(p.alpha), sample(p.beta)
        distances = [
            smallest_singular_value(y * s - x * t, 0) for x, y in zip(alpha, beta, strict=True)
        ]
        errors += [_determinant_error(p), p.errors(np.array(distances), alpha, beta)]
    return Accuracy(max(errors), None)


def qz(result: Any, a: Any, b: Any) -> Accuracy:
    """The worse of ‖A - Q AA Zᴴ‖ / (n ε ‖A‖) and B's, and the orthogonality of Q and Z.

    Only the Schur part of AA and the triangle of BB count.
    """
    (first, second), (aa, bb, q, z) = pencil(a, b, stacks=False), result
    measures.require_shape("AA", aa, first.shape)
    measures.require_shape("BB", bb, second.shape)
    of_a = measures.product(first, q, schur_part(aa), np.conj(z).T)
    of_b = measures.product(second, q, np.triu(bb), np.conj(z).T)
    return Accuracy(max(of_a.residual, of_b.residual), of_a.orthogonality)
