"""`sort=` in `schur` and `qz`, and the Riccati equations that are solved through it."""

import numpy as np
import pytest
import scipy.linalg

import eigenforge as ef
from eigenforge.problems.general import ordering, regions
from support import DTYPES, assert_accurate, assert_close, eps, method_names, normal
from support.pencils import checked_qz, gallery_pencil, random_pencil, relative_error
from support.schur import assert_standard

REGIONS = {
    "lhp": lambda w: w.real < 0,
    "rhp": lambda w: (w.real > 0) & np.isfinite(w),
    "iuc": lambda w: np.abs(w) < 1,
    "ouc": lambda w: np.abs(w) > 1,
}


@pytest.fixture(params=[3, 4, ordering.GROUP])
def group(request, monkeypatch, threads):
    threads(2)
    monkeypatch.setattr(ordering, "GROUP", request.param)
    monkeypatch.setattr(ordering, "THREADED_FROM", 30)


def sorted_schur(a, *output, **options):
    """The result, and the eigenvalues along its diagonal."""
    result = ef.schur(a, *output, **options)
    assert_accurate(result, a)
    assert_standard(result.T)
    t, w = result.T, result.T.diagonal().astype(complex)
    k = np.flatnonzero(t.diagonal(-1))
    w[k] += 1j * np.sqrt(np.abs(t[k, k + 1])) * np.sqrt(np.abs(t[k + 1, k]))
    w[k + 1] = w[k].conj()
    return result, w


def ratios(result):
    finite = result.beta != 0
    return np.where(finite, result.alpha / np.where(finite, result.beta, 1), np.inf)


def assert_leading(chosen, sdim):
    assert np.array_equal(chosen, np.arange(len(chosen)) < sdim)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("sort", REGIONS)
def test_schur_agrees_with_scipy(group, sort, dtype):
    for n in (1, 2, 5, 37):
        a = normal((n, n), dtype, n) * (2 / n) ** 0.5
        result, w = sorted_schur(a, sort=sort)
        assert result.sdim == scipy.linalg.schur(a, sort=sort)[2]
        assert_leading(REGIONS[sort](w), result.sdim)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("sort", REGIONS)
