"""Subtrees, parallel merges and interpolation, reached at small orders by lowering thresholds."""

import numpy as np
import pytest

import eigenforge as ef
from eigenforge_plugins.cuppen import divide, merge
from support import REAL_DTYPES, assert_accurate, assert_close, normal


def tridiagonal(family, n, dtype):
    a = ef.gallery.matrix(family, n, dtype)
    return ef.tridiagonalize(a, method="lapack")[:2]


@pytest.fixture
def interpolations(monkeypatch):
    """The sizes of the merges that were interpolated."""
    sizes, original = [], merge.rotate_basis_by_interpolation

    def spy(work, block, problem, start, stop):
        sizes.append(problem.size)
        original(work, block, problem, start, stop)

    monkeypatch.setattr(merge, "rotate_basis_by_interpolation", spy)
    return sizes


@pytest.mark.parametrize("dtype", REAL_DTYPES)
@pytest.mark.parametrize("count", [1, 2, 3, 5])
@pytest.mark.parametrize("interpolate_from", [1, 10**6])
@pytest.mark.parametrize("subtree", [2, 19])
def test_every_way_to_merge(
    subtree, interpolate_from, count, dtype, threads, monkeypatch, interpolations
):
    threads(count)
    monkeypatch.setattr(divide, "SUBTREE", subtree)
    monkeypatch.setattr(divide, "THREADED_FROM", 0)
    monkeypatch.setattr(merge, "INTERPOLATE_FROM", interpolate_from)
    monkeypatch.setattr(merge, "ROOTS_PER_TASK", 7)
    monkeypatch.setattr(merge, "TILE_ROWS", 23)
    for family in ("random", "geometric", "glued-wilkinson", "toeplitz", "identity"):
        for n in (2, 3, 5, 33, 67):
            d, e = tridiagonal(family, n, dtype)
            result = ef.eigh_tridiagonal(d, e, method="cuppen")
            assert_accurate(result, d, e)
            assert_close(ef.eigvalsh_tridiagonal(d, e, method="cuppen"), result.eigenvalues, n)
    assert bool(interpolations) == (interpolate_from == 1)


@pytest.mark.parametrize("call", [ef.eigh_tridiagonal, ef.svd_bidiagonal])
def test_the_tasks_of_a_step_may_run_in_any_order(call, threads, monkeypatch):
    threads(3)
    monkeypatch.setattr(divide, "SUBTREE", 40)
    d, e = normal(250), normal(249, seed=1)
    d[:60], e[:60] = 1, 0  # A quarter deflates wholly, so the merges of a level differ.
    first = call(d, e)
    assert_accurate(first, d, e)
    monkeypatch.setattr(merge, "parallel_for", lambda run, tasks, _: [run(t) for t in tasks[::-1]])
    assert all(map(np.array_equal, call(d, e), first))


def test_more_threads_do_not_cut_small_merges_into_crumbs(threads, interpolations):
    threads(64)
    d, e = np.full(600, 2.0), np.ones(599) + 0.001 * normal(599)
    assert_accurate(ef.eigh_tridiagonal(d, e), d, e)
    assert 3 <= len(interpolations) <= 5


def spectra(n):
    k = np.arange(n)
    return {
        "even": k / n,
        "geometric": np.geomspace(1e-13, 1, n),
        "geometric on both sides": np.geomspace(1e-6, 1, n) * (-1) ** k,
        "clusters": k % 5 + 1e-4 * k / n,
        "tight clusters": k % 3 + 1e-9 * k / n,
        "one outlier": np.append(1e-4 * k[1:] / n, 1),
        "pairs": k // 2 + 1e-4 * (k % 2),
    }


def with_and_without_interpolation(monkeypatch, call, *inputs):
    errors = []
    for threshold in (1, 10**6):
        monkeypatch.setattr(merge, "INTERPOLATE_FROM", threshold)
        errors.append(np.array(assert_accurate(call(*inputs, method="cuppen"), *inputs)))
    return errors


@pytest.mark.parametrize("dtype", REAL_DTYPES)
@pytest.mark.parametrize("spectrum", spectra(2))
@pytest.mark.parametrize("decades", [0, 5])
def test_interpolated_updates_are_as_accurate(
    decades, spectrum, dtype, monkeypatch, interpolations
):
    n = 400
    w, v = spectra(n)[spectrum].astype(dtype), np.eye(n, dtype=dtype)
    u = normal(n, dtype) * np.random.default_rng(1).permutation(np.logspace(0, -decades, n))
    inputs = w, v, u.astype(dtype), 1 / n
    fast, plain = with_and_without_interpolation(monkeypatch, ef.eigh_update, *inputs)
    assert interpolations
    assert (fast <= 2 * plain + 0.1).all()


@pytest.mark.parametrize("dtype", REAL_DTYPES)
@pytest.mark.parametrize("family", ["clustered", "geometric", "glued-wilkinson", "clement", "even"])
def test_interpolated_merges_are_as_accurate(family, dtype, monkeypatch, interpolations):
    monkeypatch.setattr(divide, "SUBTREE", 50)
    d, e = tridiagonal(family, 400, dtype)
    fast, plain = with_and_without_interpolation(monkeypatch, ef.eigh_tridiagonal, d, e)
    assert interpolations
    assert (fast <= 2 * plain + 0.1).all()


def test_counts_and_history():
    d, e = tridiagonal("glued-wilkinson", 105, "float64")
    info = ef.eigh_tridiagonal(d, e, method="cuppen", trace=True).info
    assert info.iterations > 0
    assert info.counts["deflations"] > 0
    left = info.history["roots not yet found"]
    assert left == sorted(left, reverse=True)
    assert left[-1] == 0 < left[0]


@pytest.mark.parametrize("n", [20, 600])
@pytest.mark.parametrize("call", [ef.eigh_tridiagonal, ef.eigvalsh_tridiagonal])
def test_the_cap_raises(call, n):
    with pytest.raises(ef.ConvergenceError, match="max_iterations"):
        call(normal(n), normal(n - 1, seed=1), method="cuppen", max_iterations=1)


@pytest.mark.parametrize("method", ["cuppen", "tridiagonal-qr"])
def test_a_cap_beyond_int64_is_no_cap(method):
    d, e = normal(20), normal(19, seed=1)
    for cap in (2**63 - 1, 2**63, 10**30):
        assert_accurate(ef.eigh_tridiagonal(d, e, method=method, max_iterations=cap), d, e)
    arguments = d, np.eye(20), normal(20, seed=2)
    assert_accurate(ef.eigh_update(*arguments, max_iterations=10**30), *arguments)
