"""Jacobi's methods for `eigh`."""

import functools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import eigenforge as ef
from eigenforge_plugins.jacobi import blocked, lanes, two_sided
from support import DTYPES, assert_accurate, assert_close, eps
from support.svd import JACOBI, assert_relative, exact_eigenvalues, scales, well_conditioned

FORMS = [
    ("jacobi-cyclic", "stack", {}),
    ("jacobi-cyclic", "unblocked", {}),
    ("jacobi-cyclic", "unblocked", {"ordering": "columns"}),
    ("jacobi-cyclic", "blocked", {}),
    ("jacobi-threshold", "stack", {}),
    ("jacobi-threshold", "unblocked", {"ordering": "columns"}),
    ("jacobi-classical", "stack", {}),
    ("jacobi-classical", "unblocked", {}),
]


def use_blocks(monkeypatch):
    monkeypatch.setattr(lanes, "LARGEST_ORDER", 0)
    monkeypatch.setattr(two_sided, "BLOCKED_FROM", 0)
    monkeypatch.setattr(blocked, "BLOCK", 3)
    monkeypatch.setattr(blocked, "CALL_WORK", 1000)


@functools.cache
def graded(n, dtype, order):
    """D B D, and its eigenvalues."""
    g, d = well_conditioned(n, dtype), scales(n, 24 if eps(dtype) < 1e-10 else 12, order)
    a = (g @ g.conj().T * np.outer(d, d)).astype(dtype)
    a = (a + a.conj().T) / 2
    return a, exact_eigenvalues(a)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("order", ["falling", "rising", "shuffled"])
@pytest.mark.parametrize(("method", "form", "options"), FORMS)
def test_every_eigenvalue_of_a_graded_matrix(
    request, monkeypatch, method, form, options, order, dtype
):
    a, expected = graded(14, dtype, order)
    if form != "stack":
        request.getfixturevalue("general_path")
    if form == "blocked":
        use_blocks(monkeypatch)
    elif form == "unblocked":
        monkeypatch.setattr(lanes, "LARGEST_ORDER", 0)
    else:
        a, expected = np.stack([a, -a]), [expected, -expected[::-1]]
    result = ef.eigh(a, method=method, **options)
    assert_accurate(result, a)
    tolerance = 1e-12 if eps(dtype) < 1e-10 else 20 * eps(dtype)
    assert_relative(result.eigenvalues, expected, tolerance)
    assert_relative(ef.eigvalsh(a, method=method, **options), expected, tolerance)


@pytest.mark.parametrize("factor", [1, 2.0**900, 2.0**-800])
def test_relative_accuracy_on_request(factor):
    a, expected = graded(30, "float64", "shuffled")
    assert_relative(ef.eigvalsh(a * factor, accuracy="relative"), expected * factor, 1e-12)


def test_relative_accuracy_with_blocks_of_the_real_size():
    a = ef.gallery.matrix("graded", 131)
    assert_relative(ef.eigvalsh(a, accuracy="relative"), ef.gallery.spectrum("graded", 131), 1e-12)


@pytest.mark.parametrize("method", JACOBI)
def test_eigenvalues_280_decades_apart(method):
    g, d = well_conditioned(3, "float64"), np.array([1e-122, 1e18, 1e-120])
    a = g @ g.T * np.outer(d, d)
    assert_relative(ef.eigvalsh(a, method=method), exact_eigenvalues(a, 350), 1e-12)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("count", [1, 2, 3])
def test_blocks_at_ragged_orders(monkeypatch, general_path, threads, count, dtype):
    threads(count)
    use_blocks(monkeypatch)
    for n in (2, 3, 6, 7, 13, 20):
        a = ef.gallery.matrix("random", n, dtype)
        result = ef.eigh(a, method="jacobi-cyclic")
        assert_accurate(result, a)
        assert_close(ef.eigvalsh(a, method="jacobi-cyclic"), result.eigenvalues, n)


@pytest.mark.parametrize("method", JACOBI)
@pytest.mark.parametrize("n", [8, 100])
def test_the_trace_has_the_off_norm_of_each_sweep(method, n):
    a = ef.gallery.matrix("random", n)
    info = ef.eigh(a, method=method, trace=True).info
    history = info.history["off-norm"]
    assert len(history) == info.iterations + 1
    assert_close(history[0], np.linalg.norm(a - np.diag(a.diagonal())), n)
    assert (np.diff(history) < 0).all() and history[-1] < n * eps(float) * history[0]


@pytest.mark.parametrize("method", JACOBI)
@pytest.mark.parametrize("n", [8, 30, 100])
def test_the_cap_counts_sweeps(method, n):
    a = ef.gallery.matrix("random", n)
    needed = ef.eigh(a, method=method).info.iterations
    assert ef.eigh(a, method=method, max_iterations=needed).info.iterations == needed
    with pytest.raises(ef.ConvergenceError, match=f"{method} did not converge in {needed - 1}"):
        ef.eigh(a, method=method, max_iterations=needed - 1)


@pytest.mark.parametrize("method", JACOBI)
@pytest.mark.parametrize("dtype", DTYPES)
@given(data=st.data(), n=st.integers(2, 6), trace=st.booleans())
def test_any_small_matrix(method, data, dtype, n, trace):
    bits, bound = np.finfo(dtype).bits, 2.0 ** (np.finfo(dtype).maxexp - 8)
    parts = arrays(f"float{bits}", (n, n), elements=st.floats(-bound, bound, width=bits))
    a = data.draw(parts).astype(dtype)
    if a.dtype.kind == "c":
        a.imag = data.draw(parts)
    assert_accurate(ef.eigh(a, "L", method=method, trace=trace), a)
