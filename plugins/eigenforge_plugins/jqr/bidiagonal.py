"""Bidiagonalization with J-unitary steps from the left (Singer, 1997, section 6.2).

The first column of U decides the whole reduction, and pivoting after it would destroy the form. So
where a J-norm comes out near zero, the only way past is to start again from another U.
"""

import math
from typing import Any

import numpy as np

import eigenforge as ef
from eigenforge import Array, Info, SingularError
from eigenforge.kernels.blas import ADJOINT, PLAIN, product
from eigenforge.kernels.reflectors import Reflectors, make_reflector
from eigenforge.kernels.threads import serial_blas
from eigenforge_plugins.jqr.reduction import HOUSEHOLDER, Reduction

_ATTEMPTS = 8
# Even a good start meets a step whose condition is about this many times the order.
_USUAL_GROWTH = 30
_ONE = np.ones(1, np.int64)


def jbidiagonalize(g: Array, j: Array, *, info: Info) -> tuple[Any, ...]:
    n, dtype = g.shape[1], g.dtype
    first = ef.jqr(g, j)
    if first.rank < n:
        raise SingularError(f"gᴴ diag(j) g must be regular, but has rank {first.rank} of {n}")
    # The small factor R has the same reduction. It is done in double precision, as growth is usual.
    rows = np.argsort(-first.signs, kind="stable")
    r = first.R[np.ix_(rows, np.argsort(first.cols))].astype(np.result_type(dtype, np.float64))
    signs, rng, best = first.signs[rows], np.random.default_rng(0), (math.inf, None)
    for attempt in range(_ATTEMPTS):
        start = (ef.qr(rng.standard_normal((n, n))).Q if attempt else np.eye(n)).astype(r.dtype)
        with serial_blas():
            growth, found = _reduce(product(r, PLAIN, start, PLAIN), signs, start)
        info.count("iterations")
        best = min(best, (growth, found), key=lambda pair: pair[0])
        if growth <= _USUAL_GROWTH * n:
            break
    growth, found = best
    if found is None:
        raise ef.ConvergenceError(f"every one of {_ATTEMPTS} starts met a column of J-norm zero")
    v, d, e, uh, kept, info.step_conditions = found
    info.growth = growth * float(np.finfo(float).eps / np.finfo(dtype).eps)
    info.condition = growth
    v = product(first.Q[np.ix_(np.argsort(first.rows), rows)].astype(v.dtype), PLAIN, v, PLAIN)
    return v, d, e, uh, signs[kept]


def _reduce(a: Array, signs: Array, start: Array) -> tuple[float, Any]:
    """The growth, which is the worst condition of a step or of V, and the result."""
    n, work = len(a), Reduction(a, signs, HOUSEHOLDER, keep_q=True)
    vectors, tau = np.zeros((n, n), a.dtype), np.zeros(n - 1, a.dtype)
    d, e = np.empty(n, a.dtype), np.empty(n - 1, a.dtype)
    for k in range(n):
        if not work.advance(_ONE):
            return math.inf, None
        row = a[work.finished[-1]]
        d[k] = row[k]
        if k < n - 1:
            u = vectors[k, k + 1 :]
            u[:] = row[k + 1 :].conj()
            e[k], tau[k] = make_reflector(u)
            for top, bottom in work.spans:
                rest = a[top:bottom, k + 1 :]
                rest -= np.outer(tau[k] * (rest @ u), u.conj())
    v = work.q(work.finished)
    uh = product(Reflectors(vectors, tau, 1).form(), ADJOINT, start, ADJOINT)
    growth = max(*work.conditions, float(np.vecdot(v.T, v.T).real.max()))
    return growth, (v, d, e, uh, work.finished, work.conditions)
