"""The eigenvalues of pencils, against exact arithmetic, SciPy and public data."""

import numpy as np
import pytest
import scipy.io
import scipy.linalg

import eigenforge as ef
from support import DTYPES, assert_accurate, assert_close, eps, method_names, shared_file
from support.pencils import (
    checked_eig,
    checked_qz,
    degenerate,
    exact_eigenvalues,
    gallery_pencil,
    hidden,
    random_pencil,
    relative_error,
)

METHODS = method_names("eig_pencil")


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("method", METHODS)
def test_against_exact_arithmetic_and_scipy(method, dtype):
    a, b = random_pencil(6, dtype)
    exact, result = exact_eigenvalues(a, b), checked_qz(a, b, method=method)
    for w in (
        checked_eig(a, b, method=method).eigenvalues,
        ef.eigvals(a, b, method=method),
        result.alpha / result.beta,
        scipy.linalg.eigvals(a, b),
    ):
        assert relative_error(w, exact) < 200 * eps(dtype)


@pytest.mark.parametrize("dtype", DTYPES)
def test_scaled_rows_and_columns_cost_no_digits(dtype):
    a, b = random_pencil(7, dtype)
    exact, rng = exact_eigenvalues(a, b), np.random.default_rng(0)
    reach = np.finfo(dtype).nmant
    rows, columns = (2.0 ** rng.permutation(np.linspace(0, reach, 7).round()) for _ in range(2))
    a, b = ((rows[:, None] * m * columns).astype(dtype) for m in (a, b))
    result = checked_eig(a, b)
    assert result.info.counts["balanced"] == 1
    for w in (result.eigenvalues, ef.eigvals(a, b), ef.eigvals(a, b, balance=True)):
        assert relative_error(w, exact) < 200 * eps(dtype)


def test_a_matrix_that_needs_balancing_beside_the_identity():
    a, d = random_pencil(6)[0], 2.0 ** (12 * np.arange(6))
    w = ef.eigvals(d[:, None] * a / d, np.eye(6), balance=True)
    assert relative_error(w, exact_eigenvalues(a, np.eye(6))) < 200 * eps(float)


@pytest.mark.parametrize("dtype", DTYPES)
def test_balancing_that_ruins_the_result_is_undone(dtype):
    rng, ruined = np.random.default_rng(0), 0
    for seed in range(25):
        a, b = random_pencil(4, dtype, seed)[0], np.eye(4, dtype=dtype)
        a *= eps(dtype) ** rng.uniform(0, 1.3, a.shape) * (rng.random(a.shape) < 0.7)
        is_kept = checked_eig(a, b).info.counts["balanced"]
        if not ef.accuracy(ef.eig(a, b, balance=True), a, b).ok:
            ruined += 1
            assert not is_kept
    assert ruined


def test_balancing_that_spoils_one_of_two_close_eigenvalues_is_undone():
    """Each pair that it gives has a small residual, but the small eigenvalue has the wrong sign."""
    a = np.array([[0, 0, 0, 0], [0, 0, -1, 1], [0, -1, 1, 0], [0, 1, 0, 0]], float)
    b = np.array(
        [
            [2.17141854e-12, -2.36751962e-03, 0, 1.01192802e-17],
            [1.63084189e-03, 0, 0, 3.81982044e-04],
            [-3.02677690e-21, -7.34508413e-21, -5.57956887e-09, -2.00046507e-20],
            [-1.07706381e-01, 0, -3.25803026e-07, 1.34218453e-06],
        ]
    )
    exact = np.sort(exact_eigenvalues(a, b).real)
    assert checked_eig(a, b).eigenvalues[1] == pytest.approx(exact[1], rel=1e-3)


@pytest.mark.parametrize("dtype", DTYPES)
def test_degenerate_pencils_with_balancing(dtype):
    for a, b in degenerate(9, dtype).values():
        checked_eig(a, b)
        assert_accurate(ef.eigvals(a, b), a, b, problem="eigvals")


def test_isolated_eigenvalues_are_exact_however_small():
    a, b = random_pencil(8)
    for m in (a, b):
        m[1:, 0] = m[2:, 1] = m[6, :6] = m[7, :7] = 0
    k = [0, 1, 6, 7]
    a[k, k], b[k, k] = [1e-40, 1, 3e-30, 2], [1, 1e-40, 1e-30, 0]
    expected = [1e-40, 1e40, 3, *exact_eigenvalues(a[2:6, 2:6], b[2:6, 2:6])]
    a, b = (m[np.ix_([3, 7, 0, 5, 1, 2, 6, 4], [6, 2, 4, 0, 7, 5, 1, 3])] for m in (a, b))
    checked_qz(a, b)
    for w in (checked_eig(a, b, balance=False)[0], ef.eig(a, b)[0], ef.eigvals(a, b)):
        assert w[-1] == np.inf and relative_error(w[:-1], np.array(expected)) < 200 * eps(float)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("n", [2, 7, 40])
