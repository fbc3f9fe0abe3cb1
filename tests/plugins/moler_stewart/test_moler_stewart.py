"""The QZ algorithm, with its blocked paths brought within reach of small pencils."""

import numpy as np
import pytest

import eigenforge as ef
from eigenforge.kernels import windows
from eigenforge.problems.pencils import back_substitution
from eigenforge_plugins.moler_stewart import chains, driver, infinite, reduction
from support import DTYPES, REAL_DTYPES, assert_accurate, normal
from support.pencils import checked_eig, checked_qz, degenerate, gallery_pencil, random_pencil
from support.schur import stalling


@pytest.fixture
def lowered(monkeypatch, threads):
    threads(1)
    for module, limits in {
        driver: {"MULTISHIFT_FROM": 3, "FINISH_BELOW": 4, "CHAIN": 2, "THREADED_FROM": 3},
        reduction: {"BLOCKED_FROM": 3, "PANEL": 3, "_CALL_WORK": 1000},
        chains: {"SHARED_FROM": 8},
        windows: {"TILE": 16},
        back_substitution: {"BLOCK": 4},
    }.items():
        for name, value in limits.items():
            monkeypatch.setattr(module, name, value)
    monkeypatch.setattr(driver, "shift_count", lambda order: 6 if order > 20 else 2)


@pytest.fixture(params=["classic", "blocked"])
def either_path(request):
    if request.param == "blocked":
        request.getfixturevalue("lowered")


@pytest.mark.parametrize("dtype", DTYPES)
def test_small_orders_by_the_blocked_paths(lowered, dtype):
    for n in (*range(3, 19), 31, 32, 33, 49):
        a, b = random_pencil(n, dtype, n)
        assert "window sweeps" in checked_qz(a, b).info.counts
        checked_eig(a, b)
    assert_accurate(ef.eigvals(a, b), a, b, problem="eigvals")


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("n", [4, 26])
def test_degenerate_pencils(either_path, dtype, n):
    for a, b in degenerate(n, dtype).values():
        checked_qz(a, b)
        checked_eig(a, b, balance=False)


@pytest.mark.parametrize("dtype", DTYPES)
def test_matrices_that_stall_the_standard_shifts(dtype):
    for a in stalling().values():
        checked_qz(a.astype(dtype), np.eye(len(a), dtype=dtype))


def test_they_do_not_stall_the_multishift_iteration(lowered):
    for a in stalling().values():
        checked_qz(a.astype(float), np.eye(len(a)))


@pytest.mark.parametrize("dtype", DTYPES)
def test_chains_of_infinite_eigenvalues_are_deflated_before_the_reduction(either_path, dtype):
    a, b = gallery_pencil("descriptor", 24, dtype)
    result = checked_qz(a, b)
    assert result.info.counts["infinite deflated early"] == np.sum(result.beta == 0) == 12


@pytest.mark.parametrize("dtype", DTYPES)
def test_the_iteration_deflates_infinite_eigenvalues_too(either_path, monkeypatch, dtype):
    monkeypatch.setattr(infinite, "STEPS", 0)
    a, b = degenerate(30, dtype)["holes in a triangle"]
    result = checked_qz(a, b)
    assert result.info.counts["infinite deflated early"] == 0
    assert np.sum(result.beta == 0) == 10
    assert np.sum(np.isinf(ef.eigvals(a, b))) == 10


@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_results_do_not_depend_on_timing(lowered, threads, monkeypatch, count):
    a, b = random_pencil(50)
    a[20:, :20] = b[20:, :20] = 0
    threads(count)
    first = checked_qz(a, b)
    for step in (1, -1):  # What was put off comes all after the serial work, or all before.
        for module in (driver, reduction):
            monkeypatch.setattr(
                module, "parallel_for", lambda run, tasks, _, s=step: [*map(run, tasks[::s])]
            )
        assert np.array_equal(first, ef.qz(a, b))


@pytest.mark.parametrize("dtype", DTYPES)
def test_the_real_thresholds(threads, dtype):
    threads(2)
    a, b = random_pencil(210, dtype)
    b[:, :9] = 0
    assert checked_qz(a, b).info.iterations > 0


def test_pieces_are_short_enough_for_ctrl_c(monkeypatch):
    """Each call reads a bounded part of A, and each stage comes back to Python many times."""
    assert reduction._pieces(24, 1000) == [(0, 24)]
    assert reduction._pieces(3, 20000) == [(0, 1), (1, 2), (2, 3)]
    stages = []
    for module in (driver, reduction, back_substitution):
        monkeypatch.setattr(module, "report_progress", lambda stage, *_: stages.append(stage))
    ef.eig(*random_pencil(200))
    assert min(map(stages.count, ("reduction", "eigenvalues", "vectors"))) >= 4


def test_an_interrupted_call_leaves_the_next_one_right(lowered, threads, monkeypatch):
    threads(2)
    a, b = random_pencil(40)
    expected = ef.qz(a, b)

    def interrupt(stage, done, total):
        if done > 10:
            raise KeyboardInterrupt

    for module in (reduction, driver):
        with monkeypatch.context() as patched, pytest.raises(KeyboardInterrupt):
            patched.setattr(module, "report_progress", interrupt)
            ef.qz(a, b)
        assert np.array_equal(ef.qz(a, b), expected)


@pytest.mark.parametrize("dtype", REAL_DTYPES)
def test_the_cap_and_the_trace(either_path, dtype):
    a, b = normal((2, 12, 12), dtype)
    with pytest.raises(ef.ConvergenceError, match="raise max_iterations"):
        ef.qz(a, b, max_iterations=1)
    info = ef.qz(a, b, trace=True).info
    assert info.method == "moler-stewart"
    assert len(info.history["subdiagonal entry"]) >= info.iterations > 0
