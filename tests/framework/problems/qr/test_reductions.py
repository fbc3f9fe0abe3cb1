"""`hessenberg`, `tridiagonalize` and `bidiagonalize` by every method."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eigenforge as ef
from eigenforge_plugins.householder import deferred
from eigenforge_plugins.householder.two_sided import fused
from support import DTYPES, assert_accurate, assert_close, normal, shared_files, worked_examples

CALLS = ("hessenberg", "tridiagonalize", "bidiagonalize")
METHODS = ("householder", "givens", "gentleman", "lapack")
every_call = pytest.mark.parametrize("call", CALLS)
every_method = pytest.mark.parametrize("method", METHODS)
every_dtype = pytest.mark.parametrize("dtype", DTYPES)


def suited(call, a):
    return a + a.conj().T if call == "tridiagonalize" else a


def check(call, a, method):
    result = getattr(ef, call)(a, method=method)
    assert_accurate(result, a)
    assert result.info.method == method
    for name, part in result._asdict().items():
        assert part.dtype == (a.real.dtype if name in "de" else a.dtype)
    if call == "hessenberg":
        below = result.H.diagonal(-1)
        assert not np.tril(result.H, -2).any() and (below == np.abs(below)).all()
    else:
        assert (result.e >= 0).all()
    return result


@every_call
@every_method
@every_dtype
def test_gallery(call, method, dtype):
    for family in ef.gallery.families(call):
        oblong = family.rectangular and call == "bidiagonalize"
        for shape in [(35, 35), *([(30, 9), (9, 30)] if oblong else [])]:
            check(call, ef.gallery.matrix(family.name, shape, dtype), method)


@pytest.mark.parametrize("path", shared_files("matrixmarket/*"))
def test_application_matrices(path):
    a = ef.read_matrix(path)[:400, :400]
    square = a.shape[0] == a.shape[1]
    for method in METHODS if len(a) < 200 else METHODS[:1]:
        check("bidiagonalize", a, method)
        if square:
            check("tridiagonalize" if (a == a.conj().T).all() else "hessenberg", a, method)


@every_method
@pytest.mark.parametrize("case", worked_examples("hessenberg") + worked_examples("tridiagonalize"))
def test_worked_examples(case, method):
    result = check(case["problem"], case["a"], method)
    if case["problem"] == "hessenberg":
        found, expected = np.abs(result.H), case["abs_h"]
    else:
        found, expected = np.r_[result.d, result.e], case["d"] + case["abs_e"]
    np.testing.assert_allclose(found, expected, rtol=0, atol=case["atol"])


@every_call
@every_method
@every_dtype
def test_small_orders_agree_with_lapack_in_every_sign(call, method, dtype):
    shapes = [(m, n) for m in (0, 1, 2, 3, 6) for n in (0, 1, 2, 3, 6)]
    for m, n in shapes if call == "bidiagonalize" else shapes[::6]:
        a = suited(call, normal((m, n), dtype))
        expected = getattr(ef, call)(a, method="lapack")
        for part, other in zip(check(call, a, method), expected, strict=True):
            assert_close(part, other, max(m, n))


@every_call
@every_method
@every_dtype
def test_extreme_scale(call, method, dtype):
    factor = 1e300 if np.finfo(dtype).bits == 64 else 1e30
    a = suited(call, normal((12, 12), dtype))
    check(call, a * factor, method)
    check(call, a / factor, method)


@pytest.mark.parametrize("dtype", DTYPES)
@given(st.integers(1, 24), st.floats(0, 1), st.integers(0, 2**16))
def test_sparse_entries_of_any_size(dtype, n, density, seed):
    rng, limits = np.random.default_rng(seed), np.finfo(dtype)
    sizes = 2.0 ** (rng.random() * rng.uniform(limits.minexp - limits.nmant, 0, (n, n)))
    a = (normal((n, n), dtype, seed) * sizes * (rng.random((n, n)) < density)).astype(dtype)
    for call in CALLS:
        for method in METHODS:
            check(call, suited(call, a), method)


@every_dtype
@pytest.mark.parametrize("count", [1, 2, 3, 9])
@pytest.mark.parametrize(("panel", "fused_bytes"), [(2, 0), (6, 2500), (32, 0), (6, 10**6)])
def test_steps_shared_among_threads(monkeypatch, threads, dtype, count, panel, fused_bytes):
    monkeypatch.setattr(fused, "FUSED_BYTES", fused_bytes)
    monkeypatch.setattr(fused, "BYTES_PER_THREAD", 500)
    monkeypatch.setattr(fused, "aligned_empty", lambda shape, dtype: np.full(shape, np.nan, dtype))
    monkeypatch.setattr(fused, "CALL_WORK", 20_000)
    monkeypatch.setattr(deferred, "PANEL", panel)
    monkeypatch.setattr(deferred, "ENTRIES_PER_THREAD", 60)
    threads(count)
    check("hessenberg", normal((41, 41), dtype), "householder")
    for shape in [(41, 41), (60, 23), (23, 60)]:
        check("bidiagonalize", normal(shape, dtype), "householder")


@every_dtype
def test_a_column_near_underflow_beside_large_ones(dtype):
    a = normal((30, 30), dtype)
    a[0, 2:] = 0  # The first reflector from the right then leaves the second column as it is.
    a[1:, 0], a[1:, 1] = 0, a[1:, 1] * np.finfo(dtype).tiny / 64
    check("bidiagonalize", a, "householder")


@every_method
@every_dtype
@pytest.mark.parametrize("solver", ["cuppen", "tridiagonal-qr", "lapack"])
def test_any_reduction_pairs_with_any_solver(method, dtype, solver):
    a = suited("tridiagonalize", normal((70, 70), dtype))
    result = ef.eigh(a, method=solver, reduction=method)
    assert_accurate(result, a)
    assert result.info.reduction == method
    assert_close(ef.eigvalsh(a, method=solver, reduction=method), result.eigenvalues, 70)


@every_method
def test_h_alone(method):
    a = normal((9, 9))
    expected = ef.hessenberg(a, method=method).H
    np.testing.assert_array_equal(ef.hessenberg(a, False, method=method), expected)


@every_call
def test_bad_input(call):
    with pytest.raises(ValueError, match=r"a\[0, 0\] is NaN"):
        getattr(ef, call)([[np.nan]])
    with pytest.raises(ValueError, match=r"a\[1, 0\] is infinite"):
        getattr(ef, call)([[1, 2], [np.inf, 3]])
    with pytest.raises(ValueError, match="a must be a"):
        getattr(ef, call)(np.ones((2, 2, 2)))
