"""Hard pencils, exact eigenvalues, and what every result for a pencil must satisfy."""

import mpmath
import numpy as np
from scipy.optimize import linear_sum_assignment

import eigenforge as ef
from support import LIMIT, assert_accurate, eps, normal


def random_pencil(n, dtype="float64", seed=0):
    return tuple(normal((2, n, n), dtype, seed))


def gallery_pencil(name, n, dtype="float64", seed=0):
    return tuple(ef.gallery.matrix(f"{name}-{part}", n, dtype, seed) for part in "ab")


def hidden(a, b, dtype="float64", seed=0):
    """After a random unitary equivalence."""
    wide = np.result_type(dtype, np.float64)
    q, z = np.linalg.qr(normal((2, *np.shape(a)), wide, seed)).Q
    return (q @ a @ z).astype(dtype), (q @ b @ z).astype(dtype)


def degenerate(n, dtype):
    """Regular pencils that are hard for the iteration or for its deflation, by name."""
    (a, b), unit, k = random_pencil(n, dtype, n), np.eye(n), np.arange(n)
    shift, grading = np.eye(n, k=1), np.geomspace(1, eps(dtype) ** 1.5, n)
    holes = np.triu(b) + n * unit
    holes[k[1::3], k[1::3]] = 0
    found = {
        "zero a": (0 * a, b),
        "zero b": (a, 0 * b),
        "equal": (a, a),
        "half rank": (a, b[:, : n // 2] @ a[: n // 2]),
        "both deficient": (a * (k % 3 > 0), b * (k % 3 < 2)),
        "holes in a triangle": (np.triu(a, -1), holes),
        "nilpotent b": hidden(unit, shift, dtype),
        "nilpotent a": hidden(shift, unit, dtype),
        "jordan": hidden(unit + shift, unit, dtype),
        "cycle": (np.roll(unit, 1, axis=0), unit),
        "cycle with corners": (np.roll(unit, 1, axis=0), unit + np.eye(n, k=n - 1) / 2),
        "unitary": hidden(np.linalg.qr(a).Q, unit, dtype),
        "two values": hidden(np.diag((-1.0) ** k), unit, dtype),
        "repeated pairs": hidden(np.kron(unit, [[0, 1], [-1, 0]])[:n, :n], unit, dtype),
        "graded b": (a, grading[:, None] * b),
        "graded b, hidden": hidden(a, np.diag(grading), dtype),
        "graded apart": (a * grading, b * grading[::-1]),
        "triangular b": (a, np.triu(b)),
        "signs": (np.sign(a.real), np.sign(b.real) * (k > 0)[:, None] + unit / 4),
    }
    return {name: tuple(np.asarray(m, dtype) for m in pair) for name, pair in found.items()}


def exact_eigenvalues(a, b):
    """Of the stored entries, for an invertible b."""
    with mpmath.workdps(120):
        quotient = mpmath.matrix(b.tolist()) ** -1 * mpmath.matrix(a.tolist())
        return np.array([complex(x) for x in mpmath.eig(quotient, right=False)])


def relative_error(values, expected):
    """The worst, when the two are paired as well as can be."""
    assert len(values) == len(expected)
    errors = np.abs(values[:, None] - expected) / np.abs(expected)
    return errors[linear_sum_assignment(errors)].max(initial=0)


def checked_qz(a, b, *output, **options):
    """Accurate and standard, and alpha and beta are the eigenvalues of the diagonal blocks."""
    s, t, _, _ = result = ef.qz(a, b, *output, **options)
    assert_accurate(result, a, b)
    assert not np.tril(s, -1 if s.dtype.kind == "c" else -2).any() and not np.tril(t, -1).any()
    assert (t.diagonal().real >= 0).all() and not t.diagonal().imag.any()
    k = np.flatnonzero(s.diagonal(-1))
    assert (np.diff(k) > 1).all() and not t[k, k + 1].any()
    alpha, beta, single = result.alpha, result.beta, np.setdiff1d(range(len(s)), [*k, *k + 1])
    assert np.array_equal([alpha[single], beta[single]], [s[single, single], t[single, single]])
    assert (alpha[k].imag > 0).all() and np.array_equal(alpha[k + 1], alpha[k].conj())
    for i in k:
        blocks = [m[i : i + 2, i : i + 2].astype(float) for m in (s, t)]
        sizes = [np.abs(block).max() for block in blocks]
        x, y = complex(alpha[i]) / sizes[0], float(beta[i]) / sizes[1]
        shifted = y * blocks[0] / sizes[0] - x * blocks[1] / sizes[1]
        assert np.linalg.svdvals(shifted)[-1] <= LIMIT * eps(s.dtype) * (abs(x) + y)
    return result


def checked_eig(a, b, **options):
    """Accurate on both sides, in order, of unit length, and with exact pairs."""
    w, x = result = ef.eig(a, b, left=True, **options)
    assert_accurate(result, a, b)
    assert np.array_equal(w.real, np.sort(w.real), equal_nan=True)
    vectors = np.stack([x, result.left_eigenvectors])
    assert np.abs(np.linalg.norm(vectors, axis=1) - 1).max() < LIMIT * eps(x.dtype)
    upper = np.flatnonzero((w.imag > 0) & (a.dtype.kind == "f"))
    assert np.array_equal(w[upper + 1], w[upper].conj())
    assert np.array_equal(vectors[..., upper + 1], vectors[..., upper].conj())
    return result
