"""The backward errors of a pencil's eigenpairs, and Newton's method to reduce them.

Vectors are rows. Errors are in units of n ε, and hold in both the 1-norm and the 2-norm: the larger
‖r‖ / ‖x‖ is divided by lower bounds on ‖A‖₂ and ‖B‖₂.
"""

import math
from typing import NamedTuple

import numpy as np

from eigenforge._info import Info
from eigenforge._types import Array
from eigenforge.conventions import inputs
from eigenforge.kernels.blas import ADJOINT, PLAIN, TRANSPOSE, product
from eigenforge.kernels.threads import tiles
from eigenforge.problems.definite.cholesky import Factor

# An error up to this is accepted. It leaves a factor of 5 to the limit for an estimate to be off.
ACCEPTED = 4.0
# Random combinations of rows that estimate a norm. They are 5 times too low with probability 2e-9.
PROBES = 16
_NEWTON_STEPS = 8
# Two vectors that would have to be turned by more than this are left alone.
_LARGEST_ANGLE = 0.05
# The vectors are corrected in this many batches, so that the work needs little memory.
_BATCHES = 8


class Checked(NamedTuple):
    """Eigenpairs, and their worst backward error."""

    w: Array
    x: Array
    error: float


def _lengths(rows: Array) -> Array:
    """Euclidean norms. They are summed in double precision, where single squares stay in range."""
    parts = rows.view(rows.real.dtype)
    return np.sqrt(np.einsum("ij,ij->i", parts, parts, dtype=np.float64))


