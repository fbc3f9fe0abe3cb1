"""The values of every default against exact arithmetic, beside SciPy's in the same dtype.

General eigenvalues, and those with a promise of relative accuracy, are each measured against
themselves. The others are measured against the largest, as documented.
"""

import numpy as np
import pytest
import scipy.linalg

import eigenforge as ef
from support import DTYPES, assert_accurate, normal
from support.exact_values import (
    GENERAL,
    HERMITIAN,
    assert_rivals,
    case,
    exact_spectrum,
    general_matrix,
)
from support.svd import exact_eigenvalues, exact_singular_values

dtypes = pytest.mark.parametrize("dtype", DTYPES)
general = pytest.mark.parametrize("name", GENERAL)
hermitian = pytest.mark.parametrize("name", HERMITIAN)
sizes = pytest.mark.parametrize("large", [False, True], ids=["small", "large"])


def double(a):
    return a.astype(np.result_type(a, np.float64))


def in_a_stack(a):
    """Between neighbours of other kinds and scales."""
    return np.stack([1e10 * np.eye(*a.shape, dtype=a.dtype), a, np.ones_like(a)])


def is_determined(name):
    """Whether the entries fix even the smallest values to many digits."""
    return name not in ("low-rank", "cancelling")


def diagonal_of(t):
    return scipy.linalg.rsf2csf(t, np.eye(len(t), dtype=t.dtype))[0].diagonal()


@general
@dtypes
def test_general_eigenvalues(name, dtype):
    a, exact = case("general", name, dtype)
    result, stack = ef.eig(a, left=True), in_a_stack(a)
    assert_accurate(result, a)
    for w in (result.eigenvalues, ef.eigvals(a), ef.eig(stack)[0][1], ef.eigvals(stack)[1]):
        assert_rivals(w, scipy.linalg.eigvals(a), exact, is_determined(name))


@pytest.mark.parametrize("name", ["rows", "similar", "state-space", "rate"])
@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_general_eigenvalues_of_a_large_matrix(name, dtype):
    a, exact = case("general", name, dtype, True)
    result = ef.eig(a)
    assert_accurate(result, a)
    assert_rivals(result.eigenvalues, scipy.linalg.eigvals(a), exact, True)


@general
@dtypes
def test_schur_and_hessenberg_forms(name, dtype):
    a, exact = case("general", name, dtype)
    forms = ef.schur(a), ef.hessenberg(a)
    for form in forms:
        assert_accurate(form, a)
    theirs = diagonal_of(scipy.linalg.schur(a)[0])
    assert_rivals(diagonal_of(forms[0].T), theirs, exact, is_determined(name))
    ours, theirs = (scipy.linalg.eigvals(h) for h in (forms[1].H, scipy.linalg.hessenberg(a)))
    assert_rivals(ours, theirs, exact, is_determined(name))


@general
@dtypes
def test_the_dominant_eigenvalue(name, dtype):
    a, exact = case("general", name, dtype)
    second, first = exact[np.argsort(np.abs(exact))[-2:]]
    if abs(second) > 0.9999 * abs(first):
        with pytest.raises(ef.ConvergenceError):
            ef.dominant_eig(a)
    else:
        theirs = max(scipy.linalg.eigvals(a), key=abs)
        assert_rivals(ef.dominant_eig(a).eigenvalue, theirs, [first], True)


@hermitian
@sizes
@dtypes
def test_hermitian_eigenvalues(name, large, dtype):
    a, exact = case("hermitian", name, dtype, large)
    d, e, _ = ef.tridiagonalize(a)
    found = [ef.eigh(a)[0], ef.eigvalsh(a), scipy.linalg.eigvalsh_tridiagonal(d, e)]
    found += [ef.eigh_tridiagonal(d, e)[0], ef.eigvalsh_tridiagonal(d, e)]
    if not large:
        found += [ef.eigh(in_a_stack(a))[0][1], ef.eigvalsh(in_a_stack(a))[1]]
        found += [ef.eigvalsh(a, accuracy="relative")]
    theirs = scipy.linalg.eigvalsh(a)
    for w in found:
        assert_rivals(w, theirs, exact, False)


