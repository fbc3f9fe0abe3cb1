"""Chains of bulges, early deflation and block swaps, brought within reach of small matrices."""

import time

import numpy as np
import pytest

import eigenforge as ef
from eigenforge.kernels import chasing
from eigenforge.kernels.schur import read_eigenvalues
from eigenforge.kernels.windows import outside_tasks, row_tasks
from eigenforge_plugins.francis import chains, deflation, driver, small
from support import DTYPES, LIMIT, REAL_DTYPES, assert_accurate, eps, normal
from support.schur import (
    assert_standard,
    checked_eig,
    checked_schur,
    coupled_swaps,
    cycle,
    stalling,
)


@pytest.fixture
def lowered(monkeypatch):
    limits = {"MULTISHIFT_FROM": 3, "FINISH_BELOW": 4, "CHAIN": 2, "THREADED_FROM": 3}
    for name, value in limits.items():
        monkeypatch.setattr(driver, name, value)
    monkeypatch.setattr(driver, "shift_count", lambda order: 6 if order > 20 else 2)
    monkeypatch.setattr(chains, "ROWS_PER_THREAD", 12)


@pytest.mark.parametrize("dtype", DTYPES)
def test_every_small_order(lowered, threads, dtype):
    threads(1)
    for n in range(3, 34):
        a = normal((n, n), dtype, n)
        assert "window sweeps" in checked_schur(a).info.counts
        assert_accurate(ef.eigvals(a, balance=False), a, problem="eigvals")


@pytest.mark.parametrize("dtype", DTYPES)
def test_gallery_and_stalling_matrices(lowered, threads, dtype):
    threads(1)
    for family in ef.gallery.families("eig"):
        checked_schur(ef.gallery.matrix(family.name, 30, dtype))
    for a in stalling().values():
        checked_schur(a.astype(dtype))


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("count", [1, 2, 3])
def test_results_do_not_depend_on_timing(lowered, threads, monkeypatch, count, dtype):
    a = np.triu(normal((50, 50), dtype), -1)
    a[12, 11] = a[40, 39] = 0
    threads(count)
    first = checked_schur(a)
    # The two extremes: the updates that were put off all come before the next iteration, or after.
    for step in (1, -1):
        monkeypatch.setattr(
            driver, "parallel_for", lambda run, tasks, _, s=step: [run(t) for t in tasks[::s]]
        )
        again = ef.schur(a)
        assert np.array_equal(first.T, again.T)
        assert np.array_equal(first.Z, again.Z)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize(("bulges", "longest"), [(2, 1), (5, 1), (4, 2), (7, 3), (9, 16)])
@pytest.mark.parametrize("rows", [3, 4, 11, 40])
def test_chains_that_move_together_make_a_similarity(rows, bulges, longest, dtype, monkeypatch):
    monkeypatch.setattr(chains, "ROWS_PER_THREAD", 1)
    monkeypatch.setattr(chains, "SHORTEST_CHAIN", 2)
    before, block = np.triu(normal((rows + 5, rows + 5), dtype), -1), slice(2, rows + 2)
    before[2, 1] = before[rows + 2, rows + 1] = 0
    shifts = 3 + normal(bulges, "complex128", 1)
    for count in (1, 2, 5):
        h, uh = before.copy(), np.eye(rows + 5, dtype=dtype)
        record = chains.sweep(h, 2, rows + 1, np.c_[shifts, shifts.conj()], longest, count)
        for task in row_tasks(uh, record) + outside_tasks(h, record, record):
            task()
        bound = LIMIT * len(h) * eps(dtype)
        assert not np.tril(h, -2).any()
        assert np.linalg.norm(uh @ before @ uh.conj().T - h, 1) < bound * np.linalg.norm(before, 1)
        # Every shift was used, once: the factor starts with the shift polynomial's first column.
        x = np.eye(rows)[0]
        for shift in (*shifts, *shifts.conj()):
            x = before[block, block] @ x - shift * x
        assert abs(uh[2, block] @ x) == pytest.approx(np.linalg.norm(x), rel=eps(dtype) ** 0.5)


@pytest.mark.parametrize("count", [2, 3])
def test_threads_at_the_real_thresholds(threads, monkeypatch, count):
    threads(count)
    a, iterate = normal((300, 300)), driver._Multishift.iterate
    first = checked_eig(a)
    monkeypatch.setattr(driver._Multishift, "iterate", lambda s: (time.sleep(1e-3), iterate(s)))
    assert np.array_equal(first.eigenvectors, ef.eig(a).eigenvectors)


