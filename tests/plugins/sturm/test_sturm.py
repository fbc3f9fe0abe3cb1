"""Multisection and inverse iteration, on the matrices that break them elsewhere."""

import tracemalloc

import mpmath
import numpy as np
import pytest
import scipy.linalg

import eigenforge as ef
from eigenforge_plugins.sturm import driver
from support import (
    LIMIT,
    assert_accurate,
    assert_close,
    eps,
    normal,
    read_stcollection,
    shared_files,
)

EPS = eps("float64")


def pairs(d, e, low, high, **keywords):
    return ef.eigh_tridiagonal(d, e, False, "i", (low, high), method="sturm", **keywords)


def assert_pairs(d, e, w, v):
    """As `assert_accurate`, without forming the matrix."""
    residuals = (d[:, None] - w) * v
    residuals[1:] += e[:, None] * v[:-1]
    residuals[:-1] += e[:, None] * v[1:]
    norm = (np.abs(d) + np.abs(np.append(e, 0)) + np.abs(np.append(0, e))).max()
    assert np.abs(residuals).sum(axis=0).max() < LIMIT * d.size * EPS * norm
    assert np.abs(v.T @ v - np.eye(w.size)).sum(axis=0).max() < LIMIT * d.size * EPS


def ranges(values):
    """Both ends, and one that starts and one that stops at the closest two values."""
    n, closest = values.size, int(np.abs(np.diff(values)).argmin())
    found = [(0, 5), (n - 8, n - 1), (closest - 20, closest), (closest + 1, closest + 12)]
    return [(max(low, 0), min(high, n - 1)) for low, high in found]


@pytest.mark.parametrize("path", shared_files("stcollection/*.dat"))
def test_the_collection_with_cuts_through_its_clusters(path):
    d, e = read_stcollection(path)
    is_bidiagonal = path.name.startswith("B_")
    values = (
        ef.svdvals_bidiagonal(d, e) if is_bidiagonal else scipy.linalg.eigvalsh_tridiagonal(d, e)
    )
    for low, high in ranges(values):
        if is_bidiagonal:
            result = ef.svd_bidiagonal(d, e, subset_by_index=(low, high), method="sturm")
            assert_accurate(result, d, e)
        else:
            result = pairs(d, e, low, high)
            assert_pairs(d, e, *result)
        error = np.abs(result[is_bidiagonal] - values[low : high + 1]).max()
        assert error < LIMIT * d.size * EPS * np.abs(values).max()


@pytest.mark.parametrize("spacing", [0.1, 1, 3, 10, 30, 100, 1e4])
@pytest.mark.parametrize("indices", [(0, 119), (8, 72)])
def test_chains_of_values_a_few_roundings_apart(spacing, indices):
    noise = spacing * EPS * normal((2, 120))
    for d in (1 + noise[0], np.where(np.arange(120) % 2, 1, noise[0])):
        e = noise[1, 1:]
        assert_accurate(pairs(d, e, *indices), d, e, *indices, problem="eigh_tridiagonal_subset")
        triples = ef.svd_bidiagonal(d, e, subset_by_index=indices, method="sturm")
        assert_accurate(triples, d, e, *indices, problem="svd_bidiagonal_subset")


def test_values_beside_the_closed_form():
    n = 3000
    exact = [float(4 * mpmath.sin(k * mpmath.pi / (2 * n + 2)) ** 2) for k in range(1400, 1437)]
    assert_close(pairs(np.full(n, 2.0), np.full(n - 1, -1.0), 1399, 1435).eigenvalues, exact)


def test_the_small_values_of_a_graded_matrix_keep_their_digits():
    d = np.random.default_rng(0).permutation(np.logspace(0, -60, 16))
    e = 0.4 * np.sqrt(d[:-1] * d[1:])
    with mpmath.workdps(100):
        exact = mpmath.eigsy(mpmath.matrix(np.diag(d) + np.diag(e, 1) + np.diag(e, -1)), True)
    found = ef.eigvalsh_tridiagonal(d, e, "i", (0, 15), method="sturm")
    assert np.abs(found / np.array(exact.tolist(), float).ravel() - 1).max() < LIMIT * EPS


@pytest.mark.parametrize(
    ("d", "e", "bounds", "expected"),
    [
        ([2, 2], [1], (1, 3), [3]),
        ([2, 2], [1], (0, 1), [1]),
        ([0, 0, 0], [3, 4], (-5, 0), [0]),
        ([0, 0, 0], [3, 4], (-0.0, np.inf), [5]),
        ([2, 2, 1, 7], [1, 0, 0], (-np.inf, 1), [1, 1]),
        ([3, 1, 2], [0, 0], (1, 3), [2, 3]),
        ([2, 2], [1], (1.5, 2.5), []),
    ],
)
def test_an_interval_holds_its_upper_end_only(d, e, bounds, expected):
    w, v = ef.eigh_tridiagonal(d, e, False, "v", bounds, method="sturm")
    assert_close(w, np.array(expected, float))
    assert v.shape == (len(d), len(expected))


def test_a_few_pairs_take_little_memory():
    n, k = 20_000, 10
    d, e = normal(n), normal(n - 1, seed=1)
    pairs(d[:50], e[:49], 0, 9)
    tracemalloc.start()
    result = ef.eigh_tridiagonal(d, e, select="i", select_range=(n // 2, n // 2 + k - 1))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.info.method == "sturm" and peak < 10 * n * k * 8
    assert_pairs(d, e, *result)


@pytest.mark.parametrize("count", [1, 3])
def test_on_threads(count, threads, monkeypatch):
    monkeypatch.setattr(driver, "THREADED_FROM", 0)
    threads(count)
    d, e = normal(90), normal(89, seed=1)
    assert_accurate(pairs(d, e, 3, 83), d, e, 3, 83, problem="eigh_tridiagonal_subset")


def test_the_cap_and_the_trace():
    d, e = normal(30), normal(29, seed=1)
    with pytest.raises(ef.ConvergenceError, match="1 steps; raise max_iterations"):
        pairs(d, e, 0, 3, max_iterations=1)
    info = pairs(d, e, 0, 3, trace=True).info
    assert info.iterations == 2 and info.history["largest residual / ‖T‖"][-1] < 10 * EPS
