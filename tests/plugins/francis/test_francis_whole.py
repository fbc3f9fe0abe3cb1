"""The kernel for small matrices agrees with the general way, and keeps what is ordinary."""

import numpy as np
import pytest
import scipy.linalg

import eigenforge as ef
from eigenforge.problems.general import calls
from eigenforge_plugins.francis import WHOLE_UP_TO, whole
from support import DTYPES, LIMIT, REAL_DTYPES, assert_accurate, assert_close, eps, normal
from support.exact_values import slow_poles
from support.schur import checked_eig, matching

dtypes = pytest.mark.parametrize("dtype", DTYPES)
PARTS = "eigenvalues", "eigenvectors", "left_eigenvectors"


@pytest.fixture
def declined(monkeypatch):
    """The matrices that went the general way."""
    seen, solve = [], calls._solve_one

    def recording(method, info, a, *rest):
        seen.append(a)
        return solve(method, info, a, *rest)

    monkeypatch.setattr(calls, "_solve_one", recording)
    return seen


def common(n, dtype):
    rng, a = np.random.default_rng(n), normal((8, n, n), dtype)
    weights = 10 ** rng.uniform(-2, 2, (8, n, 1))
    kinds = [
        a,
        a + a.conj().mT,
        np.linalg.qr(a)[0],
        np.triu(a),
        np.tril(a),
        abs(a) / abs(a).sum(axis=2, keepdims=True),
        a * (rng.random(a.shape) < 0.3),
        a * weights,
        a * weights / weights.mT,
        a * 1e25,
        a * 1e-25,
        [scipy.linalg.companion(np.poly(roots)) for roots in rng.standard_normal((8, n))],
        [np.zeros((n, n)), np.eye(n), np.ones((n, n)), np.eye(n, k=1), np.roll(np.eye(n), 1, 0)],
    ]
    return np.concatenate(kinds).astype(dtype)


@dtypes
@pytest.mark.parametrize("n", [2, 3, 8, 17])
def test_common_matrices_stay_in_the_kernel(declined, n, dtype):
    a = common(n, dtype)
    result = ef.eig(a, left=True)
    assert_accurate(result, a)
    assert np.array_equal(ef.eigvals(a), result.eigenvalues)
    assert not declined
    assert set(whole.eig.origins.values()) <= {"precompiled", "cache", "compiled"}


@dtypes
@pytest.mark.parametrize("n", [2, 3, 4, 5, 9, 16, 33, WHOLE_UP_TO])
def test_it_agrees_with_the_general_way(n, dtype):
    a = normal((n, n), dtype, seed=n)
    ours, general = checked_eig(a), ef.eig(a, condition=True, balance=None)
    bound = LIMIT * n * eps(dtype) * general.condition_numbers.max() ** 2
    for name in PARTS:
        assert getattr(ours, name).dtype == getattr(general, name).dtype
        assert np.abs(getattr(ours, name) - getattr(general, name)).max() < bound
    assert_close(ours.eigenvalues[matching(ours[0], w := np.linalg.eigvals(a))], w, n)
    assert (ours.info.method, ours.info.reduction) == ("francis", general.info.reduction)
    assert ours.info.counts.keys() == general.info.counts.keys()
    assert ours.info.counts["balanced"] == general.info.counts["balanced"]
    assert ours.info.iterations <= 2 * general.info.iterations <= 4 * ours.info.iterations


@dtypes
def test_ties_come_in_the_same_order(dtype):
    turns = [[[0, k], [-k, 0]] for k in (2, 1, 2)]
    diagonal = np.diag([1j, 0, -1j, 1, 0] if "complex" in dtype else [1, 0, -1, 1, 0])
    a = scipy.linalg.block_diag(diagonal, *([] if "complex" in dtype else turns)).astype(dtype)
    for ours, general in zip(ef.eig(a), ef.eig(a, balance=None), strict=True):
        np.testing.assert_allclose(ours, general, rtol=4 * eps(dtype), atol=4 * eps(dtype))


