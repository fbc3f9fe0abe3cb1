"""Pencils whose B is ill-conditioned or singular."""

import mpmath
import numpy as np
import pytest
import scipy.io
import scipy.linalg

import eigenforge as ef
from eigenforge.problems.definite import refinement, solving
from support import (
    BASELINES,
    DTYPES,
    assert_accurate,
    assert_close,
    eps,
    method_names,
    normal,
    shared_file,
)


def exact(a, b, digits=60):
    with mpmath.workdps(digits):
        inverse = mpmath.cholesky(mpmath.matrix(b)) ** -1
        c = inverse * mpmath.matrix(a) * inverse.T
        return np.array(mpmath.eigsy((c + c.T) / 2, True).tolist(), float).ravel()


def hermitian_part(a):
    return (a + a.conj().T) / 2


def ill_conditioned(n, condition, dtype="float64", shape="geometric"):
    u = ef.qr(normal((n, n), np.result_type(dtype, float), 5)).Q
    d = np.geomspace(1, 1 / condition, n)
    d = d if shape == "geometric" else np.where(np.arange(n) < n // 2, 1, d[-1])
    return ef.gallery.matrix("random", n, dtype), hermitian_part(u * d @ u.conj().T).astype(dtype)


def gallery_pencil(a, b, n, dtype="float64"):
    return ef.gallery.matrix(a, n, dtype), ef.gallery.matrix(b, n, dtype)


def assert_backward_stable(result, a, b):
    """The bound on each pair, in the 2-norm; `assert_accurate` has it in the 1-norm."""
    (w, x), size = result, np.linalg.norm
    allowed = 20 * len(a) * eps(x.dtype) * (size(a, 2) + np.abs(w) * size(b, 2)) * size(x, axis=0)
    x = x.astype(complex)
    assert (size(a @ x - b @ x * w, axis=0) < allowed).all()
    assert_accurate(result, a, b)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("share", [0.2, 0.45, 0.65, 0.8])
@pytest.mark.parametrize("shape", ["geometric", "two clusters"])
def test_every_pair_is_backward_stable(dtype, share, shape):
    condition = eps(dtype) ** -share
    a, b = ill_conditioned(30, condition, dtype, shape)
    result = ef.eigh(a, b)
    assert_backward_stable(result, a, b)
    assert 0.1 < result.info.condition / condition < 2
    assert result.info.backward_error < 20 * 30 * eps(dtype)
    assert_accurate(ef.eigvalsh(a, b), a, b, problem="eigvalsh")
    for type in (2, 3):
        assert_accurate(ef.eigh(a, b, type=type), a, b)


def test_the_remedies_are_taken_in_turn_where_lapack_fails():
    for condition, steps in {1e8: {"newton steps"}, 1e13: {"graded solves"}}.items():
        a, b = ill_conditioned(30, condition)
        assert not ef.accuracy(ef.eigh(a, b, method="lapack"), a, b).ok
        assert steps <= ef.eigh(a, b).info.counts.keys()


@pytest.mark.parametrize("method", sorted({*method_names("eigh_pencil")} - {*BASELINES}))
@pytest.mark.parametrize("condition", [1e4, 1e9, 1e14])
def test_every_method_and_subsets(method, condition):
    a, b = ill_conditioned(16, condition)
    whole = ef.eigh(a, b, method=method)
    assert_backward_stable(whole, a, b)
    w = whole.eigenvalues
    for keywords in (
        {"subset_by_index": (6, 9)},
        {"subset_by_value": (w[5:7].mean(), w[9:11].mean())},
    ):
        part = ef.eigh(a, b, method=method, **keywords)
        assert_backward_stable(part, a, b)
        assert np.allclose(part.eigenvalues, w[6:10], rtol=1e-3, atol=0)


def test_a_method_without_vectors(register):
    register(
        ef.Solver("mine", "eigh", lambda a, vectors: (np.linalg.eigvalsh(a), None), vectors=False)
    )
    for condition in (2, 1e10):
        a, b = ill_conditioned(12, condition)
        assert_accurate(ef.eigvalsh(a, b, method="mine"), a, b, problem="eigvalsh")


def test_multiple_eigenvalues():
    g, values = ef.gallery.matrix("conditioned-1e4", 18), np.arange(18) // 3 + 1.0
    a, b = hermitian_part(g.T * values @ g), hermitian_part(g.T @ g)
    result = ef.eigh(a, b)
    assert_backward_stable(result, a, b)
    assert np.allclose(result.eigenvalues, values, rtol=1e-6)


def test_a_graded_b_leaves_every_value_its_digits():
    a, b = (m + 8 * np.eye(10) for m in ill_conditioned(10, 10))
    sizes = np.random.default_rng(0).permutation(np.logspace(0, -30, 10))
    b *= np.outer(sizes, sizes)
    expected = exact(a, b, 120)
    assert np.abs(ef.eigvalsh(a, b) / expected - 1).max() < 1e-14
    for method in ("auto", "cuppen", "sturm"):
        middle = ef.eigvalsh(a, b, subset_by_index=(4, 5), method=method)
        assert np.abs(middle / expected[4:6] - 1).max() < 1e-14


def test_a_beam_beside_exact_arithmetic():
    k, m = gallery_pencil("beam-stiffness", "beam-mass", 24)
    k, m = (x * np.outer(*[[1, 1e-2] * 12] * 2) for x in (k, m))  # Slopes in other units.
    result = ef.eigh(k, m)
    assert_backward_stable(result, k, m)
    assert np.abs(result.eigenvalues / exact(k, m, 40) - 1).max() < 1e-11


@pytest.mark.parametrize("dtype", ["float64", "complex128"])
def test_the_lowest_mode_of_a_long_beam(dtype):
    k, m = gallery_pencil("beam-stiffness", "beam-mass", 168, dtype)
    root = mpmath.findroot(lambda x: mpmath.cos(x) * mpmath.cosh(x) + 1, 1.875)
    result = ef.eigh(k, m)
    assert_backward_stable(result, k, m)
    for lowest in (result.eigenvalues[0], *ef.eigvalsh(k, m, subset_by_index=(0, 0))):
        assert abs(lowest / float(root**4) - 1) < 5e-9


def test_what_cannot_be_mended_is_a_warning(monkeypatch):
    monkeypatch.setattr(solving, "GRADED_SOLVERS", ["cuppen"])
    monkeypatch.setattr(refinement, "_NEWTON_STEPS", 0)
    a, b = ef.gallery.matrix("random", 30), np.diag(np.logspace(0, -60, 30))
    with pytest.warns(ef.AccuracyWarning, match=r"1e\+60.*b_rcond") as caught:
        result = ef.eigh(a, b)
    assert caught[0].filename == __file__ and not ef.accuracy(result, a, b).ok


def rank_deficient(n, dtype, seed):
    """Gram matrices of too few columns, of dependent rows in any units, and a graph's Laplacian."""
    g, long = normal((n, n - 1), dtype, seed), normal((n, 500), dtype, seed) + 1
    long[-1] = long[:-1].sum(axis=0)
    for x in g, np.abs(g), g * np.logspace(0, -5, n, dtype=g.real.dtype)[:, None], long:
        yield hermitian_part(x @ x.conj().T)
    weights = np.abs(hermitian_part(normal((n, n), dtype, seed)))
    yield np.diag(weights.sum(axis=1)) - weights


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("n", [3, 6, 40])
def test_rounding_does_not_make_a_singular_b_definite(dtype, n):
    a = ef.gallery.matrix("random", n, dtype)
    for seed in range(20):
        for b in rank_deficient(n, dtype, seed):
            with pytest.raises(ef.SingularError, match="b_rcond"):
                ef.eigvalsh(a, b)


@pytest.mark.parametrize(("dtype", "solved", "refused"), [("f8", 1e135, 1e160), ("f4", 1e15, 1e21)])
def test_a_diagonal_that_underflows_when_b_is_scaled_gives_no_wrong_value(dtype, solved, refused):
    def values(size):
        b = np.diag([size, 1 / size]).astype(dtype)
        return ef.eigvalsh(b * np.array([1, 3], dtype), b)

    assert_close(values(solved), np.array([1, 3], dtype), 2)
    with pytest.raises(ef.SingularError, match="spans more than the range"):
        values(refused)


def test_with_b_rcond_a_mass_at_the_rounding_level_is_kept_or_deflated():
    a, sizes = ef.gallery.matrix("random", 5), set()
    for mass in np.arange(0, 12, 0.5) * eps("float64"):
        sizes.add(ef.eigvalsh(a, np.eye(5) - (1 - mass) / 5, b_rcond=0).size)
    assert sizes == {4, 5}


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("n", [3, 100])
def test_a_b_that_is_barely_definite_is_solved_in_any_units(dtype, n):
    u = normal((n, 1), np.result_type(dtype, float))
    b = np.eye(n) - (1 - 10 * eps(dtype)) * u @ u.conj().T / np.vdot(u, u)
    a = ef.gallery.matrix("random", n, dtype)
    for units in np.ones(n), 2.0 ** -(np.arange(n) % 20):
        scaled = hermitian_part(b * np.outer(units, units)).astype(dtype)
        assert_backward_stable(ef.eigh(a, scaled), a, scaled)


@pytest.mark.parametrize("n", [20, 60])
@pytest.mark.parametrize(("b_rcond", "error"), [(1e-13, 1e-8), (1e-8, 1e-4), (1e-5, 1e-2)])
def test_a_nearly_dependent_basis_gives_no_spurious_value(n, b_rcond, error):
    h, s = gallery_pencil("oscillator", "overlap", n)
    result, masses = ef.eigh(h, s, b_rcond=b_rcond), np.linalg.eigvalsh(s)
    w, x = result
    assert w.size == result.info.rank == (masses > b_rcond * masses[-1]).sum() < n
    above = w - np.arange(1, 2 * w.size, 2)  # Each Ritz value bounds its own level from above.
    assert above.min() > -1e-10 and above[:3].max() < error
    assert ef.accuracy(result, h, s).orthogonality < 20 and x.shape == (n, w.size)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("rotated", [False, True])
def test_all_four_kinds_of_direction(dtype, rotated):
    """Six with mass, three without, two constraints and one that neither matrix sees."""
    a, b = ef.gallery.matrix("random", 12, np.result_type(dtype, float)), np.zeros((12, 12))
    a[6:, 9:] = a[9:, 6:] = a[11] = a[:, 11] = 0
    a[6:9, 6:9] += np.diag([4, -4, 4])
    b[:6, :6] = np.diag(np.arange(1, 7))
    finite = scipy.linalg.eigvals(a[:11, :11], b[:11, :11])
    expected = np.sort(finite[np.abs(finite) < 1e4].real)
    u = ef.qr(normal((12, 12), a.dtype)).Q if rotated else np.eye(12)
    a, b = (hermitian_part(u @ m @ u.conj().T).astype(dtype) for m in (a, b))
    result = ef.eigh(a, b, b_rcond=eps(dtype) ** 0.7)
    assert expected.size == 4 and result.info.rank == 6
    assert result.eigenvectors.dtype == dtype and result.info.condition == pytest.approx(6, 1e-3)
    assert_close(result.eigenvalues, expected, 12)
    assert_accurate(result, a, b)


@pytest.mark.parametrize("method", ["auto", "lapack"])
def test_the_edges_of_b_rcond(method):
    a, keywords = np.diag([1.0, 4, 9]), {"b_rcond": 1e-10, "method": method}
    assert ef.eigh(a, np.zeros((3, 3)), **keywords).eigenvectors.shape == (3, 0)
    assert ef.eigvalsh(a, np.eye(3), **keywords).tolist() == [1, 4, 9]
    assert ef.eigvalsh(0 * a, np.diag([1, 0, 0]), **keywords).tolist() == [0]
    assert ef.eigh([[0, 1], [1, 0]], np.diag([1, 0]), **keywords).eigenvectors.shape == (2, 0)
    b = np.diag([1, -1e-12, 1])
    assert ef.eigvalsh(a, b, subset_by_index=(1, 1), **keywords).tolist() == [9]
    assert ef.eigvalsh(a * 1e200, b, subset_by_value=(0, 5e200), **keywords).tolist() == [1e200]
    with pytest.raises(ValueError, match="b_rcond leaves 2 eigenvalues"):
        ef.eigvalsh(a, b, subset_by_index=(1, 2), **keywords)
    with pytest.raises(ef.SingularError, match=r"not positive semidefinite.*b_rcond"):
        ef.eigvalsh(a, np.diag([1, -1e-3, 1]), **keywords)


@pytest.mark.parametrize("b_rcond", [0, 1e-12, 1e-6])
def test_the_shaft(b_rcond):
    k, m = (ef.read_matrix(shared_file("pencils/shaft.mat"), variable=name) for name in "KM")
    with pytest.raises(ef.SingularError, match="b_rcond"):
        ef.eigh(k, m)
    result = ef.eigh(k, m, b_rcond=b_rcond)
    assert result.eigenvalues.size == result.info.rank == 199
    assert result.eigenvalues[0] == pytest.approx(3168.87, abs=0.005)
    assert_backward_stable(result, k, m)


def test_a_structure_with_massless_coordinates():
    k = ef.read_matrix(shared_file("matrixmarket/bcsstk03.mtx"))
    m = scipy.io.loadmat(shared_file("pencils/bcsstm03.mat"))["Problem"]["A"][0, 0].toarray()
    result = ef.eigh(k, m, b_rcond=1e-12)
    assert_backward_stable(result, k, m)
    assert np.allclose(result.eigenvalues, 1 / scipy.linalg.eigvalsh(m, k)[::-1][:72], rtol=1e-8)


def test_a_building():
    k, d = (ef.read_matrix(shared_file("pencils/hospital_KD.mat"), variable=name) for name in "KD")
    k, d = hermitian_part(k), hermitian_part(d)
    result = ef.eigh(d, k)
    assert_backward_stable(result, d, k)
    assert_close(result.eigenvalues, scipy.linalg.eigvalsh(d, k), len(k))
