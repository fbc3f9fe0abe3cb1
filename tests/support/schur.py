"""Hard general matrices, and what every Schur form and eigensystem must satisfy."""

import numpy as np
from scipy.optimize import linear_sum_assignment

import eigenforge as ef
from support import LIMIT, assert_accurate, eps


def assert_standard(t):
    """Triangular, but for real blocks [[p, q], [r, p]] with q r < 0."""
    assert not np.tril(t, -1 if t.dtype.kind == "c" else -2).any()
    k = np.flatnonzero(t.diagonal(-1))
    assert (np.diff(k) > 1).all()
    assert np.array_equal(t[k, k], t[k + 1, k + 1])
    assert (np.sign(t[k, k + 1]) == -np.sign(t[k + 1, k])).all()


def checked_schur(a, **options):
    result = ef.schur(a, **options)
    assert_accurate(result, a)
    assert_standard(result.T)
    return result


def checked_eig(a, **options):
    """Accurate on both sides, in order, of unit length, and with exact pairs."""
    result = ef.eig(a, left=True, **options)
    assert_accurate(result, a)
    w = result.eigenvalues
    assert (w.real[1:] >= w.real[:-1]).all()
    for v in (result.eigenvectors, result.left_eigenvectors):
        assert np.abs(np.linalg.norm(v, axis=0) - 1).max() < LIMIT * eps(v.dtype)
        if a.dtype.kind == "f":
            upper = np.flatnonzero(w.imag > 0)
            assert 2 * len(upper) == np.count_nonzero(w.imag)
            assert np.array_equal(w[upper + 1], w[upper].conj())
            assert np.array_equal(v[:, upper + 1], v[:, upper].conj())
    return result


def matching(values, expected):
    """The order of `values` that brings them nearest to `expected`."""
    return linear_sum_assignment(np.abs(np.subtract.outer(expected, values)))[1]


def cycle(weights):
    return np.roll(np.diag(np.asarray(weights, float)), 1, axis=0)


def coupled_swaps(count, coupling, sign=1):
    """Day's family: blocks [[0, 1], [±1, 0]], joined in a ring by a small entry."""
    a = np.kron(np.eye(count), [[0, 1], [sign, 0]])
    k = np.arange(1, 2 * count, 2)
    a[(k + 1) % len(a), k] += coupling
    return a


def close_pairs(big):
    """Two conjugate pairs, mirrored in the imaginary axis and close to it, in a skewed basis."""
    return np.array([[0, 90, 0, 300], [-big, 0, -300, 0], [0, -300, 0, big], [0, 0, -90, 0]])


def stalling():
    """Matrices on which Francis's shifts make no progress, or hardly any, by name."""
    found = {f"cycle-{n}": cycle(np.ones(n)) for n in (2, 3, 4, 5, 8, 17)}
    for n in (3, 4, 7, 10):
        found[f"weighted-{n}"] = cycle(np.geomspace(1e-3, 10, n))
        found[f"negative-{n}"] = cycle([-1, *np.ones(n - 1)])
        found[f"offset-{n}"] = cycle(np.ones(n)) + 1e4 * np.eye(n)
    for h in 10.0 ** -np.arange(1, 16, 2):
        found[f"day-{h:.0e}"] = np.array([[0, 1, 0, 0], [1, 0, h, 0], [0, -h, 0, 1], [0, 0, 1, 0]])
        found[f"ring-{h:.0e}"] = coupled_swaps(4, h)
        found[f"skew-ring-{h:.0e}"] = coupled_swaps(3, h, -1)
        found[f"skew-{h:.0e}"] = np.diag([1, h, 1], 1) - np.diag([1, h, 1], -1)
        # Order 3, where Batterson found open sets of failure: here, around a fixed point.
        found[f"near-cycle-{h:.0e}"] = cycle([1, 1, 1]) + h * np.triu(np.ones((3, 3)))
    for big in (4e3, 4e9):
        found[f"unbalanced-{big:.0e}"] = close_pairs(big)
    return found
