"""Seeded problems on which a small residual says little, with their answers in multiple precision.

`fit_errors` and `update_errors` make one problem, and give our errors and SciPy's in its dtype.
"""

import mpmath
import numpy as np
import scipy.linalg

import eigenforge as ef
from support import eps
from support.exact_fits import exact_fit, exact_shortest

FIT_KINDS = (
    *("columns", "rows", "both", "powers", "companion", "offset", "close-columns", "close-rows"),
    *("large-residual", "low-rank", "low-rank-columns", "low-rank-rows", "wide", "wide-rows"),
    "wide-columns",
)
UPDATE_KINDS = ("columns", "rows", "low-rank", "close-columns", "large-row", "same-row", "offset")


def _normal(rng, shape, dtype):
    real, imaginary = rng.standard_normal((2, *shape))
    return real + 1j * imaginary if np.dtype(dtype).kind == "c" else real


def _powers_of_two(rng, count, dtype, share):
    """Spread over up to this share of the digits."""
    return 2.0 ** -np.round(rng.random(count) * rng.random() * share * np.finfo(dtype).nmant)


def _whole_factors(rng, m, n, rank, dtype):
    while True:
        factors = [np.round(4 * _normal(rng, shape, dtype)) for shape in [(m, rank), (rank, n)]]
        if all(np.linalg.matrix_rank(factor) == rank for factor in factors):
            return factors


def _matrix(rng, kind, m, n, dtype):
    a, small = _normal(rng, (m, n), dtype), eps(dtype) ** rng.uniform(0.1, 0.6)
    if kind in ("columns", "both"):
        a *= _powers_of_two(rng, n, dtype, 1.5)
    if kind in ("rows", "both"):
        a *= _powers_of_two(rng, m, dtype, 0.7)[:, None]
    if kind == "powers":
        a = np.vander(a[:, 0] * 10 ** rng.uniform(-1, 1), n)
    elif kind == "companion":
        a = scipy.linalg.companion(np.poly(-(small ** (np.arange(n) / n / 2))))
    elif kind == "offset":
        a[:, 0], a[:, 1] = 1, a[:, 1] + 1 / small
    elif kind in ("close-columns", "large-residual"):
        a[:, -1] = a[:, 0] + small * a[:, -1]
    elif kind == "close-rows":
        a = a[0] + small * a
    return a.astype(dtype)


def hard_fit(rng, kind, dtype):
    """a, b, the exact solution, and the rank."""
    n = int(rng.integers(2, 7))
    m = n + int(rng.integers(0, 12))
    if not kind.startswith(("low-rank", "wide")):
        a = _matrix(rng, kind, m, n, dtype)
        b = a @ _normal(rng, (n,), dtype)
        size = 1 if kind == "large-residual" else rng.choice([0, 1e-4, 1])
        b = (b + size * np.abs(b) * _normal(rng, b.shape, dtype)).astype(dtype)
        return a, b, exact_fit(a, b)[0], n
    m, n, rank = (n, m + 1, n) if kind.startswith("wide") else (m, n, int(rng.integers(1, n)))
    left, right = _whole_factors(rng, m, n, rank, dtype)
    if kind.endswith("columns"):
        right *= _powers_of_two(rng, n, dtype, 0.5)
    if kind.endswith("rows"):
        left *= _powers_of_two(rng, m, dtype, 0.6)[:, None]
    b = (left @ _normal(rng, (rank,), dtype) * (1 + _normal(rng, (m,), dtype) / 8)).astype(dtype)
    return (left @ right).astype(dtype), b, exact_shortest(left, right, b), rank


def _error(found, exact):
    return np.abs(found - exact).max() / np.abs(exact).max()


def _streamed(rng, a, b, removals):
    """In two blocks, and half of the time with up to 10⁴ times larger rows coming and going."""
    fit, cut = ef.StreamingLstsq(a.shape[1]), int(rng.integers(len(a)))
    rows = np.c_[a, b]
    rows = _normal(rng, (3, rows.shape[1]), a.dtype) * np.abs(rows).max(axis=0)
    rows = (rows * 10 ** rng.uniform(-1, 4)).astype(a.dtype)
    others = rows[:, :-1], rows[:, -1]
    visited = removals and rng.random() < 0.5
    fit.add(a[:cut], b[:cut])
    if visited:
        fit.add(*others)
    fit.add(a[cut:], b[cut:])
    if visited:
        fit.remove(*others)
    return fit.solve()


def fit_errors(rng, kind, dtype):
    """Of `lstsq`, `StreamingLstsq` and SciPy, which is told a cut that suits the true rank."""
    a, b, x, rank = hard_fit(rng, kind, dtype)
    cut = None if rank == min(a.shape) else max(a.shape) * eps(dtype)
    # A removal costs (κ ε)², whatever κ is due to. SciPy can solve these rows as if κ were 1.
    fits = ef.lstsq(a, b), _streamed(rng, a, b, kind != "wide-rows"), scipy.linalg.lstsq(a, b, cut)
    return [_error(fit[0], x) for fit in fits]


def update_errors(rng, kind, dtype):
    """Of `cholesky_update` and of SciPy's factor of the matrix as formed, by the worst column."""
    n = int(rng.integers(2, 7))
    kept = _matrix(rng, kind, 2 * n + 6, n, dtype)
    old, add, remove = kept[:-4], kept[-4:-2], kept[-2:]
    if kind == "low-rank":
        old, add, remove = old[:1], np.vstack([add, old[1:]]), remove[:0]
    elif kind in ("large-row", "same-row"):
        remove = remove * np.dtype(dtype).type(eps(dtype) ** -rng.uniform(0, 0.35))
    if kind == "same-row":
        add = remove
    else:
        old = np.vstack([old, remove])
    r = np.zeros((n, n), dtype)
    r[: len(old)] = np.linalg.qr(old, "r")
    with mpmath.workdps(200):
        parts = [mpmath.matrix(x.astype(complex).tolist()) for x in (r, add, remove) if len(x)]
        gram = sum(sign * x.H * x for sign, x in zip((1, 1, -1), parts, strict=False))
        exact = np.array(mpmath.cholesky(gram, tol=0).H.tolist(), complex)
    formed = r.conj().T @ r + add.conj().T @ add - remove.conj().T @ remove
    try:
        theirs = scipy.linalg.cholesky(formed)
    except np.linalg.LinAlgError:
        theirs = 0 * r
    units = np.abs(exact).max(axis=0)
    return [_error(x / units, exact / units) for x in (ef.cholesky_update(r, add, remove), theirs)]
