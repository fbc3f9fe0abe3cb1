"""Eigenvectors for known eigenvalues, by simultaneous inverse iteration with complex shifts.

A real shift inside a cluster may favour one direction without bound. The vectors then collapse, and
making them orthogonal leaves only noise (Dhillon, 1998). Here the shift is λ + iη with η a few
ε ‖T‖, and a step applies

    η Im (T - λ - iη)⁻¹ = η² / ((T - λ)² + η²).

That treats alike all eigenvalues that rounding cannot tell from λ, wanted or not, and damps the
others by the square of their distance. No leading block of T - λ - iη has an inverse above 1 / η,
so elimination needs no pivoting, and each vector lane can take a shift of its own.
"""

import math
from itertools import pairwise

import numpy as np

import eigenforge as ef
from eigenforge import Array, ConvergenceError, Info, report_progress
from eigenforge.kernels.arrays import aligned_empty, transpose
from eigenforge.kernels.blas import PLAIN, TRANSPOSE, product
from eigenforge.kernels.compiler import kernel
from eigenforge.kernels.threads import parallel_for, tiles
from eigenforge.kernels.vectors import VECTOR_BYTES, lanes, load, load_first, splat, store, zero
from eigenforge_plugins.sturm.multisection import EPSILON, Tridiagonal

_LANES = VECTOR_BYTES // 8
# η / (ε ‖T‖): above the errors of the eigenvalues and of the elimination.
_DAMPING = 2.0
# Values within this many ε ‖T‖ of each other form a chain. Farther ones a step damps by 10⁻⁶.
_CHAINED = 2000.0


def eigenvectors(
    t: Tridiagonal, w: Array, interleaved: int, cap: int, threads: int, info: Info
) -> Array:
    """A row for each of the ascending values w.

    With `interleaved` 2, T is the Golub-Kahan form of a bidiagonal matrix. The even and the odd
    entries are then its right and left singular vectors, and each kind is made orthonormal.
    """
    n, unit = t.d.size, EPSILON * float(t.row_sums().max())
    tolerance = (2 * _DAMPING + math.sqrt(n) / 2) * unit * math.sqrt(interleaved)
    rows = np.random.default_rng(0).random((w.size, n)) - 0.5
    ends = [0, *np.flatnonzero(np.diff(w) > _CHAINED * unit) + 1, w.size]
    chains = [slice(*pair) for pair in pairwise(ends)]
    for step in range(cap):
        report_progress("step", step + 1)
        info.count("iterations")
        _apply_filters(t, w, _DAMPING * unit, rows, threads)
        for start in range(interleaved):
            _orthonormalize(rows[:, start::interleaved])
        if step == 0:  # A random start is too short in the wanted direction for one step to do.
            continue
        residuals = _residuals(t, w, rows)
        # In a long chain of close values, the last vectors get what the others have left over.
        for chain in chains if _longest(residuals) > tolerance else ():
            if _longest(residuals[chain]) > tolerance:
                at_zero = interleaved == 2 and w[chain.start] <= _CHAINED * unit
                rotate = _rotate_to_singular if at_zero else _rotate_to_ritz
                rotate(w[chain], rows[chain], residuals[chain])
                residuals[chain] = _residuals(t, w[chain], rows[chain])
        worst = _longest(residuals)
        info.record("largest residual / ‖T‖", [worst / unit * EPSILON])
        if worst <= tolerance:
            return rows
    raise ConvergenceError(
        f"{info.method}: inverse iteration did not converge in {cap} steps; "
        "raise max_iterations or try another method"
    )


def _orthonormalize(rows: Array) -> None:
    """In place. Nearly orthogonal rows take a step of Newton and Schulz, at two products."""
    rows /= np.sqrt(np.einsum("ij,ij->i", rows, rows))[:, None]
    dense = np.ascontiguousarray(rows)
    identity = np.eye(len(rows))
    error = product(dense, PLAIN, dense, TRANSPOSE) - identity
    if np.abs(error).sum(axis=1).max() <= math.sqrt(EPSILON):
        rows[...] = product(identity - error / 2, PLAIN, dense, PLAIN)
    else:
        rows[...] = ef.qr(dense.T).Q.T