@hermitian
@dtypes
def test_an_update_that_cancels_the_largest_eigenvalue_or_adds_one(name, dtype):
    w = case("hermitian", name, dtype).values.astype(np.finfo(dtype).dtype)
    v, top = np.eye(len(w), dtype=dtype), np.abs(w).argmax()
    for u in (v[top] + normal(len(w), dtype) / 1000, normal(len(w), dtype)):
        updated = np.diag(w) - float(w[top]) * np.outer(double(u), double(u).conj())
        exact, size = exact_eigenvalues(updated), np.abs(w).max() * np.vdot(u, u).real
        ours = ef.eigh_update(w, v, u, -float(w[top])).eigenvalues
        theirs = scipy.linalg.eigvalsh(np.diag(w) - w[top] * np.outer(u, u.conj()))
        # The terms, and not what is left of them, set the scale.
        assert_rivals(*(np.append(x, size) for x in (ours, theirs, exact)), False)


@general
@dtypes
def test_singular_values(name, dtype):
    a, exact = case("singular", name, dtype)
    found = [ef.svd(in_a_stack(a)).S[1], ef.svdvals(in_a_stack(a))[1]]
    found += [ef.svdvals(a, accuracy="relative")]
    for s in found + by_every_way(a):
        assert_rivals(s, scipy.linalg.svdvals(a), exact, False)


@pytest.mark.parametrize("name", ["rows", "companion", "low-rank", "cancelling"])
@dtypes
def test_singular_values_of_a_large_matrix(name, dtype):
    a, exact = case("singular", name, dtype, True)
    theirs = scipy.linalg.svdvals(a)
    for s in by_every_way(a):
        assert_rivals(s, theirs, exact, False)


def by_every_way(a):
    """The singular values of a: directly, as part of a tall or wide matrix, and from factors."""
    _, d, e, _ = ef.bidiagonalize(a)
    tall = np.vstack([a, 0 * a])
    return [
        *(ef.svd(a).S, ef.svdvals(a), ef.svdvals(tall), ef.svdvals(tall.T)),
        *(ef.svd_bidiagonal(d, e).S, ef.svdvals_bidiagonal(d, e)),
        scipy.linalg.svdvals(ef.qr(a, "r")),
        scipy.linalg.svdvals(ef.qr(a, "r", pivoting=True).R),
    ]


@pytest.mark.parametrize("name", ["rows", "columns", "both-sides", "companion", "rate"])
@dtypes
def test_r_keeps_the_small_singular_values(name, dtype):
    a, exact = case("singular", name, dtype)
    pivoted, theirs = ef.qr(a, pivoting=True), scipy.linalg.qr(a, pivoting=True)[1]
    assert_accurate(pivoted, a)
    pairs = [(pivoted.R, theirs)]
    pairs += [(r, scipy.linalg.qr(a)[1]) for r in (ef.qr(a).R, ef.qr(in_a_stack(a)).R[1])]
    for pair in pairs:
        ours, theirs = (exact_singular_values(r).astype(a.real.dtype) for r in pair)
        assert_rivals(ours, theirs, exact, True)


@pytest.mark.parametrize("name", ["similar", "state-space", "both-sides"])
@dtypes
def test_the_hessenberg_form_of_more_badly_scaled_matrices(name, dtype):
    for seed in range(1, 6):
        a = general_matrix(name, dtype, seed, 4)
        forms = ef.hessenberg(a, False), scipy.linalg.hessenberg(a)
        ours, theirs = (exact_spectrum(h, 50) for h in forms)
        assert_rivals(ours.astype(np.result_type(a, 1j)), theirs, exact_spectrum(a, 50), True)
