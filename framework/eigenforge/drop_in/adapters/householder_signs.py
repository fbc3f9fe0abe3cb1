"""QR and the Hessenberg form with LAPACK's signs, where our own calls make them positive.

Our reflectors choose their sign as LAPACK's do, so it is enough to leave them as they come. Another
method's factors are turned to match, which costs a Householder reduction more.
"""

from typing import Any, Literal

import numpy as np

import eigenforge as ef
from eigenforge._info import Info
from eigenforge._types import Array
from eigenforge.conventions import outputs, rectangular
from eigenforge.drop_in.adapters.arrays import in_c_order
from eigenforge.kernels.phases import running_phases
from eigenforge.plugin.selection import select

_HOUSEHOLDER = "householder"
# Rows for each column from which that method may shorten the matrix first, which changes the signs;
# without and with pivoting.
_TALL_FROM = {False: 16, True: 3}


def _run(problem: str, a: Array, options: dict[str, Any], **keywords: Any) -> Any:
    method, settings = select(problem, _HOUSEHOLDER, min(a.shape), a.dtype, True, options)
    return method._run(Info(problem, _HOUSEHOLDER), (a,), keywords | settings)


def _columns(q: Any, count: int) -> Array:
    return rectangular.formed(_HOUSEHOLDER, "Q", q, (q.shape[0], count), q.dtype).T


def qr(
    a: Array, mode: str, pivoting: bool, method: str, layout: Literal["C", "F"]
) -> tuple[Any, Array, Any]:
    """Q, or None in mode "r"; R; and any order of the columns. `layout` is a wish for Q's."""
    if method not in ("auto", _HOUSEHOLDER):
        return _turned_qr(a, mode, pivoting, method)
    m, n = a.shape
    work, exponent = rectangular.load(a, a, by_column=not pivoting)
    lower = None
    if tall := m >= _TALL_FROM[pivoting] * n:
        # A unitary change of the rows below the first n changes none of the pivots, and so none of
        # the signs. Those rows may be shortened in any way.
        lower, triangle = _run("qr", work[n:], {}, mode=mode)
        work = np.concatenate([work[:n], np.triu(triangle)])
    q, r, *order = _run("qr", work, {"pivoting": pivoting}, mode=mode)
    if mode == "r":
        q = None
    elif tall:
        q = _lengthened(q, _columns(lower, n), mode == "complete", layout)
    else:
        q = _columns(q, m if mode == "complete" else min(m, n))
    r = outputs.unscaled("R", np.triu(r[:n]), exponent) if np.any(exponent) else np.triu(r[:n])
    return q, with_rows(r, m) if mode == "complete" else r, order[0] if order else None


def with_rows(r: Array, m: int) -> Array:
    """R with rows of zeros added."""
    return r if len(r) == m else np.concatenate([r, np.zeros((m - len(r), r.shape[1]), r.dtype)])


def _lengthened(short: Any, lower: Array, complete: bool, layout: Literal["C", "F"]) -> Array:
    """With W = diag(I, lower), the first columns of W short; or all of I + W (short - I) Wᴴ."""
    n = lower.shape[1]

    def times_w(x: Array) -> Array:
        product = np.empty((n + len(lower), x.shape[1]), x.dtype, order=layout)
        product[:n] = x[:n]
        np.matmul(lower, x[n:], out=product[n:])
        return product

    if not complete:
        return times_w(_columns(short, n))
    change = _columns(short, 2 * n) - np.eye(2 * n, dtype=lower.dtype)
    q = times_w(in_c_order(times_w(change.conj().T).conj().T, lower.dtype))
    q[np.diag_indices(len(q))] += 1
    return q


def _turned_qr(a: Array, mode: str, pivoting: bool, method: str) -> tuple[Any, Array, Any]:
    found = ef.qr(a, mode, pivoting=pivoting, method=method)
    parts = list(found) if isinstance(found, tuple) else [found]
    order = parts.pop() if pivoting else None
    r, q = parts.pop(), parts.pop() if parts else None
    pivots = qr(a if order is None else a[:, order], "r", False, "auto", "C")[1].diagonal().real
    negative = np.flatnonzero(pivots < 0)
    r[negative] *= -1
    if q is not None:
        q[:, negative] *= -1
    return q, np.triu(r), order


def hessenberg(a: Array, calc_q: bool, method: str) -> tuple[Array, Any]:
    """H, and Q or None."""
    work, exponent = rectangular.load(a, a)
    h, q = _run("hessenberg", work, {})
    if method in ("auto", _HOUSEHOLDER):
        q = _columns(q, len(a)) if calc_q else None
        return outputs.unscaled("H", np.triu(h, -1), exponent) if exponent else np.triu(h, -1), q
    signs, found = running_phases(h.diagonal(-1).real), ef.hessenberg(a, calc_q, method=method)
    h, q = (found.H, found.Q * signs) if calc_q else (found, None)
    return np.triu(signs[:, None] * h * signs, -1), q
