"""What refinement needs to know of a Hermitian matrix M: how it looks in a basis of rows Z.

With shifts λ, the couplings are C = Z M Zᴴ - diag(λ) Z Zᴴ and the overlaps F = Z Zᴴ - I. Both
vanish for exact eigenpairs, so one word holds them once their cancellation is over.
"""

import math
from typing import NamedTuple

import numpy as np

from eigenforge._types import Array
from eigenforge.kernels.blas import ADJOINT, PLAIN, product
from eigenforge.kernels.multiword import multiply, row_norms

__all__ = ["LEVEL", "Gram", "Hermitian", "Projection", "of_residuals"]

# Values down to this fraction of the largest get every digit.
LEVEL = 1e-25
_EPSILON = 2.0**-52


class Projection(NamedTuple):
    """C and F, and for each row how far rounding may have moved its Rayleigh quotient."""

    couplings: Array
    overlaps: Array
    noise: Array
    residuals: Array | None = None
    """Z M - diag(λ) Z, if it was formed."""


def _less_identity(gram: Array) -> Array:
    """In one word, which takes the place of the first."""
    first = gram[0]
    first.reshape(-1)[:: len(first) + 1] -= 1
    return first + gram[1] if len(gram) > 1 else first


def of_residuals(
    residuals: Array, errors: Array, rows: Array, gram: Array | None = None
) -> Projection:
    """From residuals with those errors, the first word of Z, and Z Zᴴ if it is known."""
    if gram is None:
        gram = product(rows, PLAIN, rows, ADJOINT)[None]
    noise = errors + 4 * _EPSILON * row_norms(residuals)
    couplings = product(residuals, PLAIN, rows, ADJOINT)
    return Projection(couplings, _less_identity(gram), noise, residuals)


class Hermitian:
    """M itself, as a multiword matrix whose largest entry is near 1."""

    def __init__(self, words: Array) -> None:
        self.words = words

    def first_errors(self, values: Array) -> Array:
        """About how far off the fast solver's values are."""
        return np.full(values.size, _EPSILON * np.abs(values).max())

    def sizes(self, values: Array) -> Array:
        """The moduli of the eigenvalues, but none below the level."""
        moduli = np.abs(values)
        return np.maximum(moduli, LEVEL * moduli.max())

    def tolerances(self, values: Array, eps: float) -> Array:
        """The error in each eigenvalue that counts as `eps`."""
        return eps * self.sizes(values)

    def row_tolerances(self, values: Array, eps: float) -> Array:
        """The error that each row may have. Its residual must also be small enough to round."""
        relative = self.sizes(values) / np.abs(values).max()
        return np.minimum(np.sqrt(eps * relative / 16), relative * eps / (32 * _EPSILON))

    def project(self, rows: Array, shifts: Array, tolerances: Array, eps: float) -> Projection:
        """One accurate product gives the residuals, and a plain one then the couplings."""
        minus = shifts, rows
        [residuals], errors = multiply(rows, self.words, tolerances / 2, adjoint=True, minus=minus)
        if eps >= _EPSILON:
            return of_residuals(residuals, errors, rows[0])
        gram = multiply(rows, rows, eps, adjoint=True, words=2)[0]
        return of_residuals(residuals, errors, rows[0], gram)._replace(residuals=None)


class Gram:
    """M = Aᴴ A for a tall A whose largest entry is near 1. The goal is set for the roots σ.

    M is never formed: the rows of Z Aᴴ keep what is small, and their inner products then need
    little more than one word.

    Attributes
    ----------
    images
        Z Aᴴ for the last Z that was projected on.
    """

    images: Array

    def __init__(self, a: Array) -> None:
        self.a = a

    def first_errors(self, values: Array) -> Array:
        """About how far off the squares of the fast solver's values are."""
        return _EPSILON * np.sqrt(values.max() * values)

    def sizes(self, values: Array) -> Array:
        """The σ², but none below the level."""
        return np.maximum(values, LEVEL**2 * values.max())

    def tolerances(self, values: Array, eps: float) -> Array:
        """The error in each σ² that counts as `eps` in σ."""
        allowed = eps * np.sqrt(self.sizes(values))
        return allowed * np.maximum(np.sqrt(np.abs(values)), allowed)

    def row_tolerances(self, values: Array, eps: float) -> Array:
        """The error that each row may have."""
        return np.sqrt(self.tolerances(values, eps) / (16 * values.max()))

    def project(self, rows: Array, shifts: Array, tolerances: Array, eps: float) -> Projection:
        # The second term keeps noise from tying a zero to values that are far above its tolerance.
        allowed = tolerances / (4 * np.sqrt(np.abs(shifts)) + 1024 * np.sqrt(tolerances))
        images, errors = multiply(rows, self.a[None], allowed, adjoint=True, words=2)
        gram = multiply(rows, rows, eps / 4, adjoint=True, words=2)[0]
        norms = row_norms(images[0])
        # Each entry is as accurate beside its own two rows as the row is beside all of them.
        allowed = eps / 16 * norms * math.sqrt(np.square(norms).sum())
        [couplings], _ = multiply(images, images, allowed, adjoint=True, minus=(shifts, gram))
        self.images = images[0].copy()
        noise = errors * (2 * norms + errors) + eps / 4 * np.abs(shifts)
        return Projection(couplings, _less_identity(gram), noise)
