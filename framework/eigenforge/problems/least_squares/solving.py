"""Least squares through any QR method, with iterative refinement.

The right-hand sides are factored as further columns of A, so Q is not needed. That is also the
one stable way to use Gram-Schmidt.
"""

from typing import NamedTuple

import numpy as np

from eigenforge._info import Info
from eigenforge._types import Array
from eigenforge.conventions import triangular
from eigenforge.kernels.blas import ADJOINT, PLAIN, product
from eigenforge.kernels.threads import serial_blas
from eigenforge.problems.least_squares import pseudoinverse, refinement
from eigenforge.problems.least_squares.pseudoinverse import Factorize, Inverse, Reduced
from eigenforge.problems.least_squares.system import System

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
            refine = reduced.rank == system.n and refinement.is_called_for(
                x, reduced.column_norms, reduced.condition, norms
            )
        info.count("iterations", 0)
        if refine and reduced.rank > 0:
            x, norms = refinement.refined(system, reduced, x, info)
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
    if rcond is None and system.suffers_from_units(condition):
        # Short rows of Aᴴ lose digits; the lengths of its columns do no harm.
        unit = np.empty(r.shape, r.dtype)
        triangular.normalize_columns(np.ascontiguousarray(r), unit)
        if system.suffers_from_units(triangular.condition(unit)):
            return None
    inverse = Inverse(None, r, q)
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
            part = product(q, ADJOINT, rest, PLAIN)
            c += part
            rest -= product(q, PLAIN, part, PLAIN)
    reduced = pseudoinverse.reduce(r, c, system.column_shifts, tolerance, rcond is None, factorize)
    if len(rest):
        np.hypot(reduced.left_out, triangular.column_norms(rest), out=reduced.left_out)
    return reduced