def _longest(rows: Array) -> float:
    return math.sqrt(np.einsum("ij,ij->i", rows, rows).max())


def _residuals(t: Tridiagonal, w: Array, rows: Array) -> Array:
    residuals = (t.d - w[:, None]) * rows
    residuals[:, 1:] += t.e[1:-1] * rows[:, :-1]
    residuals[:, :-1] += t.e[1:-1] * rows[:, 1:]
    return residuals


def _rotate_to_ritz(w: Array, rows: Array, residuals: Array) -> None:
    """Rayleigh-Ritz for a chain. With its centre shifted away, errors go with its width."""
    projected = product(rows, PLAIN, residuals, TRANSPOSE) / np.dot(rows[0], rows[0])
    projected = (projected + projected.T) / 2 + np.diag(w - w[w.size // 2])
    rows[...] = product(ef.eigh(projected).eigenvectors.T, PLAIN, rows, PLAIN)


def _rotate_to_singular(s: Array, rows: Array, residuals: Array) -> None:
    """The same for a chain that meets its mirror image at 0, where left and right part company."""
    u, _, vh = ef.svd(product(rows[:, 1::2], PLAIN, residuals[:, 1::2], TRANSPOSE) + np.diag(s))
    for start, rotation in enumerate((vh, u.T)):
        rows[:, start::2] = product(rotation[::-1], PLAIN, rows[:, start::2], PLAIN)


def _apply_filters(t: Tridiagonal, w: Array, eta: float, rows: Array, threads: int) -> None:
    def task(piece: tuple[int, int]) -> None:
        shifts, work = np.zeros(_LANES), aligned_empty((t.d.size, 4 * _LANES), np.float64)
        for top, bottom in tiles(*piece, _LANES):
            shifts[: bottom - top] = w[top:bottom]
            _filter(t.d, t.e, shifts, eta, rows[top:bottom], work)

    parallel_for(task, tiles(0, w.size, 8 * _LANES, threads if w.size > _LANES else 1), threads)


@kernel
def _filter(d: Array, e: Array, shifts: Array, eta: float, rows: Array, work: Array) -> None:
    """Replace each row b by η Im x, where (T - shift - iη) x = b.

    With the matrix as L D Lᵀ, row i of `work` holds the two parts of y = (D⁻¹ L⁻¹ b)[i] and then
    those of p = 1 / D[i]. b and the result pass through the first.
    """
    n, step = d.size, lanes(d)
    transpose(rows, work)
    shift, damping, one = load(shifts, 0), splat(d, eta), splat(d, 1.0)
    p_real = p_imag = y_real = y_imag = zero(d)
    for i in range(n):
        beside, square = splat(d, e[i]), splat(d, e[i] * e[i])
        # The pivot is real - i minus_imag.
        real, minus_imag = splat(d, d[i]) - shift - square * p_real, damping + square * p_imag
        inverse = one / (real * real + minus_imag * minus_imag)
        p_real, p_imag = real * inverse, minus_imag * inverse
        real, minus_imag = load_first(work, (i, 0), len(rows)) - beside * y_real, beside * y_imag
        y_real, y_imag = real * p_real + minus_imag * p_imag, real * p_imag - minus_imag * p_real
        store(work, (i, 0), y_real)
        store(work, (i, step), y_imag)
        store(work, (i, 2 * step), p_real)
        store(work, (i, 3 * step), p_imag)
    x_real = x_imag = zero(d)
    for i in range(n - 1, -1, -1):
        beside = splat(d, e[i + 1])
        l_real, l_imag = beside * load(work, (i, 2 * step)), beside * load(work, (i, 3 * step))
        x_real, x_imag = (
            load(work, (i, 0)) - l_real * x_real + l_imag * x_imag,
            load(work, (i, step)) - l_real * x_imag - l_imag * x_real,
        )
        store(work, (i, 0), damping * x_imag)
    transpose(work[:, : len(rows)], rows)
