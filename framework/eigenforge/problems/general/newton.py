"""Newton's method for the eigenpairs of A, with the Schur form of D⁻¹ A D that they came from.

The rounding error of a residual is small entry by entry, whatever D is. So it shows the errors of
small entries and of small eigenvalues, and the correction need only be roughly right (Dongarra,
Moler and Wilkinson, 1983). Write the residual of (λ, x) as a sum of eigenvectors: its share of x
corrects λ, and its share of another, divided by the gap between their values, corrects x.
"""

import numpy as np

from eigenforge._types import Array
from eigenforge.conventions import triangular
from eigenforge.kernels.blas import ADJOINT, PLAIN, TRANSPOSE, product
from eigenforge.problems.general import packed_rows
from eigenforge.problems.general.back_substitution import SchurBasis
from eigenforge.problems.general.repair import Eigenpairs, residuals

# The first step nearly always suffices. Each more reaches entries that are ε times smaller.
_STEPS = 5
# A correction beyond this share of the vector, or of the gap to the next value, is not to be
# trusted: the value is one of a cluster.
_LARGEST_CORRECTION = 2.0**-4
# The eigenvectors are inexact, so up to this many ε of the other shares leak into each. A step
# below that would only spoil a tiny value that the grading has kept.
_LEAKAGE = 64


@np.errstate(all="ignore")  # What overflows at a defective value is not accepted.
def corrected_values(balanced: Array, basis: SchurBasis, low: int, limit: float) -> Array:
    """The eigenvalues after one step of at most `limit`. The first `low` are already exact."""
    vectors, old, new = _Eigenvectors(basis), basis.values, basis.values.copy()
    # How much of its own Schur vector each eigenvector has. The exact ones leak nothing.
    heights = packed_rows.sizes(old, vectors.u.diagonal()[:, None])[:, 0]
    heights[:low] = 0
    for block in packed_rows.groups(old, balanced):
        w, x = old[block], product(vectors.u[:, block].T, PLAIN, basis.z, PLAIN)
        shares = vectors.shares(w, residuals(balanced, w, x))
        steps, gaps = shares[:, block].diagonal(), np.abs(w[:, None] - old)
        np.fill_diagonal(gaps[:, block], np.inf)
        least = _LEAKAGE * np.finfo(w.dtype).eps * (np.abs(shares) @ heights) / heights[block]
        most = np.minimum(limit, _LARGEST_CORRECTION * gaps.min(axis=1))
        new[block] += np.where((least <= np.abs(steps)) & (np.abs(steps) <= most), steps, 0)
    new[vectors.upper + 1] = new[vectors.upper].conj()
    return new


def correct_vectors(found: Eigenpairs, basis: SchurBasis, scales: Array) -> None:
    """Those whose residuals are too large. `scales` is the diagonal of D."""
    if not found.spoilt():
        return
    vectors = _Eigenvectors(basis)
    with np.errstate(all="ignore"):
        for which in found.spoilt():
            w, x = found.values[which], found.rows[which]
            for _ in range(_STEPS):
                # With these, each vector has entries up to 1 in the balanced basis.
                weights = scales * packed_rows.sizes(w, x / scales)
                # Harmless entries can be the largest there, and would hide the others.
                r = residuals(found.a, w, x)
                r[np.abs(r) <= found.rounding_error] = 0
                steps = vectors.shares(w, r / weights) / (w[:, None] - found.values)
                steps[~(np.abs(steps) <= _LARGEST_CORRECTION)] = 0
                x += vectors.combinations(w, steps) * weights
                if found.offer(which, x):
                    break


class _Eigenvectors:
    """All those of the balanced matrix, packed in the columns of Z U, with U upper triangular."""

    def __init__(self, basis: SchurBasis) -> None:
        rows = packed_rows.in_proportion(basis.values, basis.triangular_eigenvectors())
        self.z, self.u, self.upper = basis.z, rows.T.copy(), packed_rows.pairs(basis.values, rows)

    def shares(self, w: Array, vectors: Array) -> Array:
        """How much of each eigenvector is in each of these, which are paired as w is."""
        columns = product(packed_rows.packed(w, vectors, self.u), PLAIN, self.z, ADJOINT).T.copy()
        triangular.solve(self.u, False, columns)
        shares = packed_rows.unpacked(w, columns.T.copy()).astype(w.dtype, copy=False)
        # p Re x + q Im x = (p - i q) x / 2 + (p + i q) conj(x) / 2
        p, q = shares[:, self.upper], shares[:, self.upper + 1]
        shares[:, self.upper], shares[:, self.upper + 1] = (p - 1j * q) / 2, (p + 1j * q) / 2
        return shares

    def combinations(self, w: Array, shares: Array) -> Array:
        """The vectors with these shares, packed. It overwrites them."""
        first, second = shares[:, self.upper], shares[:, self.upper + 1]
        shares[:, self.upper], shares[:, self.upper + 1] = first + second, 1j * (first - second)
        in_schur_basis = product(packed_rows.packed(w, shares, self.u), PLAIN, self.u, TRANSPOSE)
        return product(in_schur_basis, PLAIN, self.z, PLAIN)