LARGE = {
    "cycle": lambda: cycle(np.ones(driver.MULTISHIFT_FROM + 20)),
    "weighted": lambda: cycle(np.random.default_rng(0).uniform(0.5, 2, 160)),
    "offset": lambda: cycle(np.ones(140)) + 1e4 * np.eye(140),
    "ring": lambda: coupled_swaps(80, 1e-3),
    "weak-ring": lambda: coupled_swaps(70, 1e-9),
    "skew-ring": lambda: coupled_swaps(70, 1e-6, -1),
    "days": lambda: np.kron(np.eye(35), stalling()["day-1e-07"]) + 1e-9 * np.eye(140, k=-1),
}


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("name", LARGE)
def test_large_stalling_matrices(name, dtype):
    a = LARGE[name]().astype(dtype)
    checked_schur(a)
    checked_eig(a)


@pytest.mark.parametrize("dtype", REAL_DTYPES)
def test_all_stalling_matrices_inside_one(dtype):
    blocks = [block / np.abs(block).max() for block in stalling().values()]
    edges = np.cumsum([0, *map(len, blocks)])
    a = np.triu(normal((edges[-1], edges[-1]), dtype))
    for start, block in zip(edges, blocks, strict=False):
        a[start : start + len(block), start : start + len(block)] = block
    checked_schur(a)
    checked_eig(a)


def test_exceptional_shifts_break_the_cycle(monkeypatch):
    a = cycle(np.ones(driver.MULTISHIFT_FROM + 20))
    checked_schur(a)
    monkeypatch.setattr(driver, "_EXCEPTIONAL_EVERY", 10**6)
    with pytest.raises(ef.ConvergenceError):
        ef.schur(a, max_iterations=40)


def test_exceptional_shifts_never_repeat():
    assert len({chasing.exceptional_shift(cycle([1, 1, 1]), 2, k) for k in range(1, 31)}) == 30


@pytest.mark.parametrize("dtype", ["float64", "complex128"])
@pytest.mark.parametrize("thorough", [False, True])
def test_shifts_come_in_the_order_in_which_the_window_found_them(thorough, dtype):
    h = ef.hessenberg(normal((15, 15), dtype), False)
    t, found, shifts = h[1:, 1:].copy(), np.empty(14, complex), np.empty(14, complex)
    small.iterate(t, np.eye(14, dtype=dtype), 300, np.empty(0))
    read_eigenvalues(t, found)
    assert deflation.deflate(h, 1, np.empty_like(t), 300, shifts, thorough)[:2] == (True, 14)
    assert shifts == pytest.approx(found[::-1].conj() if dtype == "float64" else found[::-1])


def window(sizes, dtype, seed, spread):
    """A Schur form with blocks of these sizes, coupled to one more row above it."""
    n = 1 + sum(sizes)
    h = np.triu(normal((n, n), dtype, seed))
    np.fill_diagonal(h, 1 + spread * h.diagonal())
    h[1, 0] = 1
    for k, size in zip(np.cumsum([1, *sizes]), sizes, strict=False):
        if size == 2:
            h[k + 1, k + 1], h[k + 1, k] = h[k, k], -spread * h[k, k + 1]
    return h


@pytest.mark.parametrize("dtype", REAL_DTYPES)
@pytest.mark.parametrize("spread", [1, 1e-4, 1e-9])
@pytest.mark.parametrize("sizes", [(1, 1), (1, 2), (2, 1), (2, 2), (2, 1, 2, 2, 1)], ids=str)
def test_swapping_blocks_is_a_similarity(sizes, spread, dtype):
    for seed in range(20):
        h = window(sizes, dtype, seed, spread)
        n = len(h) - 1
        # In another basis no part of the spike is negligible, so every block has to be lifted.
        q = np.linalg.qr(normal((n, n), dtype, seed + 100)).Q
        h[1:, 1:] = ef.hessenberg(q @ h[1:, 1:] @ q.T).H
        before, uh, shifts = h.astype(float), np.empty((n, n), dtype), np.empty(n, complex)
        converged, kept, _ = deflation.deflate(h, 1, uh, 300, shifts)
        assert converged
        assert kept == n or spread < 1
        assert not np.tril(h, -2).any()
        assert_standard(h[1 + kept :, 1 + kept :])
        expected = np.column_stack([uh @ before[1:, 0], uh @ before[1:, 1:] @ uh.T])
        bound = LIMIT * n * eps(dtype)
        assert np.linalg.norm(h[1:] - expected, 1) < bound * np.linalg.norm(before, 1)
        assert np.linalg.norm(uh @ uh.T - np.eye(n), 1) < bound
