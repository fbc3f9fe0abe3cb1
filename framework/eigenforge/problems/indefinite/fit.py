"""Indefinite least squares through any JQR method (Bojanczyk, Higham and Patel, 2003)."""

from typing import Any

import numpy as np

import eigenforge
from eigenforge._errors import SingularError
from eigenforge._info import Info
from eigenforge._types import Array
from eigenforge.conventions import triangular
from eigenforge.conventions.measures import double
from eigenforge.kernels.blas import ADJOINT, PLAIN, product
from eigenforge.kernels.threads import serial_blas
from eigenforge.problems.least_squares.pseudoinverse import Inverse
from eigenforge.problems.least_squares.residuals import normal_residual

# Each step of refinement gains what the first solution had; a few reach the rounding error.
_MOST_STEPS = 4


def solve(a: Array, b: Array, j: Array, method: str, info: Info, options: dict[str, Any]) -> Array:
    """x = R⁻¹ Qᴴ J b, refined with residuals in doubled precision while that helps."""
    factors = eigenforge.jqr(a, j, method=method, trace=info.trace, **options)
    info.adopt(factors.info)
    info.history.update(factors.info.history)
    if factors.info.inertia != (a.shape[1], 0, 0):
        _, negative, zero = factors.info.inertia or (0, 0, 0)
        raise SingularError(
            f"aᴴ diag(j) a is not positive definite: it has {negative} negative and {zero} zero "
            "eigenvalues, so there is no one minimum"
        )
    q, r, _, rows, cols = factors
    inverse, x = Inverse(r), np.empty((a.shape[1], b.shape[1]), a.dtype)
    precise = double(a), double(b), j.astype(float)

    def exact_rows(start: int, stop: int) -> tuple[Array, Array, Array]:
        return precise[0][start:stop], precise[1][start:stop], precise[2][start:stop]

    with serial_blas():
        signed = np.ascontiguousarray((b * j[:, None].astype(b.dtype))[rows])
        x[cols] = inverse.times(product(q, ADJOINT, signed, PLAIN))
        best, least = x.copy(), np.full(b.shape[1], np.inf)
        for _ in range(_MOST_STEPS):
            gradient = normal_residual(exact_rows, len(a), np.stack([double(x), 0 * double(x)]))[0]
            c = inverse.adjoint_times(gradient[cols].astype(a.dtype))
            better = (error := triangular.column_norms(c)) < least
            info.record("size of the correction", [error.max(initial=0)])
            best[:, better], least[better] = x[:, better], error[better]
            if not better.any():
                break
            x[cols] += inverse.times(c)
    return best
