"""Refinement and weights, against exact solutions."""

import numpy as np
import pytest

import eigenforge as ef
from eigenforge.problems.least_squares import calls, residuals
from support import BASELINES, DTYPES, LIMIT, assert_close, eps, method_names, normal
from support.exact_fits import exact_fit

REFINING = [name for name in method_names("qr") if name not in BASELINES]
every_dtype = pytest.mark.parametrize("dtype", DTYPES)


def hard_problem(dtype, condition, residual):
    u, _, vh = np.linalg.svd(normal((24, 6), dtype).astype(np.result_type(dtype, float)))
    a = (u[:, :6] * np.geomspace(1, 1 / condition, 6) @ vh).astype(dtype)
    return a, (a @ normal(6, dtype, 1) + residual * u[:, 6]).astype(dtype)


@every_dtype
@pytest.mark.parametrize("hardness", [0.2, 0.5, 0.8, 1])
@pytest.mark.parametrize("residual", [0, 1e-3, 1e3])
def test_full_accuracy_by_default(dtype, hardness, residual):
    a, b = hard_problem(dtype, (1e13 if eps(dtype) < 1e-10 else 3e4) ** hardness, residual)
    x, squares = exact_fit(a, b)
    for method in REFINING:
        assert_close(ef.lstsq(a, b, method=method).x, x, len(a))
    for method in method_names("lstsq"):
        fit = ef.lstsq(a, b, method=method, refine=True)
        assert_close(fit.x, x)
        assert abs(fit.residuals[0] ** 0.5 - squares**0.5) < LIMIT * eps(dtype) * np.linalg.norm(b)


def test_refinement_runs_when_it_is_needed_or_asked_for():
    easy = normal((40, 3))
    for (a, b), needed in [((easy, easy.sum(axis=1)), False), (hard_problem(float, 1e6, 1), True)]:
        assert (ef.lstsq(a, b).info.iterations > 0) == needed
        assert ef.lstsq(a, b, refine=False).info.iterations == 0
        info = ef.lstsq(a, b, refine=True, trace=True).info
        assert len(info.history["error in A x"]) == info.iterations > 0


@every_dtype
@pytest.mark.parametrize("count", [1, 2, 3])
def test_tiles_of_rows_and_sides(monkeypatch, threads, dtype, count):
    monkeypatch.setattr(calls, "find_plan", lambda *_: None)
    monkeypatch.setattr(residuals, "_TILE_ENTRIES", 50)
    monkeypatch.setattr(residuals, "_TILE_SIDES", 3)
    threads(count)
    a, b = hard_problem(dtype, eps(dtype) ** -0.5, 10)
    factors = np.array([1, 0, -2, 2.0**-40, 2.0**40], dtype)
    fit, x = ef.lstsq(a, b[:, None] * factors), exact_fit(a, b)[0]
    for column, factor in zip(fit.x.T, factors, strict=True):
        assert_close(column, x * factor)


@every_dtype
@pytest.mark.parametrize("method", method_names("lstsq"))
def test_weights(dtype, method):
    a, b = normal((16, 4), dtype), normal(16, dtype, 1)
    weights = np.random.default_rng(0).uniform(0, 3, 16) * (np.arange(16) % 3 > 0)
    x, squares = exact_fit(a, b, weights)
    big = 1e300 if np.finfo(dtype).bits == 64 else 1e60
    for size in (big, 1 / big, 1):
        fit = ef.lstsq(a, b, weights=weights * size, method=method, refine=True)
        assert_close(fit.x, x, 16)
    assert_close(fit.residuals, [squares], 16)
    assert ef.lstsq(a, b, weights=np.arange(16) < 2, method=method).rank == 2
    nothing = ef.lstsq(a, b, weights=np.zeros(16), method=method)
    assert nothing.rank == 0 and not nothing.x.any() and not nothing.residuals.any()


@every_dtype
@pytest.mark.parametrize("method", REFINING)
@pytest.mark.parametrize("stiffness", [0.5, 1, 1.5])
def test_stiff_weights(dtype, method, stiffness):
    a, b = normal((16, 5), dtype), normal(16, dtype, 1)
    a[9, 0] = a[14, 0] = 0  # The heavy rows would need column pivoting (Powell and Reid, 1969).
    weights = np.ones(16)
    weights[[9, 14]] = eps(dtype) ** -stiffness
    fit = ef.lstsq(a, b, weights=weights, method=method)
    assert_close(fit.x, exact_fit(a, b, weights)[0], 16)


@every_dtype
@pytest.mark.parametrize("light", [1e-20, 1e-36, 1e-76, 1e-80, 1e-300, 1e-320])
def test_a_coefficient_that_only_light_rows_determine(dtype, light):
    a, b = normal((12, 3), dtype), normal(12, dtype, 1)
    a[:8, 2] = 0
    weights = np.where(np.arange(12) < 8, 1, light)
    fit = ef.lstsq(a, b, weights=weights)
    kept = light > float(np.finfo(dtype).tiny)
    x = exact_fit(a, b, weights)[0] if kept else [*exact_fit(a[:8, :2], b[:8])[0], 0]
    assert fit.rank == 2 + kept
    assert_close(fit.x, x, 12)


@every_dtype
@pytest.mark.parametrize("method", method_names("lstsq"))
def test_weights_that_undo_the_scale_of_the_rows(dtype, method):
    a, b = normal((12, 3), dtype), normal(12, dtype, 1)
    sizes = 2.0 ** np.round(np.linspace(-0.45, 0.45, 12) * np.finfo(dtype).maxexp)
    rows = (a * sizes[:, None]).astype(dtype), (b * sizes).astype(dtype)
    fit = ef.lstsq(*rows, weights=3 / sizes**2, method=method, refine=True)
    x, squares = exact_fit(a, b)
    assert_close(fit.x, x)
    assert_close(fit.residuals, [3 * squares], 12)


def test_refining_an_exact_fit_sets_off_no_floating_point_error():
    for seed in range(8):
        a = normal((6, 2), seed=seed) * 1e-305
        with np.errstate(all="raise"):
            x = ef.lstsq(a, a[:, 0], refine=True).x
        np.testing.assert_allclose(x, [1, 0], rtol=0, atol=1e-30)
