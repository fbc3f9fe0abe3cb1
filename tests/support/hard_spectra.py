"""Seeded matrices whose small or close values an ordinary solver gets wrong."""

import numpy as np


def normal(rng, shape, dtype):
    a = rng.standard_normal(shape)
    return a + 1j * rng.standard_normal(shape) if np.dtype(dtype).kind == "c" else a


def _unitary(rng, n, dtype):
    return np.linalg.qr(normal(rng, (n, n), dtype)).Q


def _with_values(values):
    def make(rng, n, dtype):
        q = _unitary(rng, n, dtype)
        return q * values(rng, n) @ q.conj().T

    return make


def _integers(rng, shape, dtype):
    return np.round(3 * normal(rng, shape, dtype))


def hilbert(rng, n, dtype):
    return 1 / (1 + np.add.outer(np.arange(n), np.arange(n)))


def gaussian_kernel(rng, n, dtype):
    t = np.linspace(0, 1, n)
    return np.exp(-(np.subtract.outer(t, t) ** 2) / 0.02)


def covariance(rng, n, dtype):
    x = normal(rng, (n, n // 3 + 1), dtype)
    return x @ x.conj().T


def exact_rank(rng, n, dtype):
    x = _integers(rng, (n, n // 3 + 1), dtype)
    return x * rng.choice([-1, 1], x.shape[1]) @ x.conj().T


def weak_graph(rng, n, dtype):
    groups = rng.integers(4, size=n)
    links = np.where(groups[:, None] == groups, 1.0, 2.0**-45) * rng.integers(2, size=(n, n))
    links += links.T
    np.fill_diagonal(links, 0)
    return np.diag(links.sum(axis=1)) - links


def multiples(rng, n, dtype):
    """Each value three times, exactly, in a shuffled basis."""
    order = rng.permutation(n)
    block = gaussian_kernel(rng, -(-n // 3), dtype) + 0 * normal(rng, (), dtype)
    return np.kron(np.eye(3), block)[np.ix_(order, order)]


def ones(rng, n, dtype):
    return np.ones((n, n)) / 3 + np.eye(n) * rng.choice([0, 2.0**-40, 1])


def graded(rng, n, dtype, decades=None):
    decades = decades or np.finfo(dtype).maxexp // 17
    d = rng.permutation(np.logspace(0, -decades, n))
    return _with_values(lambda rng, n: rng.uniform(1, 2, n))(rng, n, dtype) * np.outer(d, d)


def graded_singular(rng, n, dtype):
    """Graded, but so ill-conditioned after scaling that relative accuracy gives nothing."""
    d = 2.0 ** -rng.integers(30, size=n)
    return covariance(rng, n, dtype) * np.outer(d, d)


def wild(rng, n, dtype):
    return normal(rng, (n, n), dtype) * 10.0 ** -rng.uniform(0, np.finfo(dtype).maxexp / 4, (n, n))


HERMITIAN = {
    **{
        make.__name__: make
        for make in (
            *(hilbert, gaussian_kernel, covariance, exact_rank, weak_graph, multiples, ones),
            *(graded, graded_singular, wild),
        )
    },
    "random": lambda rng, n, dtype: normal(rng, (n, n), dtype),
    "geometric": _with_values(lambda rng, n: np.logspace(0, -20, n) * rng.choice([-1, 1], n)),
    "clusters": _with_values(
        lambda rng, n: rng.choice([-1, 1e-7, 1], n) + 10.0 ** -rng.uniform(5, 17, n)
    ),
}


def hermitian(family, n, dtype="float64", seed=0):
    rng = np.random.default_rng([n, seed])
    a = HERMITIAN[family](rng, n, dtype)
    if np.dtype(dtype).kind == "c":  # An exact similarity that makes a real matrix complex.
        phases = np.array([1, 1j, -1, -1j])[rng.integers(4, size=n)]
        a = a * np.outer(phases, phases.conj())
    with np.errstate(under="ignore"):
        return ((a + a.conj().T) / 2).astype(dtype)


def rectangular(family, m, n, dtype="float64", seed=0):
    """A corner of such a matrix, with its rows shuffled."""
    a = hermitian(family, max(m, n), dtype, seed)[:m, :n]
    return np.random.default_rng(seed).permutation(a)
