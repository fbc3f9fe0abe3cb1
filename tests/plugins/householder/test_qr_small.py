"""The kernels for small matrices: one matrix in each lane, and one after another."""

import mpmath
import numpy as np
import pytest

import eigenforge as ef
from eigenforge.problems.qr import calls
from support import DTYPES, assert_accurate, assert_close, eps, normal

pytestmark = pytest.mark.parametrize("dtype", DTYPES)
SHAPES = [(1, 1), (3, 3), (8, 8), (30, 5), (2, 7), (7, 1), (19, 19), (45, 6), (9, 40)]


def parts(result):
    return [result] if isinstance(result, np.ndarray) else list(result)


def mixed(shape, dtype):
    """Ordinary matrices among those that each kernel hands on."""
    a, limits = normal((37, *shape), dtype), np.finfo(dtype)
    a[1], a[2], a[3], a[4] = 0, 1, np.eye(*shape), -np.triu(a[4])
    a[5:12] = np.round(a[5:12] / 2)
    a[12, :, 0], a[13, 0] = 0, 0
    for i, size in enumerate([limits.max / 1000, limits.tiny * 64, limits.tiny**0.45], 14):
        a[i] *= size
        a[i + 3, :, -1] *= size
        a[i + 6, :, 0] *= size
    return a


@pytest.fixture
def no_general_way(monkeypatch):
    general = calls._factor_one

    def only_for_the_baseline(method, *arguments):
        assert method.name == "lapack"
        return general(method, *arguments)

    monkeypatch.setattr(calls, "_factor_one", only_for_the_baseline)


@pytest.mark.usefixtures("no_general_way")
@pytest.mark.parametrize("pivoting", [False, True])
@pytest.mark.parametrize("mode", ["reduced", "complete", "r"])
def test_the_factors_are_lapacks(dtype, mode, pivoting):
    for m, n in SHAPES:
        a = normal((2, 9, m, n), dtype) + 4 * np.eye(m, n, dtype=dtype)
        result = ef.qr(a, mode, pivoting=pivoting)
        assert_accurate(result, a, problem="qr")
        r = result if isinstance(result, np.ndarray) else result.R
        for index in [(0, 0), (1, 8)]:
            general = ef.qr(a[index], mode, pivoting=pivoting, method="lapack")
            assert_close(r[index], parts(general)[mode != "r"], max(m, n))
            if pivoting:
                np.testing.assert_array_equal(result.P[index], general.P)


@pytest.mark.parametrize("pivoting", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
def test_a_stack_has_the_bits_of_a_loop(dtype, shape, pivoting):
    a = mixed(shape, dtype)
    result = ef.qr(a, pivoting=pivoting)
    assert_accurate(result, a)
    diagonal = result.R.diagonal(0, -2, -1)
    assert not np.tril(result.R, -1).any() and (diagonal == np.abs(diagonal)).all()
    np.testing.assert_array_equal(parts(ef.qr(a, "r", pivoting=pivoting))[0], result.R)
    for i, matrix in enumerate(a):
        one = ef.qr(matrix, pivoting=pivoting)
        assert [x.tobytes() for x in one] == [x[i].tobytes() for x in result]
        assert one.Q.flags.f_contiguous and vars(one.info) == vars(result.info)


@pytest.mark.parametrize("count", [1, 3])
def test_a_long_stack_in_any_layout(dtype, threads, count):
    threads(count)
    a = np.tile(mixed((4, 3), dtype), (5, 7, 1, 1))
    expected = ef.qr(a[0, :37])
    frozen = a.copy()
    frozen.flags.writeable = False
    for same in frozen, np.asfortranarray(a), a.repeat(2, -1)[..., ::2]:
        for part, first in zip(ef.qr(same), expected, strict=True):
            np.testing.assert_array_equal(part, np.tile(first, (5, 7, 1, 1)))


@pytest.mark.parametrize("shape", [(3, 3), (2, 5), (20, 20)])
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_an_entry_that_is_not_finite_is_found_anywhere(dtype, shape, bad):
    for i, j in [(0, 0), (0, shape[1] - 1), (shape[0] - 1, 0), (shape[0] - 1, shape[1] - 1)]:
        a = np.tile(np.eye(*shape, dtype=dtype), (20, 1, 1))
        a[17, i, j] = a[19, 0, 0] = bad
        with pytest.raises(ValueError, match=rf"a\[17, {i}, {j}\] is"):
            ef.qr(a, "r")


@pytest.mark.usefixtures("no_general_way")
def test_long_sums_keep_their_digits(dtype):
    a = np.full((200_000, 2), 0.1, dtype)
    a[::2, 1] = 0.7
    tenth, other = (mpmath.mpf(float(x.real)) for x in a[0])
    root = mpmath.sqrt(len(a))
    exact = [[tenth * root, (other + tenth) / 2 * root], [0, (other - tenth) / 2 * root]]
    np.testing.assert_allclose(ef.qr(a, "r"), np.array(exact, float), 100 * eps(dtype))
