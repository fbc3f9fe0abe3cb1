"""The forms of Householder QR, reached on small matrices by lowering their thresholds."""

import numpy as np
import pytest

import eigenforge as ef
from eigenforge.kernels import micropanel_qr, micropanel_reflectors
from eigenforge.problems.qr import calls
from eigenforge_plugins.householder import deferred
from eigenforge_plugins.householder.qr import blocked, driver, pivoted, planning, tree
from support import DTYPES, assert_accurate, assert_close, eps, normal

pytestmark = pytest.mark.parametrize("dtype", DTYPES)


@pytest.fixture(params=[1, 2, 3], autouse=True)
def low_thresholds(request, monkeypatch, threads):
    threads(request.param)
    monkeypatch.setattr(calls, "find_plan", lambda *_: None)
    monkeypatch.setattr(driver, "PIVOT_AFTER_ENTRIES", 0)
    monkeypatch.setattr(micropanel_qr, "THREADED_FROM", 0)
    monkeypatch.setattr(blocked, "THREADED_FROM", 0)
    monkeypatch.setattr(blocked, "_LEAST_COLUMNS", 6)
    monkeypatch.setattr(tree, "LEAF_BYTES", 0)
    monkeypatch.setattr(tree, "_LEAVES_PER_TASK", 2)
    monkeypatch.setattr(deferred, "PANEL", 6)
    monkeypatch.setattr(deferred, "ENTRIES_PER_THREAD", 60)


@pytest.fixture(params=["stepwise", "planned"])
def either_way(request, monkeypatch):
    monkeypatch.setattr(pivoted, "PLANNED_FROM", 5 if request.param == "planned" else 10**6)
    monkeypatch.setattr(planning, "PANEL", 6)
    monkeypatch.setattr(planning, "BLOCK_ROWS", 8)
    monkeypatch.setattr(planning, "THREADED_FROM", 0)


def check_all_modes(a, pivoting=False):
    expected = ef.qr(a, method="lapack", pivoting=pivoting)
    for mode in ("reduced", "complete", "r"):
        result = ef.qr(a, mode, pivoting=pivoting)
        assert_accurate(result, a, problem="qr")
        r = result if isinstance(result, np.ndarray) else result.R
        assert_close(r[: min(a.shape)], expected.R, max(a.shape))
        if pivoting:
            np.testing.assert_array_equal(result.P, expected.P)


@pytest.mark.parametrize("width", [5, 16, 40])
def test_look_ahead(monkeypatch, dtype, width):
    monkeypatch.setattr(micropanel_reflectors, "LONGEST", 0)
    monkeypatch.setattr(blocked, "panel_width", lambda columns: width)
    for shape in [(83, 83), (90, 48), (33, 90), (1, 9)]:
        check_all_modes(normal(shape, dtype))


@pytest.mark.parametrize("call_work", [0, 10**9])
def test_micropanels_in_stages(monkeypatch, dtype, call_work):
    monkeypatch.setattr(micropanel_qr, "IN_STAGES_FROM", 0)
    monkeypatch.setattr(micropanel_qr, "CALL_WORK", call_work)
    for shape in [(150, 150), (200, 97), (33, 150), (24, 24), (25, 24), (1, 9)]:
        check_all_modes(normal(shape, dtype))


def test_micropanels_do_not_depend_on_the_threads(dtype, threads):
    a = normal((130, 110), dtype)
    shared = ef.qr(a)
    threads(1)
    np.testing.assert_array_equal(np.vstack(ef.qr(a)), np.vstack(shared))


