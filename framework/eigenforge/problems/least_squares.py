"""Least squares through any QR method, with iterative refinement.

The right-hand sides are factored as further columns of A, so Q is not needed. That is also the
one stable way to use Gram-Schmidt.
"""

from typing import NamedTuple

import numpy as np

from eigenforge._info import Info
from eigenforge._types import Array
from eigenforge.kernels.doubled import two_sum
from eigenforge.kernels.threads import serial_blas
from eigenforge.problems import pseudoinverse, triangular
from eigenforge.problems.pseudoinverse import Factorize, Inverse, Reduced
from eigenforge.problems.residuals import normal_residual
from eigenforge.problems.system import System

# Refine when the error bound of some coefficient exceeds this many rounding errors, which in
# double precision is when fewer than 13 digits are certain.
_REFINE_FROM = 256
# Each step gains a factor of about ε κ, so a problem that can be refined at all needs fewer.
_MOST_STEPS = 30
# The work of factoring right-hand sides grows with the square of their number. With more of them
# than this and than columns, Q is formed instead.
_FEW_SIDES = 32


class Solution(NamedTuple):
    x: Array
    residual_norms: Array
    rank: int


def solve(
    system: System, rcond: float | None, refine: bool | None, factorize: Factorize, info: Info
) -> Solution:
    """The solution of the scaled system."""
    reduced = _wide(system, rcond, factorize) if system.rows < system.n else None
    reduced = reduced or _general(system, rcond, factorize)
    info.condition = max(info.condition or 0.0, reduced.condition)
    with serial_blas():
        x, norms = reduced.inverse.times(reduced.coordinates), reduced.left_out
        if refine is None:
            refine = reduced.rank == system.n and _calls_for_refinement(reduced, x)
        info.count("iterations", 0)
        if refine and reduced.rank > 0:
            x, norms = _refined(system, reduced, x, info)
    return Solution(x, norms, reduced.rank)


def _tolerance(system: System, rcond: float | None) -> float:
    return system.default_tolerance if rcond is None else rcond


def _wide(system: System, rcond: float | None, factorize: Factorize) -> Reduced | None:
    """With Aᴴ = Q R, x = Q R⁻ᴴ b; None unless the rows are clearly independent."""
    n, scales = system.n, system.column_scales
    if scales.min() < 1:
        return None
    a, b = system.augmented[:, :n], system.augmented[:, n:]
    q, r, _ = factorize(np.conjugate(a.T, order="C"), "reduced", False)
    condition = triangular.condition(r)
    if not pseudoinverse.MARGIN * _tolerance(system, rcond) * condition < 1:
        return None
    inverse = Inverse(None, r, np.ascontiguousarray(q))
    return Reduced(inverse, b, np.zeros(b.shape[1]), condition, np.ones(n))


def _general(system: System, rcond: float | None, factorize: Factorize) -> Reduced:
    n, whole, tolerance = system.n, system.augmented, _tolerance(system, rcond)
    if whole.shape[1] <= n + max(n, _FEW_SIDES):
        triangle = factorize(whole, "r", False).r
        r, c, rest = triangle[:n, :n], triangle[:n, n:], triangle[n:, n:].copy()
    else:
        q, r, _ = factorize(whole[:, :n].copy(), "reduced", False)
        q, c, rest = (
            np.ascontiguousarray(q),
            np.zeros_like(whole[: len(r), n:]),
            whole[:, n:].copy(),
        )
        for _ in range(2):  # Twice, in case Q is not quite orthogonal.
            part = triangular.multiply(q, True, rest)
            c += part
            rest -= triangular.multiply(q, False, part)
    beyond = triangular.column_norms(rest)
    reduced = pseudoinverse.reduce(r, c, system.column_shifts, tolerance, rcond is None, factorize)
    return reduced._replace(left_out=np.hypot(reduced.left_out, beyond))


def _calls_for_refinement(reduced: Reduced, x: Array) -> bool:
    """The first-order bound ε (κ ‖x‖ + κ² ‖r‖), for columns of unit length, against each entry."""
    sizes, kappa = np.abs(x) * reduced.column_norms[:, None], reduced.condition
    with np.errstate(over="ignore", invalid="ignore"):
        bound = kappa * (sizes.max(axis=0, initial=0) + kappa * reduced.left_out)
    return bool((bound > _REFINE_FROM * sizes.min(axis=0)).any())


def _refined(system: System, reduced: Reduced, x: Array, info: Info) -> tuple[Array, Array]:
    """Corrections G Gᴴ Aᴴ (b - A x), with x and the residual in doubled precision.

    These are the seminormal equations (Björck, 1987). Each step shrinks ‖A (x - exact)‖ by about
    ε κ whatever the size of the residual, provided that x is not rounded between steps.
    """
    eps, kappa, count = float(np.finfo(x.dtype).eps), reduced.condition, x.shape[1]
    high = x.astype(np.result_type(x, np.float64))
    low, best, squares = np.zeros_like(high), x.copy(), reduced.left_out**2
    least, active = np.full(count, np.inf), np.ones(count, bool)
    for _ in range(_MOST_STEPS):
        gradient, new_squares = normal_residual(system.exact_rows, system.rows, high, low)
        sizes = np.maximum(np.abs(gradient).max(axis=0), 1e-300)  # Keeps float32 in range.
        c = reduced.inverse.adjoint_times((gradient / sizes).astype(x.dtype))
        error = triangular.column_norms(c) * sizes
        info.count("iterations")
        info.record("error in A x", [error.max(initial=0)])
        active &= error < least / 2
        least[active] = error[active]
        step = np.where(active, reduced.inverse.times(c) * sizes, 0)
        high, low = two_sum.py_func(high, low + step)  # type: ignore[attr-defined]
        best[:, active] = high[:, active]
        squares[active] = np.maximum(new_squares - error**2, 0)[active]
        # The next correction would be about ε κ² times this error. Stop if no entry would feel it.
        smallest = (np.abs(high) * reduced.column_norms[:, None]).min(axis=0)
        with np.errstate(over="ignore", invalid="ignore"):
            active &= (4 * len(x) * eps * kappa * kappa) * error > eps * smallest
        if not active.any():
            break
    return best, np.sqrt(squares)
