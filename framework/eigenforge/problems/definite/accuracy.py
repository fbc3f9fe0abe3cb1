"""How accurate a result for a Hermitian-definite pencil is, each pair on its own scale."""

import warnings
from typing import Any

import numpy as np

import eigenforge
from eigenforge._accuracy import Accuracy
from eigenforge._errors import AccuracyWarning
from eigenforge._types import Array
from eigenforge.conventions import inputs, measures
from eigenforge.conventions.measures import double, norm
from eigenforge.problems.hermitian import conventions as hermitian


class _Scaled:
    """The pencil in double precision with both matrices near 1; eigenvalues are scaled to match."""

    def __init__(self, info: Any, a: Any, b: Any) -> None:
        which, self.type = getattr(info, "triangle", None) or "L", getattr(info, "type", None) or 1
        a, b = np.broadcast_arrays(*map(inputs.as_array, "ab", (a, b)))
        self.dtype, self.n = np.result_type(a, b), a.shape[-1]
        a, b = (
            hermitian.from_triangle(inputs.square(name, x, stacks=True), which)
            for name, x in (("a", a), ("b", b))
        )
        self.a, a_exponent = measures.normalised(a)
        self.root = inputs.exponents(double(b)) // 2
        self.b = inputs.times_power_of_two(double(b), -2 * self.root)
        self.exponent = (a_exponent + (-2 if self.type == 1 else 2) * self.root)[..., 0]

    def values(self, w: Any) -> Array:
        return inputs.times_power_of_two(double(w), -self.exponent)

    def sizes(self, w: Array) -> Array:
        """‖A‖ + |λ| ‖B‖, or ‖A‖ ‖B‖ + |λ|. No value counts as less than the least normal number."""
        w = np.maximum(np.abs(w), np.ldexp(float(np.finfo(self.dtype).tiny), -self.exponent))
        a, b = norm(self.a)[..., None], norm(self.b)[..., None]
        return a + w * b if self.type == 1 else a * b + w

    def worst(self, errors: Array, sizes: Array) -> float:
        worst = float(np.max(errors / np.maximum(sizes, np.finfo(float).tiny), initial=0))
        return np.inf if np.isnan(worst) else worst / max(self.n, 1) / inputs.EPSILON[self.dtype]


def eigh_pencil(result: Any, a: Any, b: Any, *indices: int) -> Accuracy:
    """The worst ‖A x - λ B x‖ / (n ε (‖A‖ + |λ| ‖B‖) ‖x‖), and the error of Xᴴ B X = I.

    Entry (i, j) of the latter is divided by ‖B‖ ‖x_i‖₂ ‖x_j‖₂, the scale of its rounding errors.
    The type is that in the result's `.info`, or 1.
    """
    pencil, (w, x) = _Scaled(getattr(result, "info", None), a, b), result
    measures.require_shape("eigenvectors", x, (*pencil.a.shape[:-1], np.shape(w)[-1]))
    w, m, k = pencil.values(w), pencil.b, pencil.a
    x = inputs.times_power_of_two(double(x), -pencil.root if pencil.type == 3 else pencil.root)
    left = k @ x if pencil.type == 1 else k @ (m @ x) if pencil.type == 2 else m @ (k @ x)
    residuals = left - (m @ x if pencil.type == 1 else x) * w[..., None, :]
    residual = pencil.worst(np.abs(residuals).sum(-2), pencil.sizes(w) * np.abs(x).sum(-2))
    if pencil.type == 3:  # These are B times the vectors of type 2.
        d, q = eigenforge.eigh(m, "L", method="lapack")
        x = q @ (q.conj().mT @ x / d[..., None])
    lengths = np.linalg.norm(x, axis=-2)
    gram = np.abs(x.conj().mT @ (m @ x) - np.eye(x.shape[-1])) / lengths[..., None]
    orthogonality = pencil.worst(gram.sum(-2), norm(m)[..., None] * lengths)
    if indices and pencil.type == 1:
        residual = max(residual, eigvalsh_pencil(result[0], a, b, *indices).residual)
    return Accuracy(residual, orthogonality)


def eigvalsh_pencil(w: Any, a: Any, b: Any, low: int = 0, high: int | None = None) -> Accuracy:
    """For type 1: max |w - reference| / (n ε (‖A‖ + |λ| ‖B‖) ‖x‖₂²), a backward error."""
    pencil, wanted = _Scaled(None, a, b), slice(low, None if high is None else high + 1)
    # With `reduction`, LAPACK's solver runs inside the checked path instead of its own driver.
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        reference, x = eigenforge.eigh(pencil.a, b=pencil.b, method="lapack", reduction="lapack")
    reference, x = reference[..., wanted], x[..., wanted]
    measures.require_shape("values", w, reference.shape)
    sizes = pencil.sizes(reference) * np.linalg.norm(x, axis=-2) ** 2
    return Accuracy(pencil.worst(np.abs(pencil.values(w) - reference), sizes), None)
