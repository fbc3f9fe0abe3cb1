"""Checking the eigenpairs of a balanced matrix against the given one, and the last resort.

A vector of D⁻¹ A D has errors of about ε times its largest entry, and multiplying by D can make
those the largest part. Where `newton` cannot remove them, inverse iteration with A finds the vector
of least residual. If that is not small either, the value is no eigenvalue of any matrix near A.
"""

import math

import numpy as np

from eigenforge._accuracy import ACCURACY_LIMIT
from eigenforge._types import Array
from eigenforge.conventions import measures
from eigenforge.kernels.blas import PLAIN, TRANSPOSE, product
from eigenforge.problems.general import packed_rows
from eigenforge.problems.general.back_substitution import SchurBasis

# Scaled residuals: one above the first is worth mending, and one above the second is a failure.
# That leaves room, within the limit, for the rounding error of measuring it.
_GOOD, _ACCEPTABLE = 0.25 * ACCURACY_LIMIT, 0.8 * ACCURACY_LIMIT
# The first step nearly always suffices.
_INVERSE_STEPS = 2


def residuals(a: Array, w: Array, rows: Array) -> Array:
    """a x - λ x for each vector, unpacked."""
    images = packed_rows.unpacked(w, product(rows, PLAIN, a, TRANSPOSE))
    return images - w[:, None] * packed_rows.unpacked(w, rows)


def harmless_shift(a: Array) -> float:
    """Moving an eigenvalue by this adds at most 1 to its scaled residual, on either side."""
    size = min(measures.norm(a), measures.norm(a.T))
    return math.sqrt(len(a)) * float(np.finfo(a.dtype).eps) * float(size)


class Eigenpairs:
    """Eigenvalues of `a`, their vectors in packed rows, and the scaled residual of each."""

    def __init__(self, a: Array, values: Array, rows: Array) -> None:
        self.a, self.values, self.rows = a, values, rows
        self.rounding_error = float(np.finfo(a.dtype).eps) * float(measures.norm(a))
        parts = packed_rows.groups(values, rows)
        self.errors = np.concatenate([self._errors(values[part], rows[part]) for part in parts])

    @property
    def are_acceptable(self) -> bool:
        return bool(self.errors.max() <= _ACCEPTABLE)

    def spoilt(self) -> list[Array]:
        """The indices of the vectors that need mending, a few at a time to save memory."""
        which = (self.errors > _GOOD).nonzero()[0]
        parts = packed_rows.groups(self.values[which], self.rows) if which.size else ()
        return [which[part] for part in parts]

    def offer(self, which: Array, rows: Array) -> bool:
        """Take each of these vectors that beats the present one. Returns whether all are good."""
        w = self.values[which]
        errors = self._errors(w, packed_rows.in_proportion(w, rows))
        better = errors < self.errors[which]
        self.rows[which[better]], self.errors[which[better]] = rows[better], errors[better]
        return bool(self.errors[which].max() <= _GOOD)

    @np.errstate(all="ignore")
    def _errors(self, w: Array, rows: Array) -> Array:
        errors, squares = np.abs(residuals(self.a, w, rows)).sum(axis=1), np.vecdot(rows, rows).real
        first = packed_rows.pairs(w, rows)  # The two rows of a pair share their fate.
        if first.size:
            errors[first + 1] = errors[first]
            squares[first] = squares[first + 1] = squares[first] + squares[first + 1]
        errors /= np.sqrt(squares)
        return np.where(np.isnan(errors), np.inf, errors / (len(self.a) * self.rounding_error))


@np.errstate(all="ignore")
def iterate_inversely(found: Eigenpairs, plain: SchurBasis) -> None:
    """Inverse iteration on (A - λ)ᴴ (A - λ), with a Schur form of A itself.

    On A - λ alone it would lead to the exact eigenvector, whose residual is the whole error of λ.
    The shift is off by a rounding error, so that vectors of equal values grow alike and stay apart.
    """
    for step in range(_INVERSE_STEPS):
        if not (groups := found.spoilt()):
            return
        shifts = found.values + (-1) ** step * harmless_shift(found.a)
        plain.take_adjoint()
        halfway = [plain.solve(*packed_rows.mirrored(shifts[k], found.rows[k])) for k in groups]
        plain.take_adjoint()
        for which, rows in zip(groups, halfway, strict=True):
            found.offer(which, plain.solve(shifts[which], rows[::-1]))