@dtypes
@pytest.mark.parametrize("n", [3, 18])
def test_a_stack_gives_the_bits_of_a_loop(n, dtype):
    distinct, copies = common(n, dtype), 1 + 60 // n
    result = ef.eig(np.stack([distinct] * copies), left=True)
    loop = [ef.eig(one, left=True) for one in distinct]
    for name in PARTS:
        assert (getattr(result, name) == np.array([getattr(one, name) for one in loop])).all()
    for name in ("iterations", "balanced"):
        assert result.info.counts[name] == copies * sum(one.info.counts[name] for one in loop) > 0


@pytest.mark.parametrize("dtype", ["float64", "complex128"])
def test_a_declined_matrix_is_solved_in_its_place(declined, dtype):
    a = normal((2, 3, 4, 4), dtype)
    a[1, 0] = [[0, 0, 0, 2**-23], [0, 3, -(2**-50), 0], [3, 2**-14, 1, 0], [0, 2, 0, 0]]
    result = ef.eig(a, left=True)
    assert np.array_equal(declined, [a[1, 0]])
    loop = [ef.eig(one, left=True) for one in a.reshape(6, 4, 4)]
    for name in PARTS:
        found = getattr(result, name)
        assert np.array_equal(found, np.reshape([getattr(x, name) for x in loop], found.shape))
    assert result.info.iterations == sum(one.info.iterations for one in loop)


@dtypes
def test_most_spoilt_vectors_are_mended_in_the_kernel(declined, dtype):
    ratios = np.random.default_rng(0).uniform(0.02, 0.2, (60, 7))
    a = np.stack([slow_poles(poles, dtype) for poles in -np.cumprod(ratios, axis=1)])
    spoilt = sum(not ef.accuracy(ef.eig(one, left=True, balance=True), one).ok for one in a)
    declined.clear()
    assert_accurate(ef.eig(a, left=True), a)
    assert 2 * len(declined) < spoilt


@pytest.mark.parametrize("dtype", REAL_DTYPES)
def test_a_stack_is_real_unless_one_value_is_not(dtype):
    a = normal((5, 4, 4), dtype)
    a = a + a.mT
    assert {part.dtype.name for part in (*ef.eig(a), ef.eigvals(a))} == {dtype}
    a[3] = scipy.linalg.block_diag([[0, 1], [-1, 0]], 1, 2)
    assert {part.dtype.kind for part in (*ef.eig(a), ef.eigvals(a))} == {"c"}


@pytest.mark.parametrize("dtype", REAL_DTYPES)
def test_a_pair_that_underflows_keeps_its_complex_vectors(dtype):
    stack = np.random.default_rng(0).integers(-2, 3, (300, 3, 3)).astype(dtype)
    a = next(a for a in stack if 0.1 < np.linalg.eigvals(a).imag.max() < 0.45)
    w, v = ef.eig(a * np.finfo(dtype).smallest_subnormal)
    assert not w.imag.any()
    assert_close(v, ef.eig(a).eigenvectors, 30)


def test_errors_in_a_long_stack_are_those_of_a_loop():
    a = normal((3000, 3, 3))
    a[2000], a[2500, 1, 2] = 1e308, np.nan
    with pytest.raises(ef.ResultOverflowError):
        ef.eig(a)
    a[2000] = 1
    with pytest.raises(ValueError, match=r"a\[2500, 1, 2\] is NaN"):
        ef.eigvals(a)


def test_the_input_is_left_alone_and_may_lie_in_any_way():
    a = normal((4, 6, 5, 5)) * np.logspace(0, 9, 5)
    kept, expected = a.copy(), ef.eig(a)
    assert np.array_equal(a, kept)
    kept.flags.writeable = False
    for given in (kept, np.asfortranarray(a), np.repeat(a, 2, axis=-1)[..., ::2], a.tolist()):
        assert all(map(np.array_equal, ef.eig(given), expected))
    assert sum(kind[0].dtype == "float64" for kind in whole.eig.origins) == 1
