"""accuracy="full", against python-flint and mpmath."""

import tracemalloc

import mpmath
import numpy as np
import pytest

import eigenforge as ef
from eigenforge.kernels import refinement
from support import DTYPES, assert_accurate, eps, hard_factors, hard_spectra, normal
from support.enclosures import Spectrum
from support.hard_spectra import HERMITIAN, hermitian, rectangular

FULL = {"accuracy": "full"}


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("family", HERMITIAN)
def test_eigenvalues(family, dtype):
    for n in (2, 7, 24):
        a = hermitian(family, n, dtype)
        result = ef.eigh(a, **FULL)
        Spectrum(a).assert_full(result.eigenvalues)
        assert_accurate(result, a)
        assert np.array_equal(ef.eigvalsh(a, **FULL), result.eigenvalues)
        assert result.eigenvectors.dtype == dtype and result.info.method == "ogita-aishima"


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("family", HERMITIAN)
def test_singular_values(family, dtype):
    for shape in ((5, 1), (16, 16), (30, 9), (12, 17)):
        a = rectangular(family, *shape, dtype)
        result = ef.svd(a, **FULL)
        Spectrum(a, singular=True).assert_full(result.S)
        assert_accurate(result, a)
        assert np.array_equal(ef.svdvals(a, **FULL), result.S)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("family", hard_factors.FAMILIES)
def test_factored_eigenvalues(family, dtype):
    g, j = hard_factors.hard_factor(family, 9, dtype, 0)
    result = ef.eigh_factored(g, j, **FULL)
    Spectrum(g, j, bits=1024).assert_full(result.eigenvalues)
    assert_accurate(result, g, j)
    assert np.array_equal(ef.eigvalsh_factored(g, j, **FULL), result.eigenvalues)


def test_a_factor_that_cancels_to_sixty_digits_or_entirely():
    b, small = normal((6, 4)), 1e-30 * rectangular("hilbert", 4, 4)
    g, j = np.vstack([b, small, b]), np.repeat([1, -1], [8, 8])
    Spectrum(g, j).assert_full(ef.eigvalsh_factored(g, j, **FULL))
    assert not ef.eigvalsh_factored(np.vstack([b, b]), np.repeat([1, -1], 6), **FULL).any()


def test_a_factor_that_cancels_beyond_reach_warns():
    g = np.array([[1.0, 0], [0, 1e-60], [1, 0]])
    with pytest.warns(ef.AccuracyWarning, match="cancel"):
        ef.eigh_factored(g + np.array([[0, 0], [1e-55, 0], [0, 0]]), [1, 1, -1], **FULL)


@pytest.mark.parametrize("family", ["gaussian_kernel", "exact_rank", "geometric"])
def test_the_thrifty_steps_of_large_matrices(family, monkeypatch):
    monkeypatch.setattr(refinement, "_THRIFTY_FROM", 0)
    a = hermitian(family, 50)
    Spectrum(a).assert_full(ef.eigvalsh(a, **FULL))
    Spectrum(a, singular=True).assert_full(ef.svdvals(a, **FULL))


def test_a_large_matrix_whose_values_are_known(threads):
    """With the vectors of Hadamard and whole values, the matrix is formed without rounding."""
    threads(2)
    hadamard = np.ones((1, 1))
    for _ in range(8):
        hadamard = np.kron(hadamard, [[1, 1], [1, -1]])
    values = np.sort(
        np.r_[np.zeros(50), np.ones(50), np.arange(-50, 100), 2.0 ** np.arange(37, 43)]
    )
    a = hadamard * values @ hadamard / 256
    result = ef.eigh(a, **FULL)
    assert np.array_equal(result.eigenvalues, values)
    assert_accurate(result, a)
    assert np.array_equal(ef.svdvals(a, **FULL), np.sort(np.abs(values))[::-1])


@pytest.mark.parametrize("family", ["hilbert", "covariance", "clusters", "geometric", "graded"])
def test_vectors_are_as_accurate_as_the_relative_gaps_allow(family):
    n = 15
    a = hermitian(family, n)
    with mpmath.workdps(200):
        w, v = mpmath.eigsy(mpmath.matrix(a.tolist()))
        gaps = [min(abs(w[i] - w[j]) / abs(w[i]) for j in range(n) if j != i) for i in range(n)]
        order = sorted(range(n), key=lambda i: -abs(w[i]))
    exact, allowed = (
        np.array(v.tolist(), float),
        20 * eps(a.dtype) / np.minimum(np.array(gaps, float), 1),
    )
    u, _, vh = ef.svd(a, **FULL)
    back = np.argsort(order)
    # The clusters at -1 and 1 have other gaps as singular values.
    singular = () if family == "clusters" else (u[:, back], vh.T[:, back])
    for found in (ef.eigh(a, **FULL).eigenvectors, *singular):
        errors = np.linalg.norm(found * np.sign(np.vecdot(found.T, exact.T)) - exact, axis=0)
        assert (errors <= allowed).all()


