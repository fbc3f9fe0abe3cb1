"""A pencil whose B is singular or nearly so, reduced to a definite one (Fix and Heiberger, 1972).

In the eigenvectors of B, and then those of A on the negligible ones, the pencil is

        kept    condensed   constraints   shared
    A = [A₁₁      A₁₂          A₁₃          0 ]      B = diag(D, 0, 0, 0)
        [A₂₁      E            0            0 ]
        [A₃₁      0            0            0 ]
        [0        0            0            0 ]

with E diagonal. The second row gives x₂ = -E⁻¹ A₂₁ x₁, as for the massless coordinates of a
structure. The third confines x₁ to the null space of A₃₁, and the first then gives x₃. The shared
null space, which is all there is for a nearly dependent basis, is dropped.

Such a basis does not have zeros there: a direction of mass μ meets A with a size of about μ on the
diagonal and √μ beside it. Taking those for E or A₃₁ would give spurious values. So a direction
counts only if the eigenvalue that it stands for is far beyond ‖A‖ / ‖B‖.
"""

import math
from typing import NamedTuple

import numpy as np

import eigenforge
from eigenforge._errors import SingularError
from eigenforge._types import Array
from eigenforge.conventions import inputs

# "Far beyond" is halfway, in digits, to the ‖A‖ / (b_rcond ‖B‖) of a general A; and at least this.
_LEAST_MARGIN = 100.0
# In units of ε ‖B‖. With a smaller mass kept, the Cholesky factorization could call B singular.
_LEAST_MASS = 6.0


class Masses(NamedTuple):
    """The eigenvalues of B, ascending, and its eigenvectors; the first `nullity` are deflated."""

    values: Array
    vectors: Array
    nullity: int
    rcond: float


class Deflated(NamedTuple):
    """The definite pencil (a, b) on the columns of `basis`, and the way back."""

    a: Array
    b: Array
    basis: Array
    multipliers: tuple[Array, Array, Array]
    """(N, F, G): an eigenvector y gives basis y + N (λ G - F) y."""

    def vectors(self, w: Array, rows: Array) -> Array:
        """The whole pencil's eigenvectors, as rows."""
        directions, f, g = self.multipliers
        return rows @ self.basis.T + (w[:, None] * (rows @ g.T) - rows @ f.T) @ directions.T


def _noise(b: Array) -> float:
    """The relative size up to which a computed eigenvalue may be rounding error."""
    return (2 + math.sqrt(len(b)) / 2) * inputs.EPSILON[b.dtype]


def masses(b: Array, rcond: float) -> Masses:
    """Rows of zeros are set aside first, so that their masses and directions are exact."""
    n, used = len(b), np.flatnonzero(b.any(axis=1))
    w, v = eigenforge.eigh(b[np.ix_(used, used)], "L")
    values, vectors = np.zeros(n, w.dtype), np.zeros_like(b)
    empty = n - used.size
    vectors[np.delete(np.arange(n), used), np.arange(empty)] = 1
    vectors[used, empty:] = v
    norm = float(np.abs(w).max(initial=0))
    rcond = max(rcond, _noise(b), _LEAST_MASS * inputs.EPSILON[b.dtype])
    if w.size and w[0] < -max(rcond, n * inputs.EPSILON[b.dtype]) * norm:
        raise SingularError(
            f"b is not positive semidefinite: it has an eigenvalue of {w[0] / norm:.2g} times its "
            "norm, which is more than b_rcond allows"
        )
    small = int((w <= rcond * norm).sum())
    values[empty:] = np.maximum(np.abs(w), _noise(b) * norm)
    return Masses(values, vectors, empty + small, rcond)


def deflate(a: Array, b: Array, of_b: Masses) -> Deflated:
    """The pencil on a basis that leaves out the infinite and the undetermined eigenvalues."""
    kept, null = of_b.vectors[:, of_b.nullity :], of_b.vectors[:, : of_b.nullity]
    d, small = of_b.values[of_b.nullity :], of_b.values[: of_b.nullity] / of_b.values[-1]
    norm = float(np.abs(eigenforge.eigvalsh(a, "L")).max())
    margin, noise = max(of_b.rcond**-0.5, _LEAST_MARGIN), 4 * _noise(b) * norm

    images = a @ null
    e, turn = eigenforge.eigh(null.conj().T @ images, "L")
    coupling = kept.conj().T @ images @ turn
    stiff = np.abs(e) > np.maximum(margin * norm * (small @ np.abs(turn) ** 2), noise)
    # A pivot that is tiny beside its column would swamp the rest; it is a constraint instead.
    swamping = np.linalg.norm(coupling, axis=0) > 2 * np.sqrt(np.abs(e) * norm)
    stiff &= ~(swamping & (np.abs(e) <= of_b.rcond * norm))
    condensed = turn[:, stiff] @ (coupling[:, stiff] / e[stiff]).conj().T

    u, s, vh = eigenforge.svd(coupling[:, ~stiff], full_matrices=False)
    turn = turn[:, ~stiff] @ vh.conj().T
    binding = s > np.maximum(norm * np.sqrt(margin * (small @ np.abs(turn) ** 2)), noise)
    u, s, directions = u[:, binding], s[binding], null @ turn[:, binding]

    basis = kept - null @ condensed
    # Masses above the noise count for the condensed coordinates too, which keeps Xᴴ B X = I.
    real_masses = np.where(small > 2 * _noise(b), of_b.values[: of_b.nullity], 0)
    mass = np.diag(d) + condensed.conj().T @ (real_masses[:, None] * condensed)
    stiffness = basis.conj().T @ (a @ basis)
    f, g = ((u / s).conj().T @ m for m in (stiffness, mass))
    if s.size:
        free = eigenforge.qr(u, "complete").Q[:, s.size :]
        stiffness, mass = (free.conj().T @ m @ free for m in (stiffness, mass))
        basis, f, g = basis @ free, f @ free, g @ free
    stiffness, mass = ((m + m.conj().T) / 2 for m in (stiffness, mass))
    return Deflated(stiffness, mass, basis, (directions, f, g))
