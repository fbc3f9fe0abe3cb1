"""The implicit LR iteration on a factor: QR of its adjoint, then JQR again (Singer, 1997, 6.1).

The rows of R become orthogonal at the rate of the ratios of neighbouring eigenvalues' moduli. Pairs
of rows are finished directly, so only three close moduli slow it down.
"""

import math

import numpy as np

import eigenforge as ef
from eigenforge import Array, ConvergenceError, Info
from eigenforge.kernels.bases import complete_rows
from eigenforge_plugins.jqr import planning
from eigenforge_plugins.jqr.products import products
from eigenforge_plugins.jqr.steps import take_steps

# Steps between two looks at the progress, and looks before a slow rate is believed.
_ROUND, _PATIENT_ROUNDS = 8, 6
_BENEFIT_OF_DOUBT = 2
# The scaled error that is safely within the limit of 20.
_MOST_ERROR = 15
# The J-products of a row this far below the largest would underflow, so its eigenvalue is left 0.
_IN_RANGE = 2.0**-420


def solve(
    g: Array, j: Array, *, vectors: bool, max_iterations: int, info: Info
) -> tuple[Array, Array]:
    n, eps = g.shape[1], float(np.finfo(g.dtype).eps)
    first = ef.jqr(g.astype(np.result_type(g, np.float64)), j, "r")
    info.adopt(first.info)
    w, rows = np.zeros(n), np.zeros((n, n), first.R.dtype)
    sizes = np.abs(first.R).max(axis=1)
    kept = sizes > _IN_RANGE * sizes.max(initial=0)
    if rank := int(kept.sum()):
        q, lower = ef.qr(first.R[np.ix_(kept, np.argsort(first.cols))].conj().T)
        r, signs, basis = _iterate(
            lower.conj().T, first.signs[kept], q.conj().T, eps, max_iterations, info
        )
        for group in _groups(_coupled(r, eps)):
            part = ef.hsvd(r[group], signs[group])
            w[group], rows[group] = part.signs * part.S**2, (part.Uh @ basis).conj()
    complete_rows(rows)
    residual, loss = ef.accuracy((w, rows.T), g, j, problem="eigh_factored")
    if rank and not max(residual, loss or 0) < _MOST_ERROR:
        raise _failure("took so many steps that their rounding errors spoil it")
    return w, rows.T


def _iterate(
    r: Array, signs: Array, basis: Array, eps: float, cap: int, info: Info
) -> tuple[Array, Array, Array]:
    """A = basisᴴ rᴴ diag(signs) r basis stays true throughout."""
    for step in range(cap + 1):
        if step % _ROUND == 0:
            coupled = _coupled(r, eps)
            if (crowded := coupled.sum(axis=1) > 2).sum() == 0:
                return r, signs, basis
            if step >= _ROUND * _PATIENT_ROUNDS and _steps_needed(
                r[coupled[crowded].any(axis=0)], eps
            ) > _BENEFIT_OF_DOUBT * (cap - step):
                break
        r, signs, basis = _flip_flap(r, signs, basis)
        info.count("iterations")
        info.record(
            "largest off-diagonal entry",
            [np.abs(r - np.diag(r.diagonal())).max()] if info.trace else [],
        )
    raise _failure(f"has not converged after {step} steps")


def _flip_flap(r: Array, signs: Array, basis: Array) -> tuple[Array, Array, Array]:
    n, finished, conditions = len(r), np.empty(len(r), np.int64), np.empty(len(r))
    both = np.hstack([r.conj().T, basis]).copy()
    ok = take_steps(both, n, np.ones(n, np.int64), finished, conditions)
    rows, positives = np.argsort(-signs, kind="stable"), int((signs > 0).sum())
    r, basis, k = np.conjugate(both[:, :n].T[rows], order="C"), both[:, n:], 0
    found = products(r, [(0, positives), (positives, n)], 0)
    plan = planning.plan(found, np.zeros(n), 1.0, 0.0, 0.0, complete=True)
    r, k = r.take(plan.order, axis=1), plan.blocks.sum()
    if not (ok and k == n and take_steps(r, positives, plan.blocks, finished, conditions)):
        raise _failure("met a singular pivot")
    return r[finished], signs[rows][finished], basis[plan.order]


def _coupled(r: Array, eps: float) -> Array:
    """Which rows are not yet orthogonal."""
    unit = r / np.abs(r).max(axis=1, keepdims=True)
    unit /= np.sqrt(np.vecdot(unit, unit).real)[:, None]
    return np.abs(unit @ unit.conj().T) > 2 * eps


def _groups(coupled: Array) -> list[Array]:
    return [np.flatnonzero(row) for i, row in enumerate(coupled) if row.argmax() == i]


def _steps_needed(r: Array, eps: float) -> float:
    """For the closest three of these rows to lose one."""
    logs = np.sort(np.log(np.abs(r).max(axis=1)))
    gaps = np.diff(logs)
    return -math.log(eps) / max(2 * np.maximum(gaps[:-1], gaps[1:]).min(), 1e-30)


def _failure(what: str) -> ConvergenceError:
    return ConvergenceError(
        f"flip-flap {what}: probably three eigenvalues have nearly equal modulus; "
        "try method='jacobi-hyperbolic'"
    )