def test_qz_keeps_its_eigenvalues_and_the_infinite_ones_exactly(group, sort, dtype):
    for n in (1, 2, 5, 37):
        a, b = random_pencil(n, dtype, n)
        b[:, : n // 4] = 0
        result, before = checked_qz(a, b, sort=sort), ratios(ef.qz(a, b))
        w = ratios(result)
        assert_leading(REGIONS[sort](w), result.sdim)
        assert np.isinf(w).sum() == n // 4
        assert relative_error(w[np.isfinite(w)], before[np.isfinite(before)]) < 1e3 * eps(dtype)


def test_the_real_window():
    a, b = random_pencil(260)
    result, w = sorted_schur(a, sort="lhp")
    assert_leading(w.real < 0, result.sdim)
    result = checked_qz(a, b, sort="iuc")
    assert_leading(np.abs(ratios(result)) < 1, result.sdim)


def test_the_result_does_not_depend_on_timing(group, monkeypatch):
    a, b = random_pencil(40)
    expected = ef.qz(a, b, sort="lhp")
    for step in (1, -1):
        monkeypatch.setattr(
            ordering, "parallel_for", lambda run, tasks, _, s=step: [*map(run, tasks[::s])]
        )
        assert np.array_equal(ef.qz(a, b, sort="lhp"), expected)


def test_every_method_sorts():
    a, b = gallery_pencil("springs", 8)
    for method in method_names("qz"):
        assert checked_qz(a, b, sort="iuc", method=method).sdim == 4
    for method in method_names("schur"):
        a = np.array([[4.0, 1, 2], [1, -2, 3], [0, 0.1, 0.5]])
        assert sorted_schur(a, sort="lhp", method=method)[0].T[0, 0] < 0


def test_functions_get_the_eigenvalues_at_their_own_scale():
    a = np.ldexp([[1, 5, 1, 1], [0, 3, 4, 1], [0, -4, 3, 1], [0, 0, 0, 7]], 600)
    b, unit = np.ldexp(np.eye(4), -100), 2.0**600
    assert ef.schur(a, sort=lambda w: abs(w) > 4.5 * unit).sdim == 3
    assert ef.schur(a, sort=lambda x, y: y > 0).sdim == 2
    assert ef.schur(a, "complex", sort=lambda w: w.imag > unit).sdim == 1
    assert checked_qz(a, b, sort=lambda w: abs(w) > 4.5 * 2.0**700).sdim == 3
    assert checked_qz(a, b, sort=lambda alpha, beta: (alpha / beta).imag < 0).sdim == 2
    assert ef.qz(a, b).sdim == 0 and len(ef.schur(a)) == 2
    assert ef.schur(np.empty((0, 0)), sort="lhp").sdim == 0


def test_boundaries_are_scipys():
    a, b = np.diag([0.0, 1, -1, 2]), np.diag([1.0, 1, 1, 0])
    assert [ef.schur(a, sort=sort).sdim for sort in REGIONS] == [1, 3, 3, 1]
    assert [ef.qz(a, b, sort=sort).sdim for sort in REGIONS] == [1, 1, 1, 1]


def test_bad_sorts():
    a, b = random_pencil(3)
    for sort in ("left", True, ["lhp"]):
        with pytest.raises(ValueError, match="sort must be None, a function or one of"):
            ef.schur(a, sort=sort)
        with pytest.raises(ValueError, match="sort must be None, a function or one of"):
            ef.qz(a, b, sort=sort)
    with pytest.raises(ValueError, match="sort must return 3 truth values"):
        ef.qz(a, b, sort=lambda alpha, beta: True)


def close_skewed_pairs(rng):
    """Two nearly equal pairs on either side of the imaginary axis, in very skewed blocks."""
    gap, skew, height = 10.0 ** rng.uniform([-12, 0, -8], [-2, 8, 0])
    t = np.kron(np.eye(2), [[0, height * skew], [-height / skew, 0]]) + gap * np.diag(
        [1, 1, -1, -1]
    )
    t[:2, 2:] = rng.standard_normal((2, 2)) * 10.0 ** rng.uniform(-8, 2, (2, 2))
    return t


@pytest.mark.parametrize("call", [ef.schur, ef.qz])
def test_a_swap_is_accurate_or_an_error(call):
    rng, refused = np.random.default_rng(0), 0
    for _ in range(300):
        given = [close_skewed_pairs(rng), np.eye(4)][: 1 + (call is ef.qz)]
        try:
            result = call(*given, sort="lhp")
        except ef.ReorderingError:
            refused += 1
            continue
        assert_accurate(result, *given)
        leading = result.alpha.real if call is ef.qz else result.T.diagonal()
        assert result.sdim == 2 and (leading[:2] < 80 * eps(float) * abs(given[0]).max()).all()
    assert refused < 15


def test_an_unstable_swap_is_an_error(monkeypatch):
    """Which real ones are refused hangs on the last bit, so the verdict is given here."""
    monkeypatch.setattr(ordering, "_lift_in_schur_form", lambda window, chosen: False)
    with pytest.raises(ef.ReorderingError, match="too close or too ill-conditioned"):
        ef.schur(np.diag([1, -1]), sort="lhp")


def test_an_eigenvalue_that_has_crossed_the_edge_is_an_error():
    sizes, beta = np.ones(2), np.array([1.0, 1, 0])
    regions.confirm("lhp", 1, np.array([1e-15, 2, -1], complex), beta, sizes)
    regions.confirm("ouc", 1, np.array([3, 1 + 1e-15], complex), beta[:2], sizes)
    for sort, alpha in {"lhp": [1e-9, 2, 1], "rhp": [1, 1e-9, 1], "iuc": [0, 0.99, 1]}.items():
        with pytest.raises(ef.ReorderingError, match=f"over the edge of '{sort}'"):
            regions.confirm(sort, 1, np.array(alpha, complex), beta, sizes)


def test_zero_over_zero_cannot_be_passed():
    with pytest.warns(ef.SingularPencilWarning), pytest.raises(ef.ReorderingError):
        ef.qz([[0, 1], [0, -1]], [[0, 2], [0, 1]], sort="lhp")


def _graph(z, n):
    """X, if the first n columns span those of [I; X]."""
    return np.linalg.solve(z[:n, :n].T, z[n : 2 * n, :n].T).T


@pytest.mark.parametrize("dtype", ["float64", "complex128"])
@pytest.mark.parametrize("n", [3, 40])
def test_riccati_equations(n, dtype):
    a, b, c = normal((3, n, n), dtype) / n**0.5
    unit, zero = np.eye(n), np.zeros((n, n))
    ah, g, q = a.conj().T, b @ b.conj().T, c.conj().T @ c + unit
    _, z, sdim = ef.schur(np.block([[a, -g], [-q, -ah]]), sort="lhp")
    assert sdim == n
    assert_close(_graph(z, n), scipy.linalg.solve_continuous_are(a, b, q, unit), 100 * n)
    a[:, 0] = 0  # The discrete equation then has zero and infinite eigenvalues.
    symplectic = np.block([[a, zero], [-q, unit]]), np.block([[unit, g], [zero, a.conj().T]])
    result = checked_qz(*symplectic, sort="iuc")
    assert result.sdim == n
    assert_close(_graph(result.Z, n), scipy.linalg.solve_discrete_are(a, b, q, unit), 100 * n)
