"""Bidiagonalization with J-unitary steps from the left (Singer, 1997, section 6.2).

The first column of U decides the whole reduction, and pivoting after it would destroy the form. So
where a J-norm comes out near zero, the only way past is to start again from another U.
"""

import math
from typing import Any, NamedTuple

import numpy as np

import eigenforge as ef
from eigenforge import Array, ConvergenceError, Info, SingularError
from eigenforge.kernels.blas import ADJOINT, PLAIN, product
from eigenforge.kernels.reflectors import Reflectors
from eigenforge_plugins.jqr.bidiagonal_steps import Steps, left_reflectors, take_steps

_ATTEMPTS = 8
# Even a good start meets a step whose condition is about this many times the order.
_USUAL_CONDITION = 30
# The error in Bᴴ J B is about ε ‖A‖ times the element growth. For a random factor that is below
# this many times the order in nineteen starts of twenty.
_USUAL_ELEMENT_GROWTH = 5


class Bidiagonal(NamedTuple):
    """The reduction of R times `start`, or of R itself if that is None."""

    steps: Steps
    start: Array | None
    conditions: Array
    element_growth: float
    """The largest square of an entry of B or of a pivot column's length, over about ‖A‖."""

    @property
    def growth(self) -> float:
        return max(float(self.conditions.max()), self.element_growth)


def jbidiagonalize(g: Array, j: Array, *, info: Info) -> tuple[Any, ...]:
    n, dtype = g.shape[1], g.dtype
    first = ef.jqr(g, j)
    if first.rank < n:
        raise SingularError(f"gᴴ diag(j) g must be regular, but has rank {first.rank} of {n}")
    # The small factor R has the same reduction. It is done in double precision, as growth is usual.
    rows = np.argsort(-first.signs, kind="stable")
    r = first.R[np.ix_(rows, np.argsort(first.cols))].astype(np.result_type(dtype, np.float64))
    signs = first.signs[rows]
    with np.errstate(under="ignore"):
        found = best_reduction(r, signs, _USUAL_CONDITION * n, info)
        steps = found.steps
        v, d, e = _left_factor(steps, signs), steps.d / steps.unit, steps.e[:-1] / steps.unit
        info.condition = max(found.growth, float(np.vecdot(v.T, v.T).real.max()))
    info.growth = info.condition * float(np.finfo(float).eps / np.finfo(dtype).eps)
    info.step_conditions = found.conditions.tolist()
    u = Reflectors(steps.packed[steps.rows, :n], steps.tau[:-1], 1).form()
    uh = u.conj().T if found.start is None else product(u, ADJOINT, found.start, ADJOINT)
    v = product(first.Q[np.ix_(np.argsort(first.rows), rows)].astype(v.dtype), PLAIN, v, PLAIN)
    return v, d, e, uh, signs[steps.rows]


def best_reduction(r: Array, signs: Array, usual_condition: float, info: Info) -> Bidiagonal:
    """The first reduction whose growth is no more than usual, or else the best of several.

    R is square and in double precision, with its positive rows first.
    """
    n, rng, best, least = len(r), np.random.default_rng(0), None, math.inf
    for attempt in range(_ATTEMPTS):
        start = ef.qr(rng.standard_normal((n, n))).Q.astype(r.dtype) if attempt else None
        turned = r if start is None else product(r, PLAIN, start, PLAIN)
        info.count("iterations")
        if (steps := take_steps(turned, int((signs > 0).sum()))) is None:
            continue
        found = Bidiagonal(steps, start, *_measure(steps, signs[steps.rows]))
        excess = max(
            found.conditions.max() / usual_condition,
            found.element_growth / (_USUAL_ELEMENT_GROWTH * n),
        )
        if excess < least:
            best, least = found, excess
        if least <= 1:
            break
    if best is None:
        raise ConvergenceError(f"every one of {_ATTEMPTS} starts met a column of J-norm zero")
    return best


def tridiagonal(q: Array, e: Array) -> tuple[Array, Array]:
    """The diagonal of Bᴴ J B and the moduli beside it, from the signed squares of B's entries.

    e ends in a zero. Cancellation spoils them, so they serve only to bound the eigenvalues.
    """
    return q + np.roll(e, 1), np.sqrt(np.abs(q)) * np.sqrt(np.abs(e))


def _measure(steps: Steps, signs: Array) -> tuple[Array, float]:
    """The conditions of the steps, and the element growth."""
    d, e, longer, shorter = steps.d, steps.e, steps.longer, steps.shorter
    conditions = np.divide(longer + shorter, d, out=np.ones(len(d)), where=d > 0) ** 2
    peak = float(max((longer**2 + shorter**2).max(), (e**2).max()))
    size = float(np.abs(tridiagonal(signs * d**2, signs * e**2)).max())
    return conditions, peak / size if size else 1.0


def _left_factor(steps: Steps, signs: Array) -> Array:
    """V, from the last step to the first: earlier columns are then still zero where one acts."""
    n = len(signs)
    v = np.zeros((n, n), steps.packed.dtype)
    for k in reversed(range(n)):
        v[steps.rows[k], k], reflectors = left_reflectors(steps, signs, k)
        for reflector in reversed(reflectors):
            reflector.apply(v, k)
        ef.report_progress("vectors", n - k, n)
    return v
