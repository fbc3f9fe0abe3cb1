"""Stacks of small matrices in `eigh` and `svd`."""

import numpy as np
import pytest

import eigenforge as ef
from eigenforge.conventions import inputs, stacks
from eigenforge.plugin import small
from eigenforge.plugin.registry import registry
from support import DTYPES, assert_accurate, assert_close, normal
from support.svd import assert_signs, check_svd


def eigh(a, **keywords):
    return ef.eigh(a, "L", **keywords)


CALLS = pytest.mark.parametrize("call", [eigh, ef.svd], ids=["eigh", "svd"])


def integers(shape, dtype, bound, seed=0):
    real, imaginary = np.random.default_rng(seed).integers(-bound, bound + 1, (2, *shape))
    return (real + 1j * imaginary if np.dtype(dtype).kind == "c" else real).astype(dtype)


def mixed(n, dtype):
    """Matrices that need very different work and scaling, with zeros of both signs."""
    a, limits = normal((120, n, n), dtype), np.finfo(dtype)
    a[:80] = integers((80, n, n), dtype, 1) * (a[:80].real > 0) * np.sign(a[:80].real[::-1])
    a[80], a[81], a[82] = 0, np.eye(n), 1
    a[83:86] *= limits.max / 1000
    a[86:89] *= limits.tiny
    # On the edge of the range that is left unscaled, with entries that scaling would round.
    safe = inputs.SAFE_SIZE[a.dtype]
    for i, size in enumerate([safe, 0.75 * safe, 1.5 * safe, 1 / safe, 0.75 / safe], 90):
        a[i] *= limits.tiny
        a[i, 0, 0] = size
    return a


def cut_finely(monkeypatch, entries):
    monkeypatch.setattr(stacks, "PIECE_ENTRIES", entries)
    monkeypatch.setattr(small, "ONE_PIECE_UP_TO", 0)
    monkeypatch.setattr(registry(), "plans", {})


def assert_same_bits(actual, expected):
    assert [x.tobytes() for x in actual] == [x.tobytes() for x in expected]


@CALLS
@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("n", [2, 3, 8])
def test_a_result_depends_only_on_its_own_matrix(monkeypatch, threads, call, n, dtype):
    a = mixed(n, dtype)
    whole = call(a)
    assert_accurate(whole, a)
    for i in range(len(a)):
        assert_same_bits(call(a[i : i + 1]), [x[i] for x in whole])
    cut_finely(monkeypatch, 21 * n * n)
    for count in (1, 2, 3):
        threads(count)
        order = np.random.default_rng(count).permutation(len(a))
        shuffled = call(a[order])
        assert_same_bits(shuffled, [x[order] for x in whole])
        assert shuffled.info.iterations == whole.info.iterations


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("n", [1, 2, 5, 24, 25])
def test_orders(n, dtype):
    a = normal((19, n, n), dtype)
    a = a + a.conj().mT
    result, s = ef.eigh(a), check_svd(a).S
    assert_accurate(result, a)
    assert_signs(result.eigenvectors.mT)
    assert result.info.method.startswith("jacobi") == (n <= 24)
    assert_close(ef.eigvalsh(a), result.eigenvalues, n)
    assert_close(ef.svdvals(a), s, n)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize(("count", "n"), [(20000, 2), (100000, 3), (10000, 4), (1000, 8)])
def test_small_integers_and_exactly_singular_matrices(count, n, dtype):
    a = integers((count, n, n), dtype, 1)
    left, right = (integers((count // 2, n, n - 1), dtype, 3, seed) for seed in (1, 2))
    a[::2] = left @ right.mT
    check_svd(a)
    a[::2] = left @ left.conj().mT
    assert_accurate(eigh(a), a)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("shape", [(5, 2), (2, 5), (24, 3), (3, 24), (6, 1), (1, 6)])
@pytest.mark.parametrize("full", [True, False])
def test_tall_and_wide(shape, full, dtype):
    check_svd(integers((300, *shape), dtype, 1), full)


@CALLS
@pytest.mark.parametrize(
    "view",
    [
        lambda a: a,
        lambda a: a.swapaxes(0, 1),
        lambda a: a.mT,
        lambda a: a[::-1, ::2, ::2, 1::2],
        lambda a: np.asfortranarray(a),
        lambda a: np.broadcast_to(a[0], a.shape),
        lambda a: a[:1, :1, ::2, ::2],
    ],
)
def test_four_axes_and_strides(monkeypatch, call, view):
    cut_finely(monkeypatch, 50)
    a = view(normal((3, 5, 4, 4)))
    result = call(a)
    assert all(x.shape[:2] == a.shape[:2] for x in result)
    assert_same_bits(result, call(a.reshape(-1, *a.shape[2:]).copy()))


@CALLS
@pytest.mark.parametrize("count", [1, 2, 3])
def test_an_error_names_the_first_bad_entry(threads, call, count):
    threads(count)
    a = normal((40, 200, 3, 3))
    a[31, 7, 2, 1], a[39, 0, 0, 0] = np.nan, np.inf
    with pytest.raises(ValueError, match=r"a\[31, 7, 2, 1\] is NaN"):
        call(a)


def test_an_error_in_a_wide_stack_names_the_callers_position():
    a = normal((9, 2, 5))
    a[4, 1, 3] = np.inf
    with pytest.raises(ValueError, match=r"a\[4, 1, 3\] is infinite"):
        ef.svd(a)


@pytest.mark.parametrize("count", [1, 2, 3])
@pytest.mark.parametrize("n", [1, 3])
def test_one_warning_names_the_first_matrix_that_is_not_hermitian(threads, count, n):
    threads(count)
    a = np.ones((40, 200, n, n), complex)
    a[17, 5, 0, -1] = a[38, 2, 0, -1] = 3j
    with pytest.warns(ef.NotHermitianWarning, match=r"a\[17, 5\] is not") as caught:
        ef.eigh(a)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    ("call", "method"), [(eigh, "jacobi-cyclic"), (ef.svd, "jacobi-one-sided")]
)
def test_the_cap_and_the_trace_reach_every_piece(threads, call, method):
    threads(2)
    with pytest.raises(ef.ConvergenceError, match=method):
        call(normal((4000, 4, 4)), method=method, max_iterations=1)
    a = normal((3, 4, 4))
    result = call(a, trace=True)
    assert_accurate(result, a)
    assert [len(history) for history in result.info.history.values()] == [
        result.info.iterations + 3
    ]