def test_infinite_eigenvalues_are_infinite(n, dtype):
    w, finite = checked_eig(*gallery_pencil("descriptor", n, dtype)).eigenvalues, (n + 1) // 2
    assert (w[finite:] == np.inf).all()
    assert_close(w[:finite], np.arange(1, finite + 1) / finite, n)


@pytest.mark.parametrize("n", [2, 3])
def test_one_chain_of_infinite_eigenvalues(n):
    assert (ef.eigvals(*hidden(np.eye(n), np.eye(n, k=1))) == np.inf).all()


def test_repeated_eigenvalues_get_independent_vectors():
    a, b = hidden(np.diag([1, 1, 1, 2, 2, 2, 0, 0]), np.diag([0, 0, 0, 1, 1, 1, 1, 1]))
    assert np.linalg.cond(checked_eig(a, b).eigenvectors) < 1e3


@pytest.mark.parametrize("dtype", DTYPES)
def test_vectors_that_would_overflow(dtype):
    a, b = np.eye(60) + np.eye(60, k=1), np.eye(60) - np.eye(60, k=2)
    checked_eig(a.astype(dtype), b.astype(dtype))
    checked_eig(
        *(
            np.kron(m[:30, :30], x).astype(dtype)
            for m, x in ((a, [[0, 1], [-1, 0]]), (b, np.eye(2)))
        )
    )


@pytest.mark.parametrize("method", METHODS)
def test_a_damped_chain(method):
    t = 2 - 2 * np.cos(np.arange(1, 11) * np.pi / 11)
    exact = np.concatenate([np.roots([2, x / 2, x]) for x in t])
    w = checked_eig(*gallery_pencil("springs", 21), method=method).eigenvalues
    assert w[-1] == np.inf and relative_error(w[:-1], exact) < 1e-13


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("method", METHODS)
def test_singular_pencils_warn(method, dtype):
    a, b = random_pencil(9, dtype)
    kept = np.diag(np.arange(9) > 0)
    for pencil in (
        *(gallery_pencil("kronecker", n, dtype) for n in (1, 2, 5, 30)),
        hidden(a @ kept, b @ kept, dtype),
        hidden(kept @ a, kept @ b, dtype),
        (a @ kept, b @ kept),
        (0 * a, 0 * b),
    ):
        for call in (ef.eig, ef.eigvals, ef.qz):
            with pytest.warns(ef.SingularPencilWarning, match="the pencil is singular") as caught:
                result = call(*pencil, method=method)
            assert [warning.filename for warning in caught] == [__file__]
            assert_accurate(result, *pencil, problem=call.__name__)


def test_a_singular_pencil_keeps_its_true_eigenvalues():
    with pytest.warns(ef.SingularPencilWarning):
        w = ef.eigvals(np.diag([0, 6, 1]), np.diag([0, 3, 0]))
    assert np.array_equal(w, [2, np.inf, np.nan], equal_nan=True)


def test_benzene():
    a, b = (ef.read_matrix(shared_file(f"pencils/ELSES_MATRIX_BNZ30_{name}.mtx")) for name in "AB")
    expected = np.loadtxt(shared_file("pencils/ELSES_MATRIX_BNZ30_ev.txt"))[:, -1]
    assert np.abs(checked_eig(a, b).eigenvalues - expected).max() < 1e-11


def test_the_shaft_has_199_finite_modes():
    k, m = (ef.read_matrix(shared_file("pencils/shaft.mat"), variable=name) for name in "KM")
    w = checked_eig(k, m).eigenvalues
    assert np.isfinite(w).sum() == 199 and w[0] == pytest.approx(3168.87, abs=0.01)


def test_a_singular_mass_matrix():
    k = ef.read_matrix(shared_file("matrixmarket/bcsstk03.mtx"))
    m = scipy.io.loadmat(shared_file("pencils/bcsstm03.mat"))["Problem"]["A"][0, 0].toarray()
    w, rank = checked_eig(k, m).eigenvalues, np.count_nonzero(m.diagonal())
    expected = 1 / scipy.linalg.eigvalsh(m, k)[-rank:]
    assert (w[rank:] == np.inf).all() and relative_error(w[:rank], expected) < 1e-8


def test_the_hospital_as_a_linearized_quadratic_problem():
    k, d = (ef.read_matrix(shared_file("pencils/hospital_KD.mat"), variable=name) for name in "KD")
    n, unit = len(k), np.eye(len(k))
    a, b = np.block([[-k, 0 * k], [0 * k, unit]]), np.block([[d, unit], [unit, 0 * k]])
    w, v = checked_eig(a, b)
    assert (w.real < 0).all() and relative_error(w, scipy.linalg.eigvals(a, b)) < 1e-10
    x, norm = v[:n] / np.linalg.norm(v[:n], axis=0), np.linalg.norm
    sizes = np.abs(w) ** 2 + np.abs(w) * norm(d, 2) + norm(k, 2)
    assert (norm(x * w**2 + d @ x * w + k @ x, axis=0) / sizes).max() < 1e-12
