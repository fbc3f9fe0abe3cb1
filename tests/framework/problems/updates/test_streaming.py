"""`StreamingLstsq`."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.linalg import LinAlgError

import eigenforge as ef
from eigenforge.problems.updates import fits
from support import DTYPES, ROOT, assert_close, normal
from support.exact_fits import exact_fit, streamed

in_any_units = pytest.mark.filterwarnings("ignore::eigenforge.TinyColumnWarning")
every_dtype = pytest.mark.parametrize("dtype", DTYPES)


def problem(m, n, dtype="float64", sides=()):
    return normal((m, n), dtype), normal((m, *sides), dtype, 1)


def assert_fits(stream, a, b, weights=None, n=None):
    found, expected = stream.solve(), ef.lstsq(a, b, weights=weights)
    assert (found.rank, found.x.dtype) == (expected.rank, expected.x.dtype)
    assert_close(found.x, expected.x, n or max(a.shape))
    assert_close(1 + found.residuals, 1 + expected.residuals, n or max(a.shape))


@every_dtype
@pytest.mark.parametrize("sides", [(), (0,), (1,), (3,)])
def test_row_by_row_from_nothing(dtype, sides):
    (a, b), stream = problem(12, 5, dtype, sides), ef.StreamingLstsq(5)
    assert stream.solve().rank == 0
    stream.add(a[:0], b[:0])
    for i in range(12):
        stream.add(a[i], b[i])
        assert stream.rows == i + 1
        assert_fits(stream, a[: i + 1], b[: i + 1], n=12)


@every_dtype
@pytest.mark.parametrize("count", [1, 2, 3])
def test_slabs_with_weights_and_forgetting(monkeypatch, threads, dtype, count):
    monkeypatch.setattr(fits, "SLAB_ROWS", 1)
    threads(count)
    (a, b), stream = problem(1500, 19, dtype, (2,)), ef.StreamingLstsq(19, forgetting=0.995)
    weights = np.arange(1500) % 4
    for part in (slice(100), slice(100, None)):
        stream.add(a[part], b[part], weights[part])
    assert_fits(stream, a, b, weights * 0.995 ** np.arange(1500)[::-1], n=100)


@every_dtype
def test_merge_and_forget(dtype):
    a, b = problem(30, 4, dtype)
    first, second = streamed(a[:20], b[:20]), streamed(a[20:], b[20:])
    first.forget(0.3)
    assert first.merge(second).merge(ef.StreamingLstsq(4)) is first and first.rows == 30
    assert_fits(first, a, b, np.where(np.arange(30) < 20, 0.3, 1))
    first.remove(a[:5], b[:5], np.full(5, 0.3))
    assert_fits(first, a[5:], b[5:], np.where(np.arange(25) < 15, 0.3, 1))
    copy = ef.StreamingLstsq(4).merge(second)
    assert_fits(copy.merge(copy), a[20:], b[20:], np.full(10, 2))
    assert_fits(second, a[20:], b[20:])


def test_the_dtype_widens_with_the_data():
    (a, b), (c, d) = problem(9, 3, "float32"), problem(8, 3, "complex128")
    stream = streamed(a, b)
    stream.add(c, d)
    assert_fits(stream, np.vstack([a, c]), np.r_[b, d])


@every_dtype
def test_pickling_keeps_everything(dtype):
    a, b = problem(20, 4, dtype)
    stream = ef.StreamingLstsq(4, forgetting=0.9)
    for part in (slice(10), slice(10, None)):
        stream = pickle.loads(pickle.dumps(stream))
        stream.add(a[part], b[part])
    assert_fits(stream, a, b, 0.9 ** np.arange(20)[::-1])


def test_format_1_still_loads():
    stream = pickle.loads((ROOT / "tests" / "data" / "streaming-format-1.pickle").read_bytes())
    stream.add([1, 3], 5)
    a, b = np.array([[1.0, 0], [1, 1], [1, 2], [1, 3]]), np.array([1.0, 2, 4, 5])
    assert stream.rows == 4
    assert_fits(stream, a, b, [1 / 8, 1 / 4, 1 / 2, 1])
    with pytest.raises(ValueError, match="format 3"):
        stream.__setstate__(stream.__getstate__() | {"format": 3})


@every_dtype
def test_an_impossible_removal_changes_nothing(dtype):
    a, b = problem(10, 3, dtype)
    a[1:, 2] = 0
    stream = streamed(a, b)
    before = pickle.dumps(stream)
    for rows, sides, why in [
        (100 * a[1], b[1], "row 0 .* never in the fit"),
        (a[1], b[1] + 100, "sum of squares would be negative"),
        (a[[1, 2, 0, 0, 3]], b[[1, 2, 0, 0, 3]], "row 3 .* never in the fit"),
        (a.repeat(2, 0), b.repeat(2), "20 rows from a fit of 10"),
    ]:
        with pytest.raises(LinAlgError, match=why):
            stream.remove(rows, sides)
        assert pickle.dumps(stream) == before


@pytest.mark.parametrize("dtype", ["float64", "complex128"])
@pytest.mark.parametrize("kind", ["plain", "zero", "copy", "sum", "dummies", "years", "exact"])
def test_a_long_sliding_window(dtype, kind):
    (a, b), window, step = problem(20000, 5, dtype), 60, 20
    a = np.round(64 * a)
    if kind == "dummies":
        a[:, 0], a[:, 1] = 1, np.arange(len(a)) % 3 == 0
        a[:, 2] = 1 - a[:, 1]
    elif kind == "years":
        a[:, 0], a[:, 1] = 1, a[:, 2] + 2 * 10**6
    elif kind == "exact":
        b = a.sum(axis=1)
    elif kind != "plain":
        a[:, 2] = {"zero": 0, "copy": a[:, 0], "sum": a[:, 0] - 3 * a[:, 1]}[kind]
    stream = streamed(a[:window], b[:window])
    for old in range(0, len(a) - window, step):
        stream.add(a[old + window : old + window + step], b[old + window : old + window + step])
        stream.remove(a[old : old + step], b[old : old + step])
    found, a, b = stream.solve(), a[-window:], b[-window:]
    assert (stream.rows, found.rank) == (window, 5 if kind in ("plain", "exact") else 4)
    # The errors of all 20000 rows stay in the fit, and the residual is large: the bounds are
    # rows × ε × κ for the fitted values and rows × ε × κ² for x. Removal does not pivot, so κ is
    # that of the columns without the one that depends on those before it.
    x, kappa = ef.lstsq(a, b).x, ef.lstsq(np.delete(a, 2, axis=1), b).info.condition
    assert_close(a @ found.x, a @ x, 20000 * kappa)
    assert_close(found.x, x, 20000 * kappa**2)


def test_ten_million_rows_in_constant_memory():
    a, b = problem(100_000, 3)
    a[:, 0] = 1
    stream = streamed(a, b)
    size = len(pickle.dumps(stream))
    for _ in range(99):
        stream.add(a, b)
    assert stream.rows == 10**7
    assert len(pickle.dumps(stream)) <= size < 1000
    b_size, expected = np.abs(b).max(), ef.lstsq(a, b, refine=True)
    assert_close(b_size + stream.solve().x, b_size + expected.x)
    assert_close(stream.solve().residuals, 100 * expected.residuals, 3)


def test_endless_forgetting():
    a, b = problem(40, 4)
    stream = streamed(a, b)
    for _ in range(200):
        stream.forget(1e-300)
    assert_close(stream.solve().x, ef.lstsq(a, b).x, 40)
    stream.add(a[:10], -b[:10])
    assert_fits(stream, a[:10], -b[:10])


def test_forgetting_keeps_the_rank_tolerance_from_growing():
    a = ef.gallery.matrix("conditioned-1e12", (50, 4)).repeat(2, 0)
    stream = streamed(a, a[:, 0])
    for _ in range(40):
        stream.merge(stream)
    stream.forget(1e-300)
    stream.add(a, a[:, 0])
    assert stream.solve().rank == 4


@pytest.mark.parametrize("column", [0, 1, 2])
@pytest.mark.parametrize("block", [1, 100])
@in_any_units
def test_a_column_that_falls_silent_is_kept_and_then_dropped(column, block):
    a, x = normal((3000, 3)), np.array([1.0, 2, 3])
    a[100:, column] = 0
    stream, ranks = ef.StreamingLstsq(3, forgetting=0.55), []
    for start in range(0, len(a), block):
        stream.add(a[start : start + block], a[start : start + block] @ x)
        if start % 100 == 0 and start:
            fit = stream.solve()
            assert_close(fit.x, x * ((np.arange(3) != column) | (fit.rank == 3)), 100)
            ranks.append(fit.rank)
    assert ranks == sorted(ranks, reverse=True) and (ranks[15], ranks[-1]) == (3, 2)


@pytest.mark.parametrize("size", [1e-300, 1, 1e300])
@pytest.mark.parametrize("weight", [1e-300, 1, 1e300])
def test_extreme_data_and_weights(size, weight):
    (a, b), stream = problem(30, 4), ef.StreamingLstsq(4)
    for part in (slice(10), slice(10, None)):
        stream.add(size * a[part], size * b[part], weight)
    stream.remove(size * a[:5], size * b[:5], weight)
    assert_close(stream.solve().x, ef.lstsq(a[5:], b[5:]).x, 30)


@pytest.mark.parametrize("step", [1, -1])
@in_any_units
def test_stiff_weights_and_units(step):
    (a, b), stream = problem(16, 4), ef.StreamingLstsq(4)
    weights, units = np.logspace(0, 60, 16)[::step], np.array([1e-250, 1, 1e250, 1e10])
    stream.add(a * units, b, weights)
    assert_close(stream.solve().x * units, exact_fit(a, b, weights)[0], 16)


def test_rcond():
    a, b = problem(20, 3)
    a[:, 1] *= 1e-9
    assert [streamed(a, b).solve(rcond).rank for rcond in (None, 1e-12, 1e-6)] == [3, 3, 2]


def test_rows_are_not_lost_when_numpy_is_told_to_raise():
    stream = streamed(*problem(10, 2))
    a, b = problem(3, 2)
    a[0] *= 1e-300
    with np.errstate(under="raise"), pytest.raises(FloatingPointError):
        stream.add(a, b, [1e-300, 1, 1])
    assert stream.rows == 10


@pytest.mark.parametrize("dtype", DTYPES)
@given(st.lists(st.sampled_from("armf"), max_size=12))
def test_any_sequence_of_changes(dtype, steps):
    a, b = problem(80, 3, dtype)
    stream, weights, low, high = streamed(a[:30], b[:30]), np.ones(80), 0, 30
    for step in steps:
        if step == "f":
            stream.forget(0.8)
            weights[:high] *= 0.8
        elif step == "r":
            stream.remove(a[low], b[low], weights[low])
            low += 1
        else:
            new, high = (a[high : high + 4], b[high : high + 4]), high + 4
            stream.add(*new) if step == "a" else stream.merge(streamed(*new))
    assert_fits(stream, a[low:high], b[low:high], weights[low:high])


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        (lambda s: s.add([1, 2, 3], 1), ValueError, "a must have 2 columns"),
        (lambda s: s.add([[1, 2]], [1, 2]), ValueError, "b must have one entry"),
        (lambda s: s.add([[1, 2]], [[1, 2]]), ValueError, "2 right-hand sides"),
        (lambda s: s.add([[1, 2], [np.nan, 1]], [1, 2]), ValueError, r"a\[1, 0\] is NaN"),
        (lambda s: s.add(np.ones((9999, 2)), [0] * 9998 + [np.inf]), ValueError, r"b\[9998\]"),
        (lambda s: s.add([1, 2], 1, -1), ValueError, "weights is negative"),
        (lambda s: s.remove([1, 2], np.nan), ValueError, r"b\[0\] is NaN"),
        (lambda s: s.forget(0), ValueError, "factor"),
        (lambda s: s.merge(ef.StreamingLstsq(3)), ValueError, "3 coefficients"),
        (lambda s: s.merge(None), TypeError, "other"),
        (lambda s: ef.StreamingLstsq(0), ValueError, "n must"),
        (lambda s: ef.StreamingLstsq(2.0), TypeError, "n must"),
        (lambda s: ef.StreamingLstsq(2, 1.5), ValueError, "forgetting"),
    ],
)
def test_bad_input_changes_nothing(change, error, message):
    stream = streamed(*problem(5, 2))
    before = pickle.dumps(stream)
    with pytest.raises(error, match=message):
        change(stream)
    assert pickle.dumps(stream) == before
