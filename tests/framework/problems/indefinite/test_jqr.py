"""`jqr`: modes, singular matrices, bad input, diagnostics, scaling and memory."""

import tracemalloc

import mpmath
import numpy as np
import pytest

import eigenforge as ef
from support import DTYPES, assert_close, normal, worked_examples
from support.indefinite import (
    DIGITS,
    MODES,
    PIVOTINGS,
    VARIANTS,
    checked_jqr,
    gram,
    precise_eigenvalues,
    precise_gram,
    random_signs,
)

EXAMPLES = {case.id: case.values[0] for case in worked_examples("eigh_factored")}
variants = pytest.mark.parametrize("method", VARIANTS)


def example(number, dtype="float64"):
    case = EXAMPLES[f"singer-{number}"]
    return np.array(case["g"], dtype), np.array(case["j"])


@variants
@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("shape", [(0, 0), (3, 0), (0, 3), (1, 1), (9, 5), (6, 6), (4, 7)], ids=str)
def test_modes(method, dtype, shape):
    (m, n), g, j = shape, normal(shape, dtype), random_signs(shape[0])
    before, k = g.copy(), min(shape)
    reduced, complete, alone = (checked_jqr(g, j, mode, method=method) for mode in MODES)
    assert (reduced.Q.shape, reduced.R.shape) == ((m, k), (k, n))
    assert (complete.Q.shape, complete.R.shape) == ((m, m), (m, n))
    assert (alone.Q, alone.R.shape, alone.rank) == (None, (k, n), k)
    assert reduced.Q.dtype == complete.R.dtype == alone.R.dtype == dtype
    assert sorted(complete.signs) == sorted(j) and alone.info.method == method
    assert_close(alone.R, reduced.R, m)
    assert np.array_equal(g, before)


@variants
@pytest.mark.parametrize("dtype", DTYPES)
def test_a_singular_matrix_keeps_its_remainder(method, dtype):
    g, j = example("7.2.2", dtype)
    reduced, complete, alone = (checked_jqr(g, j, mode, method=method) for mode in MODES)
    assert reduced.info.inertia == complete.info.inertia == alone.info.inertia == (1, 1, 2)
    assert alone.R.shape == (2, 4) and reduced.R.shape == (4, 4)
    rest, signs = reduced.R[2:], reduced.signs[2:]
    assert np.abs(rest).max() > 0.1
    assert_close(gram(rest[signs > 0], [1]).astype(dtype), gram(rest[signs < 0], [1]), 4)


@variants
@pytest.mark.parametrize("dtype", DTYPES)
def test_dependent_columns_leave_no_remainder(method, dtype):
    g = np.rint(3 * normal((30, 4), dtype)) @ np.rint(3 * normal((4, 9), dtype, 1))
    result = checked_jqr(g, random_signs(30), method=method)
    assert result.rank == len(result.R) == 4


@variants
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("dtype", DTYPES)
def test_equal_signs_give_the_ordinary_qr(method, sign, dtype):
    g = normal((12, 7), dtype)
    result = checked_jqr(g, [sign] * 12, method=method)
    q, r, columns = ef.qr(g, pivoting=True, method="lapack")
    assert result.signs.tolist() == [sign] * 7 and result.cols.tolist() == columns.tolist()
    assert_close(result.R, r, 12)
    assert_close(result.Q, q[result.rows], 12)


@pytest.mark.parametrize(
    "call",
    [
        ef.jqr,
        ef.hsvd,
        ef.jbidiagonalize,
        ef.eigh_factored,
        ef.eigvalsh_factored,
        lambda g, j: ef.ilstsq(g, np.ones(3), j),
    ],
)
def test_bad_signs_and_entries(call):
    g = normal((3, 2))
    for j in [1, -1], [1, 1, 1, 1], np.eye(3), 1:
        with pytest.raises(ValueError, match=r"j must|j is"):
            call(g, j)
    for wrong in 0, 2, 0.5, np.nan, 1j:
        with pytest.raises(ValueError, match=r"j\[1\]"):
            call(g, [1, wrong, -1])
    g[2, 1] = np.nan
    with pytest.raises(ValueError, match=r"2, 1"):
        call(g, [1, 1, -1])


@pytest.mark.parametrize("option", ["mode", "pivoting"])
def test_bad_choices(option):
    with pytest.raises(ValueError, match=option):
        ef.jqr(np.eye(2), [1, -1], **{option: "other"})


