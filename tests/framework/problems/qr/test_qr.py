"""`qr` by every method: accuracy, shapes, signs, scaling and memory."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eigenforge as ef
from support import (
    DTYPES,
    LIMIT,
    assert_accurate,
    assert_close,
    hard_cases,
    method_names,
    normal,
    shared_files,
    worked_examples,
)

STABLE = [
    {"method": m.name, **({"reorthogonalize": True} if m.loses_orthogonality else {})}
    for m in ef.methods("qr")
]
PIVOTED = [{"method": name, "pivoting": True} for name in ("householder", "lapack")]
MODES = ("reduced", "complete", "r")


def over(choices):
    return pytest.mark.parametrize("how", choices, ids=lambda h: "-".join(map(str, h.values())))


every_dtype = pytest.mark.parametrize("dtype", DTYPES)


def check(a, mode="reduced", **how):
    result = ef.qr(a, mode, **how)
    assert_accurate(result, a, problem="qr")
    r = result if isinstance(result, np.ndarray) else result.R
    diagonal = r.diagonal(0, -2, -1)
    assert r.dtype == a.dtype
    assert not np.tril(r, -1).any() and not diagonal.imag.any() and (diagonal.real >= 0).all()
    return result


@over(STABLE + PIVOTED)
@every_dtype
def test_gallery(how, dtype):
    for family in ef.gallery.families("qr"):
        for shape in [(33, 33), *([(45, 19), (19, 45)] if family.rectangular else [])]:
            check(ef.gallery.matrix(family.name, shape, dtype), **how)


@pytest.mark.parametrize("path", shared_files("matrixmarket/*"))
def test_application_matrices(path):
    a = ef.read_matrix(path)[:, :600]
    for how in STABLE + PIVOTED if len(a) < 300 else [{}]:
        check(a, **how)


@over(STABLE)
@pytest.mark.parametrize("case", hard_cases("qr") + worked_examples("qr"))
def test_known_cases(case, how):
    r = check(case["a"], **how).R
    if "r" in case:
        np.testing.assert_allclose(r, case["r"], rtol=0, atol=case["atol"])


@over(STABLE + PIVOTED)
@every_dtype
@pytest.mark.parametrize("mode", MODES)
def test_shapes_are_numpys(how, dtype, mode):
    small = [(m, n) for m in (0, 1, 2, 7) for n in (0, 1, 2, 7)]
    for shape in [*small, (2, 3, 5, 3), (2, 3, 5), (0, 3, 2), (2, 0, 3), (2, 3, 0)]:
        a = normal(shape, dtype)
        result, expected = check(a, mode, **how), np.linalg.qr(a, mode)
        parts = [result] if isinstance(result, np.ndarray) else list(result)
        if "pivoting" in how:
            assert parts.pop().shape == (*shape[:-2], shape[-1])
        for part, other in zip(parts, [expected] if mode == "r" else expected, strict=True):
            assert (part.shape, part.dtype) == (other.shape, other.dtype)


@over(STABLE)
@every_dtype
@pytest.mark.parametrize("shape", [(30, 12), (12, 30)])
def test_all_methods_give_the_same_factors(how, dtype, shape):
    a = normal(shape, dtype)
    for part, expected in zip(ef.qr(a, **how), ef.qr(a, method="lapack"), strict=True):
        assert_close(part, expected, 30)


@over(STABLE + PIVOTED)
@every_dtype
@pytest.mark.parametrize("sign", [-1, 1])
def test_extreme_scale(how, dtype, sign):
    factor = 10.0 ** (sign * (300 if np.finfo(dtype).bits == 64 else 30))
    a = normal((20, 9), dtype)
    assert_close(check(a * factor, **how).R, ef.qr(a, **how).R * factor, 20)


@over(STABLE)
@every_dtype
@pytest.mark.parametrize("top", [0, 1])
def test_each_column_keeps_its_digits_whatever_its_scale(how, dtype, top):
    decades = 300 if np.finfo(dtype).bits == 64 else 30
    scales = (10.0 ** (decades * np.array([0, -1, top, -0.5, top / 2, -1]))).astype(dtype).real
    a = normal((20, 6), dtype)
    (q, r), expected = check(a * scales, **how), ef.qr(a, **how)
    assert_close(q, expected.Q, 20)
    assert_close(r / scales, expected.R, 20)


@over(PIVOTED)
@every_dtype
def test_pivoting_reveals_the_rank(how, dtype):
    a = ef.gallery.matrix("low-rank", (50, 40), dtype)
    diagonal = check(a, **how).R.diagonal().real
    assert (diagonal > LIMIT * 50 * np.finfo(dtype).eps).tolist() == [True] * 20 + [False] * 20


@pytest.mark.parametrize("dtype", DTYPES)
@given(
    st.tuples(st.integers(1, 40), st.integers(1, 40)),
    st.sampled_from(MODES),
    st.floats(0, 1),
    st.floats(0, 1),
    st.integers(0, 2**16),
)
def test_sparse_entries_of_any_size(dtype, shape, mode, density, spread, seed):
    rng, limits = np.random.default_rng(seed), np.finfo(dtype)
    sizes = 2.0 ** (spread * rng.uniform(limits.minexp - limits.nmant, limits.maxexp - 8, shape))
    a = (normal(shape, dtype, seed) * sizes * (rng.random(shape) < density)).astype(dtype)
    for how in STABLE + PIVOTED:
        check(a, mode, **how)


@pytest.mark.parametrize("method", method_names("qr"))
def test_any_layout_works_and_is_left_unchanged(method):
    a = normal((9, 5))
    frozen = a.copy()
    frozen.flags.writeable = False
    expected = ef.qr(a, method=method)
    for same in (frozen, a.tolist(), np.asfortranarray(a), a.astype(">f8"), a.repeat(2, 1)[:, ::2]):
        np.testing.assert_array_equal(ef.qr(same, method=method).R, expected.R)
        np.testing.assert_array_equal(same, frozen)
    assert expected.info.method == method


def test_bad_input():
    stack = np.ones((2, 3, 3))
    stack[1, 2, 0] = np.nan
    with pytest.raises(ValueError, match=r"a\[1, 2, 0\] is NaN"):
        ef.qr(stack)
    with pytest.raises(ValueError, match="a must be a matrix"):
        ef.qr([1, 2])
    with pytest.raises(ValueError, match="mode"):
        ef.qr(stack[0], "economic")
    with pytest.raises(TypeError, match="pivoting"):
        ef.qr(stack[0], method="givens", pivoting=True)
    with pytest.raises(ef.UnknownMethodError, match="householder"):
        ef.qr(stack[0], method="housholder")
    with pytest.raises(ef.ResultOverflowError):
        ef.qr(np.full((4, 2), 1e308))


@pytest.mark.parametrize("method", ["auto", "givens", "gentleman"])
@pytest.mark.parametrize("shape", [(600, 600), (750, 500), (20000, 30), (30, 20000), (200, 2500)])
def test_mode_r_needs_half_a_matrix_beyond_its_copy(method, shape, threads):
    threads(2)
    a = normal(shape)
    ef.qr(a, "r", method=method)
    tracemalloc.start()
    try:
        ef.qr(a, "r", method=method)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak <= 1.5 * a.nbytes