class Pencil:
    """A and B, which must not change, and what it takes to judge eigenpairs of the given type."""

    def __init__(self, a: Array, b: Array, type: int) -> None:
        self.a, self.b, self.type = a, b, type
        self._unit = len(a) * inputs.EPSILON[a.dtype]
        probes = np.random.default_rng(0).standard_normal((PROBES, len(a))) / math.sqrt(PROBES)
        self._probes = probes.astype(a.dtype)
        self._sketches = [product(self._probes, PLAIN, m, PLAIN) for m in (a, b)]
        self._a_norm, self._b_norm = map(self._norm, self._sketches, (a, b))

    @staticmethod
    def _norm(sketch: Array, matrix: Array) -> float:
        """From below, by a step of the power method."""
        after, before = _lengths(product(sketch, PLAIN, matrix, PLAIN)), _lengths(sketch)
        return float((after / np.where(before > 0, before, 1)).max())

    def _errors(self, ratios: Array, w: Array) -> Array:
        """From ‖r‖ / ‖x‖ for each pair."""
        a, b, values = self._a_norm, self._b_norm, np.abs(w).astype(np.float64)
        sizes = a + values * b if self.type == 1 else a * b + values
        errors = ratios / np.maximum(self._unit * sizes, np.finfo(float).tiny)
        return np.where(np.isnan(errors), np.inf, errors)

    def _errors_of(self, residuals: Array, w: Array, x: Array) -> Array:
        in_sums = np.abs(residuals).sum(axis=1) / np.abs(x).sum(axis=1)
        return self._errors(np.maximum(_lengths(residuals) / _lengths(x), in_sums), w)

    def _residuals(self, w: Array, x: Array) -> tuple[Array, Array]:
        """P x - λ Q x and Q x, where the problem is P x = λ Q x."""
        first, second = (self.b, self.a) if self.type == 2 else (self.a, self.b)
        left, right = product(x, PLAIN, first, TRANSPOSE), x
        if self.type == 1:
            right = product(x, PLAIN, second, TRANSPOSE)
        else:
            left = product(left, PLAIN, second, TRANSPOSE)
        left -= w[:, None] * right
        return left, right

    def estimated_error(self, w: Array, x: Array) -> float:
        """The worst backward error, from a few random combinations of each residual's entries."""
        p, q = self._sketches
        if self.type != 1:
            p, last = (p, self.b) if self.type == 2 else (q, self.a)
            p, q = product(p, PLAIN, last, PLAIN), self._probes
        both = product(x, PLAIN, np.vstack([p, q]), TRANSPOSE)
        lengths = _lengths(both[:, :PROBES] - w[:, None] * both[:, PROBES:])
        # This bounds the ratio in either norm.
        ratios = lengths * math.sqrt(len(self.a)) / np.abs(x).sum(axis=1)
        return float(self._errors(ratios, w).max(initial=0))

    def polish(self, w: Array, x: Array) -> float:
        """The worst backward error. For type 1, values first become Rayleigh quotients, in place.

        That gives the low modes of a stiff structure digits that no norm would miss.
        """
        errors = np.empty(w.size)
        for top, bottom in self._batches(w.size):
            values, rows = w[top:bottom], x[top:bottom]
            residuals, images = self._residuals(values, rows)
            errors[top:bottom] = before = self._errors_of(residuals, values, rows)
            if self.type == 1:
                change = np.vecdot(rows, residuals).real
                moved = values + change
                after = self._errors_of(residuals - change[:, None] * images, moved, rows)
                # If the sum cancels, the new residual drowns in the rounding errors of the old.
                is_sound = np.abs(values) <= 2 * np.abs(moved) + self._a_norm / self._b_norm
                better = is_sound & (after <= np.maximum(before, 1))
                values += np.where(better, change, 0)
                errors[top:bottom] = np.where(better, after, before)
        return float(errors.max())

    def refine(self, w: Array, x: Array, factor: Factor, info: Info) -> Checked:
        """The best that Newton's method makes of all n eigenpairs."""
        best = Checked(w, x, self.polish(w, x))
        error, previous = best.error, math.inf
        for step in range(_NEWTON_STEPS):
            # A first step from far off may make things worse, but later ones must gain.
            if best.error <= ACCEPTED or (step > 1 and not error < previous):
                break
            info.count("newton steps")
            w, x = self._corrected(w, x, factor)
            error, previous = self.polish(w, x), error
            if error < best.error:
                loss = self._loss_of_orthogonality(x, factor)
                best = Checked(w, x, error) if loss <= ACCEPTED else best
        return best

    def _batches(self, count: int) -> list[tuple[int, int]]:
        return tiles(0, count, max(len(self.a) // _BATCHES, 64))

    def _weighted(self, rows: Array, factor: Factor) -> Array:
        """Each times N, the matrix of the inner product: B, or for type 3 its inverse."""
        if self.type == 3:
            return factor.solve(rows).astype(rows.dtype, copy=False)
        return product(rows, PLAIN, self.b, TRANSPOSE)

    def _gram_rows(self, x: Array, top: int, bottom: int, factor: Factor) -> Array:
        """Some rows of (Xᴴ N X - I)ᵀ."""
        gram = product(self._weighted(x[top:bottom], factor), PLAIN, x, ADJOINT)
        gram[np.arange(bottom - top), np.arange(top, bottom)] -= 1
        return gram

    def _loss_of_orthogonality(self, x: Array, factor: Factor) -> float:
        lengths, worst = _lengths(self._weighted(x, factor) if self.type == 3 else x), []
        for top, bottom in self._batches(len(x)):
            sums = (np.abs(self._gram_rows(x, top, bottom, factor)) / lengths).sum(axis=1)
            worst.append((sums / lengths[top:bottom]).max())
        return float(np.max(worst)) / (self._unit * self._b_norm)

    def _corrected(self, w: Array, x: Array, factor: Factor) -> tuple[Array, Array]:
        """One step: with r_j = Σ c_ij Q x_i, add c_jj to λ_j and c_ij x_i / (λ_j - λ_i) to x_j.

        Between close values that quotient magnifies the rounding errors of the residuals r. There
        it is split into a rotation, which does no harm, and the correction that Xᴴ N X asks for
        (Ogita and Aishima, 2018).
        """
        couplings, corrected = np.empty_like(x), np.empty_like(x)
        for top, bottom in self._batches(len(x)):
            residuals = self._residuals(w[top:bottom], x[top:bottom])[0]
            residuals = residuals if self.type == 1 else self._weighted(residuals, factor)
            couplings[top:bottom] = product(residuals, PLAIN, x, ADJOINT)
        w = w + couplings.diagonal().real
        floor = self._a_norm / self._b_norm if self.type == 1 else 0.0
        for top, bottom in self._batches(len(x)):
            own, gaps = couplings[top:bottom], w[top:bottom, None] - w
            close = 4 * np.abs(gaps) <= np.maximum(np.abs(w[top:bottom, None]), np.abs(w)) + floor
            step = np.where(close, (own + couplings[:, top:bottom].conj().T) / 2, own)
            clustered = np.abs(step) >= _LARGEST_ANGLE * np.abs(gaps)
            step /= np.where(clustered, np.inf, gaps)
            step -= self._gram_rows(x, top, bottom, factor) * (close | clustered) / 2
            corrected[top:bottom] = x[top:bottom] + product(step, PLAIN, x, PLAIN)
        return w, corrected