@pytest.mark.parametrize("seed", range(3))
def test_columns_of_any_sizes_keep_their_digits(dtype, seed):
    """Neighbouring columns differ by up to most of the exponent range."""
    a, reach = normal((70, 40), dtype), np.finfo(dtype).maxexp
    powers = np.random.default_rng(seed).integers(-reach * 3 // 4, reach // 10, 40)
    scales = np.ldexp(1.0, powers).astype(a.real.dtype)
    (q, r), expected = ef.qr(a * scales), ef.qr(a, method="lapack")
    assert_close(q, expected.Q, 70)
    assert_close(r / scales, expected.R, 70)


def test_columns_that_cancel_to_rounding_error_stay_orthogonal(dtype):
    a = np.repeat(normal((60, 10), dtype), 4, axis=1) * normal(40, dtype, 1)
    assert_accurate(ef.qr(a), a)


@pytest.mark.parametrize("pivoting", [False, True])
def test_tree(dtype, pivoting):
    for shape in [(403, 3), (190, 11), (140, 1)]:
        a = normal(shape, dtype)
        assert tree.leaf_edges(a) is not None
        check_all_modes(a, pivoting)


def test_the_tree_applies_its_adjoint(dtype):
    a = normal((403, 3), dtype)
    q, r = driver.qr(a.copy(), mode="reduced", pivoting=False)
    assert isinstance(q, tree.Stacked)
    assert_close(q.apply(a, adjoint=True), np.pad(np.triu(r), [(0, 400), (0, 0)]), 403)


@pytest.mark.usefixtures("either_way")
def test_pivoting(dtype):
    for shape in [(40, 40), (50, 21), (21, 50), (30, 45), (70, 20)]:
        check_all_modes(normal(shape, dtype), pivoting=True)


def test_an_ordinary_matrix_is_planned_whole(monkeypatch, dtype):
    monkeypatch.setattr(pivoted, "PLANNED_FROM", 5)
    monkeypatch.setattr(pivoted, "_last_stage", None)
    check_all_modes(normal((130, 110), dtype), pivoting=True)


@pytest.mark.parametrize("wrong", [0, 17])
def test_a_plan_that_r_does_not_confirm_is_dropped(monkeypatch, dtype, wrong):
    plan = planning.plan

    def misleading(a, first):
        order, _ = plan(a, first)
        if first == wrong:
            order[[16, -1]] = order[[-1, 16]]
        return order, 17

    monkeypatch.setattr(pivoted, "PLANNED_FROM", 20)
    monkeypatch.setattr(planning, "plan", misleading)
    check_all_modes(normal((60, 50), dtype), pivoting=True)


@pytest.mark.usefixtures("either_way")
@pytest.mark.parametrize("name", ["kahan", "vandermonde", "conditioned-1e12", "scaled-rows", None])
def test_each_pivot_is_the_longest_column_although_norms_cancel(dtype, name):
    nearly_parallel = 1 + normal((40, 40), dtype) * eps(dtype) ** 0.6
    a = nearly_parallel if name is None else ef.gallery.matrix(name, 40, dtype)
    result = ef.qr(a, pivoting=True)
    assert_accurate(result, a)
    r = np.abs(result.R).astype(float)
    remaining = np.sqrt(np.cumsum(r[::-1] ** 2, axis=0)[::-1])
    # A downdated norm is kept while half of its digits are certain. What is left of a column
    # below its own rounding error has no certain digit.
    certain = remaining - eps(dtype) * remaining[0]
    assert (certain.max(axis=1) <= r.diagonal() * (1 + 20 * eps(dtype) ** 0.5)).all()


@pytest.mark.usefixtures("either_way")
def test_pivots_keep_falling_below_the_rounding_error(dtype):
    a = np.ones((150, 150), dtype)
    result = ef.qr(a, pivoting=True)
    assert_accurate(result, a)
    r = np.abs(result.R)
    normal_rows = r.diagonal() > np.finfo(dtype).tiny / eps(dtype)
    assert (r.max(axis=1) <= 1.01 * r.diagonal())[normal_rows].all()
    assert (r.diagonal()[1:] <= 1.01 * r.diagonal()[:-1])[normal_rows[:-1]].all()


@pytest.mark.usefixtures("either_way")
@pytest.mark.parametrize("shape", [(8, 8), (6, 20), (400, 30)])
def test_pivoting_keeps_small_rows_wherever_they_are(dtype, shape):
    a = (normal(shape, dtype) * np.logspace(-12, 0, shape[0])[:, None]).astype(dtype)
    q, r, order = ef.qr(a, "complete", pivoting=True)
    errors = np.abs(q @ r - a[:, order]).max(axis=1) / np.abs(a).max(axis=1)
    assert errors.max() < 20 * max(shape) * eps(dtype)
    operator = driver.qr(a.copy(), mode="reduced", pivoting=True)[0]
    assert_close(operator.apply(operator.form(), adjoint=True), np.eye(len(a)), len(a))