@pytest.mark.parametrize("dtype", ["float64", "complex128"])
def test_graded_input_keeps_its_relative_accuracy_far_below_the_level(dtype):
    n, rng = 12, np.random.default_rng(0)
    a = hard_spectra.graded(rng, n, dtype, decades=100)
    a, b = (
        (a + a.conj().T) / 2,
        normal((n + 5, n), dtype) * rng.permutation(np.logspace(0, -100, n)),
    )
    j = np.ones(len(b))
    for result, inputs, exact in [
        (ef.eigh(a, **FULL), [a], Spectrum(a, bits=1024)),
        (ef.svd(b, **FULL), [b], Spectrum(b, singular=True)),
        (ef.eigh_factored(b, j, **FULL), [b, j], Spectrum(b, j, bits=1024)),
    ]:
        values = result[-2]
        exact.assert_within(values, 20 * n * eps(dtype) * values)
        exact.assert_full(values)
        assert_accurate(result, *inputs)


def test_exact_zeros_and_multiples_come_out_exactly():
    laplacian = 9 * np.eye(9) - 1
    assert ef.eigvalsh(laplacian, **FULL).tolist() == [0] + [9] * 8
    assert ef.svdvals(np.ones((8, 2)), **FULL).tolist() == [4, 0]
    assert not ef.eigvalsh(np.zeros((3, 3)), **FULL).any()


@pytest.mark.parametrize("dtype", DTYPES)
def test_each_matrix_of_a_stack_on_its_own_scale(dtype):
    scales = 2.0 ** (np.array([-0.7, 0, 0.9]) * np.finfo(dtype).maxexp).round()
    stack = np.array([hermitian(f, 13, dtype) for f in ("hilbert", "exact_rank")])
    stack = (stack * scales[:, None, None, None] / 1024).astype(dtype)
    w, s = ef.eigh(stack, **FULL).eigenvalues, ef.svd(stack[..., :9], **FULL).S
    for index in np.ndindex(3, 2):
        Spectrum(stack[index]).assert_full(w[index])
        Spectrum(stack[index][:, :9], singular=True).assert_full(s[index])


def test_the_work_adapts():
    def steps(call, family, dtype="float64"):
        return call(hermitian(family, 60, dtype), **FULL).info.iterations

    for call in (ef.eigh, ef.svd):
        assert steps(call, "random", "float32") == 0
        assert steps(call, "random") == 1 < steps(call, "hilbert") <= 5


@pytest.mark.parametrize("call", [ef.eigh, ef.eigvalsh, ef.svd, ef.svdvals])
def test_falling_short_warns_at_the_caller(call):
    a = hermitian("hilbert", 20)
    with pytest.warns(ef.AccuracyWarning, match="raise max_iterations") as caught:
        result = call(a, **FULL, max_iterations=1)
    assert caught[0].filename == __file__
    assert_accurate(result, a, problem=call.__name__)


def test_subsets_are_parts_of_the_whole():
    a = hermitian("hilbert", 16)
    w, v = ef.eigh(a, **FULL)
    part = ef.eigh(a, **FULL, subset_by_value=(-1, 1e-12))
    assert np.array_equal(part.eigenvalues, w[w <= 1e-12])
    assert np.allclose(part.eigenvectors, v[:, w <= 1e-12], rtol=0, atol=1e-15)
    assert np.array_equal(ef.eigvalsh([a, a], **FULL, subset_by_index=(0, 1))[1], w[:2])
    assert np.array_equal(
        ef.svdvals(a, **FULL, subset_by_index=(14, 15)), ef.svdvals(a, **FULL)[14:]
    )


def test_what_cannot_have_it_is_refused():
    with pytest.raises(ValueError, match="'full' cannot be had with b"):
        ef.eigh(np.eye(3), np.eye(3), **FULL)
    with pytest.raises(ValueError, match="'jacobi-cyclic' does not have full accuracy"):
        ef.eigh(np.eye(3), **FULL, method="jacobi-cyclic")
    with pytest.raises(ValueError, match="accuracy must be one of"):
        ef.eigh_factored(np.eye(3), [1, 1, 1], accuracy="exact")


@pytest.mark.parametrize("family", ["random", "gaussian_kernel", "exact_rank"])
@pytest.mark.parametrize("name", ["eigh", "svd"])
def test_memory(name, family, threads):
    threads(2)
    a, call = hermitian(family, 200), getattr(ef, name)
    ef.error_bounds(call(a[:70, :70], **FULL), a[:70, :70])  # Compiling takes memory too.
    tracemalloc.start()
    result = call(a, **FULL)
    solving = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    tracemalloc.start()
    ef.error_bounds(result, a)
    proving = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert max(solving, proving) <= 16 * a.nbytes
