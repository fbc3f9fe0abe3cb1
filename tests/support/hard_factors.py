"""Seeded factors G with signs that cancel, are badly scaled, or have exactly low rank.

Each family takes a generator, the number of columns and a dtype.
"""

import numpy as np


def _normal(rng, shape, dtype):
    real, imaginary = rng.standard_normal((2, *shape))
    return real + 1j * imaginary if np.dtype(dtype).kind == "c" else real


def _integers(rng, shape, dtype):
    return np.rint(1.5 * _normal(rng, shape, dtype))


def _signs(rng, m):
    return rng.choice([-1, 1], m)


def _gap(rng, dtype):
    """From ε to 1, and mostly near ε, where a pivot is hard to tell from rounding error."""
    return float(np.finfo(dtype).eps) ** (1 - rng.random() ** 2)


def _two_sets(rng, plus, minus, dtype):
    """With up to two further rows."""
    extra = _normal(rng, (rng.integers(3), plus.shape[1]), dtype)
    j = np.r_[np.ones(len(plus), int), -np.ones(len(minus), int), _signs(rng, len(extra))]
    return np.vstack([plus, minus, extra]), j


def cancelling(rng, n, dtype):
    plus = _normal(rng, (rng.integers(1, 2 * n + 2), n), dtype)
    return _two_sets(rng, plus, plus + _gap(rng, dtype) * _normal(rng, plus.shape, dtype), dtype)


def cancelling_after_rotation(rng, n, dtype):
    g, j = cancelling(rng, n, dtype)
    count = (j < 0).sum()
    g[j < 0] = np.linalg.qr(_normal(rng, (count, count), dtype)).Q @ g[j < 0]
    return g, j


def cancelling_hollow(rng, n, dtype):
    """The product has almost no diagonal, so that the pivots are 2 × 2. It may be graded."""
    change = _normal(rng, (n, n), dtype) * 10 ** (-rng.choice([0, 8]) * rng.random((n, n)))
    np.fill_diagonal(change, 0)
    g = np.vstack([np.eye(n), np.eye(n) + _gap(rng, dtype) * change])
    j = np.repeat([1, -1], n)
    j[-1] = rng.choice([-1, 1])
    return g, j


def cancelling_coherently(rng, n, dtype):
    """Each entry of the product is near the rounding error, but its norm is n times that."""
    gap, v = float(np.finfo(dtype).eps) * rng.uniform(4, 40), _signs(rng, n)
    return np.vstack([np.eye(n), np.eye(n) + gap * np.outer(v, v)]), np.repeat([1, -1], n)


def cancelling_graded(rng, n, dtype):
    g, j = cancelling(rng, n, dtype)
    return g * _gap(rng, dtype) ** rng.random(n), j


def cancelling_by_degrees(rng, n, dtype):
    """Each row of the data has its own size, and cancels to its own depth."""
    plus = _normal(rng, (n + 1, n), dtype) * _gap(rng, dtype) ** (rng.random((n + 1, 1)) / 2)
    gaps = float(np.finfo(dtype).eps) ** rng.random((n + 1, 1))
    return _two_sets(rng, plus, plus * (1 + gaps * _normal(rng, plus.shape, dtype)), dtype)


def cancelling_exactly(rng, n, dtype):
    plus = _integers(rng, (n + 1, n), dtype)
    return _two_sets(rng, plus, rng.permutation(plus), dtype)


def low_rank(rng, n, dtype):
    m, rank = rng.integers(1, 2 * n + 2), rng.integers(1, n // 2 + 2)
    return _integers(rng, (m, rank), dtype) @ _integers(rng, (rank, n), dtype), _signs(rng, m)


def graded_columns(rng, n, dtype):
    scales = float(np.finfo(dtype).eps) ** rng.uniform(-0.5, 1, n)
    return _normal(rng, (2 * n + 1, n), dtype) * scales, _signs(rng, 2 * n + 1)


def graded_rows(rng, n, dtype):
    scales = float(np.finfo(dtype).eps) ** rng.uniform(-0.5, 1, (n + 2, 1))
    return _normal(rng, (n + 2, n), dtype) * scales, _signs(rng, n + 2)


def underflowing(rng, n, dtype):
    """Sparse, with rows, columns or single entries down to the smallest subnormal number."""
    m, tiny = rng.integers(n, 2 * n + 1), float(np.finfo(dtype).smallest_subnormal)
    shape = [(m, 1), (1, n), (m, n)][rng.integers(3)]
    powers = rng.choice([0, 0, 0.25, 0.5, 0.51, 0.9, 0.96, 0.99, 1], shape)
    powers.flat[0] = 0
    g = _integers(rng, (m, n), dtype) * tiny**powers * (rng.random((m, n)) < 0.7)
    g[0, 0] = 1
    return g, _signs(rng, m)


FAMILIES = {
    family.__name__: family
    for family in (
        cancelling,
        cancelling_after_rotation,
        cancelling_hollow,
        cancelling_coherently,
        cancelling_graded,
        cancelling_by_degrees,
        cancelling_exactly,
        low_rank,
        graded_columns,
        graded_rows,
        underflowing,
    )
}


def hard_factor(family, n, dtype, seed):
    g, j = FAMILIES[family](np.random.default_rng([n, seed]), n, dtype)
    return g.astype(dtype), j
