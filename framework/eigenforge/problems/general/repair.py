"""Checking the eigenpairs of a balanced matrix against the given one, and the last resort.

A vector of D⁻¹ A D has errors of about ε times its largest entry, and multiplying by D can make
those the largest part. Where `newton` cannot remove them, inverse iteration with A finds the vector
of least residual. If that is not small either, the value is no eigenvalue of any matrix near A.
"""

import math

import numpy as np

from eigenforge._accuracy import ACCURACY_LIMIT
from eigenforge._types import Array
from eigenforge.kernels.arrays import epsilon, fill, is_complex
from eigenforge.kernels.blas import PLAIN, TRANSPOSE, gemm
from eigenforge.kernels.compiler import inner, kernel, kernel_with
from eigenforge.kernels.threads import serial_blas
from eigenforge.problems.general import packed_rows
from eigenforge.problems.general.back_substitution import SchurBasis, plain_dot
from eigenforge.problems.general.packed_rows import entry, rows_of, set_entry

# Scaled residuals: one above the first is worth mending, and one above the second is a failure.
# That leaves room, within the limit, for the rounding error of measuring it.
GOOD, ACCEPTABLE = 0.25 * ACCURACY_LIMIT, 0.8 * ACCURACY_LIMIT
# The first step nearly always suffices.
_INVERSE_STEPS = 2
# Up to this order, a call of BLAS costs more than the product.
_BY_DOTS_UP_TO = 12


@inner
def residuals(a: Array, w: Array, rows: Array, r: Array) -> None:
    """r = a x - λ x for each vector, packed. Any of the matrices may have columns to spare."""
    n = len(a)
    if n > _BY_DOTS_UP_TO:
        gemm(1.0, rows[:, :n], PLAIN, a[:, :n], TRANSPOSE, 0.0, r[:, :n])
    else:
        for i in range(w.size):
            for j in range(n):
                r[i, j] = plain_dot(a, j, rows, i, 0, n)
    for i in range(w.size):
        size = rows_of(w[i], rows)
        for j in range(n if size else 0):
            set_entry(r, i, size, j, entry(r, i, size, j) - w[i] * entry(rows, i, size, j))


@kernel_with(from_python=False, inline=True)
def square(x: complex) -> float:
    """|x|², in double precision."""
    return (x.real * 1.0) ** 2 + (x.imag * 1.0) ** 2


@kernel
def measure(
    a: Array, rounding_error: float, w: Array, rows: Array, r: Array, errors: Array
) -> None:
    """The residuals of vectors that are in proportion, and from them their scaled errors."""
    residuals(a, w, rows, r)
    for i in range(w.size):
        size, residual, squares = rows_of(w[i], rows), 0.0, 0.0
        for j in range(len(a) if size else 0):
            residual += math.sqrt(square(entry(r, i, size, j)))
            squares += square(entry(rows, i, size, j))
        error = residual / (math.sqrt(squares) * len(a) * rounding_error)
        for k in range(i, i + size):  # The two rows of a pair share their fate.
            errors[k] = error if error < math.inf else math.inf


@kernel
def tolerances(a: Array, work: Array) -> tuple[float, float]:
    """The rounding error ε ‖a‖, and the harmless shift. `work` takes len(a) doubles.

    Moving an eigenvalue by the latter adds at most 1 to its scaled residual, on either side.
    """
    fill(work, 0.0)
    by_rows = by_columns = 0.0
    for i in range(len(a)):
        across = 0.0
        for j in range(len(a)):
            modulus = math.sqrt(square(a[i, j])) if is_complex(a) else abs(a[i, j].real) * 1.0
            across, work[j] = across + modulus, work[j] + modulus
        by_rows = max(by_rows, across)
    for j in range(len(a)):
        by_columns = max(by_columns, work[j])
    return epsilon(a) * by_columns, math.sqrt(len(a)) * epsilon(a) * min(by_rows, by_columns)


def harmless_shift(a: Array) -> float:
    """That of `tolerances`."""
    return float(tolerances(a, np.empty(len(a)))[1])


class Eigenpairs:
    """Eigenvalues of `a`, their vectors in packed rows, and the scaled residual of each."""

    def __init__(self, a: Array, values: Array, rows: Array) -> None:
        self.a, self.values, self.rows = a, values, rows
        self.rounding_error = float(tolerances(a, np.empty(len(a)))[0])
        self.errors = np.empty(len(values))
        packed_rows.in_groups(
            lambda part: self._measure(values[part], rows[part], self.errors[part]), values, rows
        )

    @property
    def are_acceptable(self) -> bool:
        return bool(self.errors.max() <= ACCEPTABLE)

    def spoilt(self) -> list[Array]:
        """The indices of the vectors that need mending, a few at a time to save memory."""
        which = (self.errors > GOOD).nonzero()[0]
        parts = packed_rows.groups(self.values[which], self.rows) if which.size else ()
        return [which[part] for part in parts]

    def offer(self, which: Array, rows: Array) -> None:
        """Take each of these vectors that beats the present one."""
        w, errors = self.values[which], np.empty(len(which))
        with serial_blas():
            self._measure(w, packed_rows.in_proportion(w, rows), errors)
        better = errors < self.errors[which]
        self.rows[which[better]], self.errors[which[better]] = rows[better], errors[better]

    def _measure(self, w: Array, rows: Array, errors: Array) -> None:
        measure(self.a, self.rounding_error, w, rows, np.empty_like(rows), errors)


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