@variants
def test_diagnostics(method):
    info = ef.jqr([[5.0], [3.0]], [1, -1], method=method).info
    assert info.step_conditions == pytest.approx([4]) and info.inertia == (1, 0, 0)
    assert info.norm_ratio == pytest.approx(16 / 34)
    g, j = example("7.2.1")
    result = ef.jqr(g, j, "complete", method=method)
    assert result.info.norm_ratio == pytest.approx(0.13363063)  # As Singer prints it.
    assert result.info.condition == pytest.approx(np.linalg.cond(result.Q), rel=0.1)
    assert result.info.backward_error < 1e-12
    assert len(result.info.step_conditions) == len(result.blocks)


def factors(dtype):
    for number in "7.2.1", "7.2.2", "7.2.3", "7.2.4", "7.2.5", "7.2.6", "7.2.7":
        yield example(number, dtype)
    for family in "rod", "graded-factor", "neutral-factor":
        yield ef.gallery.matrix(family, 6, dtype), np.repeat([1, -1], 6)
    top = normal((5, 4), dtype)
    yield np.vstack([top, top + normal((5, 4), dtype, 1) / 100]), np.repeat([1, -1], 5)


@variants
@pytest.mark.parametrize("pivoting", PIVOTINGS)
@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.filterwarnings("ignore::eigenforge.GrowthWarning")
def test_the_backward_error_bound_holds(method, pivoting, dtype):
    for g, j in factors(dtype):
        result = ef.jqr(g, j, "r", method=method, pivoting=pivoting)
        with mpmath.workdps(DIGITS):
            a = precise_gram(g[:, result.cols], j)
            error = mpmath.mnorm(a - precise_gram(result.R, result.signs), "f") / mpmath.mnorm(
                a, "f"
            )
        assert error <= result.info.backward_error


@variants
def test_growth_is_a_warning_in_single_precision_only(method):
    with pytest.warns(ef.GrowthWarning, match="float32") as caught:
        ef.jqr(*example("7.2.5", "float32"), method=method)
    assert [warning.filename for warning in caught] == [__file__]
    with pytest.warns(ef.GrowthWarning):
        ef.eigvalsh_factored(*example("7.2.5", "float32"), jqr=method)
    assert checked_jqr(*example("7.2.5"), "r", method=method).info.growth > 1e7


@variants
def test_the_residual_with_q_after_two_ill_conditioned_steps(method):
    g, j = example("7.2.5")
    for scales in np.random.default_rng(0).uniform(0.8, 1.2, (10, 6)):
        checked_jqr(g * scales[:4] * np.tile(scales[4:], 2)[:, None], j, method=method)


@variants
@pytest.mark.parametrize("dtype", ["float32", "complex64"])
@pytest.mark.parametrize("number", ["7.2.3", "7.2.7"])
def test_rows_below_eps_count_in_single_precision(method, dtype, number):
    g, j = example(number, dtype)
    g, j = np.vstack([g, 0 * g[:2]]), [*j, 1, -1]
    assert checked_jqr(g, j, method=method).R.dtype == dtype
    w = ef.eigvalsh_factored(g, j, jqr=method)
    assert_close(w / precise_eigenvalues(g, j).astype(w.dtype), np.ones(len(w)), len(g))


@variants
@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("power", [1, -1])
def test_extreme_scales(method, dtype, power):
    g, j = ef.gallery.matrix("neutral-factor", 5, dtype), np.repeat([1, -1], 5)
    scale = 2.0 ** (power * (996 if np.finfo(dtype).bits == 64 else 110))
    plain, scaled = (checked_jqr(x, j, method=method) for x in (g, g * scale))
    assert scaled.blocks == plain.blocks
    assert_close(scaled.R / scale, plain.R, 10)


@variants
@pytest.mark.parametrize("shape", [(20000, 20), (600, 300), (400, 400)], ids=str)
def test_peak_memory(method, shape):
    g, j = normal(shape), random_signs(shape[0])
    assert peak_bytes(g, j, "r", method) <= 2 * g.nbytes


@variants
def test_a_thin_q_needs_no_square_array(method):
    g = normal((4000, 4))
    assert peak_bytes(g, random_signs(4000), "reduced", method) < 4000**2 // 8


def peak_bytes(g, j, mode, method):
    ef.jqr(g, j, mode, method=method)  # Loading the kernels allocates too.
    tracemalloc.start()
    try:
        ef.jqr(g, j, mode, method=method)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
