"""Factor the matrix and multiply the factors in reverse, until it is diagonal.

A pair of steps is one step of QR without a shift (Singer, 1997, Theorem 6.1.2): an off-diagonal
entry shrinks by the ratio of the moduli of its two eigenvalues. So the limit may have 2 × 2 blocks,
as between λ and -λ. A rotation finishes those, and only three close moduli stop the method.
"""

import math

import numpy as np

import eigenforge as ef
from eigenforge import Array, ConvergenceError, Info
from eigenforge.kernels.blas import ADJOINT, PLAIN, product
from eigenforge.kernels.rotations import jacobi
from eigenforge.kernels.threads import serial_blas
from eigenforge_plugins.lr.steps import NOT_DEFINITE, iterate

# Pairs of steps between two searches for finished rows; and their most work, in pairs × order³.
_ROUND_STEPS, _ROUND_WORK = 32, 10**8
# From this ratio of its moduli, a 2 × 2 block would take over 160 pairs of steps, and their
# rounding errors would show.
_CLOSE = 0.8
# Below this ratio, a few hundred pairs of steps are enough, so the cap is to blame.
_CROWDED = 0.95
# Beyond this much work, give up if the moduli call for several times the steps that are left.
_PATIENT_WORK, _BENEFIT_OF_DOUBT = 10**9, 4
# Above this share of the largest value, the Rayleigh quotient is better than the diagonal entry.
_DRIFT_SHOWS_FROM = 1 / 16
# The scaled error that is safely within the limit of 20.
_MOST_ERROR = 15


def solve(a: Array, *, vectors: bool, max_iterations: int, info: Info) -> tuple[Array, Array]:
    wide, eps = a.astype(np.result_type(a, np.float64), copy=False), float(np.finfo(a.dtype).eps)
    w, v = _eigenpairs(wide, eps, max_iterations, info)
    if _is_spoilt(w, v, a):
        # The errors of hundreds of steps add up. Vᴴ A V is diagonal but for them, so it takes few.
        rest = product(v, ADJOINT, product(wide, PLAIN, v, PLAIN), PLAIN)
        w, u = _eigenpairs((rest + rest.conj().T) / 2, eps, max_iterations, info)
        v = product(v, PLAIN, u, PLAIN)
        if _is_spoilt(w, v, a):
            raise _failure("took so many steps that their rounding errors spoil it")
    return w, v


def _is_spoilt(w: Array, v: Array, a: Array) -> bool:
    residual, loss = ef.accuracy((w, v), a, problem="eigh")
    return not max(residual, loss or 0) < _MOST_ERROR


def _eigenpairs(a: Array, eps: float, cap: int, info: Info) -> tuple[Array, Array]:
    negligible = eps * float(np.abs(a).sum(axis=0).max())
    with serial_blas(), np.errstate(under="ignore"):
        w, rows = _converge(a.copy(), negligible, eps, cap, info)
    # G₁ G₁ᴴ squares the condition of G₁, which costs the vectors of the small values some of their
    # orthogonality. QR restores it, and adds the vectors of a null space.
    order = np.argsort(-np.abs(w), kind="stable")
    w, v = w[order], ef.qr(rows[order].conj().T).Q
    # Each step rounds the diagonal anew, which shows in the large values; not in their vectors.
    quotients = np.vecdot(v.T, product(a, PLAIN, v, PLAIN).T).real
    return np.where(np.abs(w) > _DRIFT_SHOWS_FROM * abs(w[0]), quotients, w), v


def _converge(a: Array, negligible: float, eps: float, cap: int, info: Info) -> tuple[Array, Array]:
    """The values, and the adjoints of their vectors; both are zero for the null space.

    Invariant: the given matrix is rowsᴴ diag(w) rows + basisᴴ a basis.
    """
    w, rows, basis = np.zeros(len(a)), np.zeros_like(a), np.eye(len(a), dtype=a.dtype)
    done = steps = work = 0
    info.count("iterations", 0)
    while True:
        finished = _finished_rows(a, basis, negligible)
        if count := int(finished.sum()):
            w[done : done + count] = a.diagonal().real[finished]
            rows[done : done + count], done = basis[finished], done + count
            a, basis = a[np.ix_(~finished, ~finished)], basis[~finished]
            ef.report_progress("values", done, len(w))
        if not len(a):
            return w, rows
        if steps == cap or work > _PATIENT_WORK:
            rate = _slowest_rate(a)
            if steps == cap or rate ** (_BENEFIT_OF_DOUBT * (cap - steps)) > eps:
                if rate < _CROWDED:
                    raise _failure(f"needs more than max_iterations={cap} pairs of steps")
                raise _failure(f"has not converged after {steps} pairs of steps", crowded=True)
        history = np.empty(min(_ROUND_STEPS, _ROUND_WORK // len(a) ** 3 + 1, cap - steps))
        order, count = iterate(a, basis, negligible, history)
        if order == NOT_DEFINITE:
            raise _failure("found the product of a factor with its adjoint not positive definite")
        steps, work = steps + count, work + count * len(a) ** 3
        info.count("iterations", count)
        info.record("largest off-diagonal entry", history[:count])
        a, basis = np.ascontiguousarray(a[:order, :order]), basis[:order]


def _finished_rows(a: Array, basis: Array, negligible: float) -> Array:
    """Which rows are coupled to no other, once the slow 2 × 2 blocks are rotated in place."""
    coupled = np.triu(np.abs(a) > negligible, 1)
    partners = coupled.sum(axis=0) + coupled.sum(axis=1)
    finished = partners == 0
    for p, q in np.argwhere(coupled & np.outer(partners == 1, partners == 1)):
        beside = float(abs(a[p, q]))
        c, s, *values = jacobi(float(a[p, p].real), beside, float(a[q, q].real))
        if min(np.abs(values)) >= _CLOSE * max(np.abs(values)):
            x, y = basis[p], basis[q] * (a[p, q] / beside)
            basis[p], basis[q] = c * x + s * y, c * y - s * x
            a[[p, q], [p, q]], finished[[p, q]] = values, True
    return finished


def _slowest_rate(a: Array) -> float:
    """The ratio of moduli at which the closest three lose one. Row lengths stand in for them."""
    moduli = np.sort(np.sqrt(np.vecdot(a, a).real)) + math.ulp(0)
    ratios = moduli[:-1] / moduli[1:]
    return float(np.minimum(ratios[:-1], ratios[1:]).max(initial=0))


def _failure(what: str, crowded: bool = False) -> ConvergenceError:
    cause = ": probably three eigenvalues have equal or nearly equal modulus" if crowded else ""
    return ConvergenceError(f"lr {what}{cause}; try method='tridiagonal-qr'")
