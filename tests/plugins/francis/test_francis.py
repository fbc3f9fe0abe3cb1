"""Francis's method on the gallery, on public data and on matrices that stall its shifts."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import eigenforge as ef
from eigenforge_plugins.francis import small
from support import (
    DTYPES,
    LIMIT,
    REAL_DTYPES,
    assert_accurate,
    eps,
    hard_cases,
    normal,
    shared_file,
    shared_files,
    worked_examples,
)
from support.schur import checked_eig, checked_schur, close_pairs, matching, stalling

RECTANGULAR = ("ash219.mtx", "lp_afiro.mtx")


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("name", [family.name for family in ef.gallery.families("eig")])
def test_gallery(name, dtype):
    for n in (2, 3, 12, 45, 135):
        a = ef.gallery.matrix(name, n, dtype)
        checked_schur(a)
        checked_eig(a)


@pytest.mark.slow
@pytest.mark.parametrize(
    "path", [p for p in shared_files("matrixmarket/*.mtx*") if p.id not in RECTANGULAR]
)
def test_matrix_market(path):
    a = ef.read_matrix(path)
    checked_schur(a)
    assert_accurate(ef.eig(a), a)


@pytest.mark.parametrize("case", hard_cases("eig"))
def test_hard_cases(case):
    a = case["a"]
    checked_schur(a)
    checked_schur(a, output="complex")
    checked_eig(a)
    assert_accurate(ef.eigvals(a), a, problem="eigvals")


@pytest.mark.parametrize("case", worked_examples("eig"))
def test_worked_examples(case):
    expected = np.array(case["eigenvalues_real"]) + 1j * np.array(case["eigenvalues_imag"])
    w = checked_eig(case["a"]).eigenvalues
    np.testing.assert_allclose(w[matching(w, expected)], expected, rtol=case["rtol"])


def lapack_cases(name):
    """Each matrix with its eigenvalues and their reciprocal condition numbers."""
    is_complex = name == "zed.in"
    text = re.split(r"[DZ]VX +21.*\n", shared_file(f"lapack/{name}").read_text())[1]
    words = iter(re.findall(r"[-+.\d][-+.\dDE]*", text))

    def take(*shape):
        numbers = [float(next(words).replace("D", "E")) for _ in range(np.prod(shape))]
        return np.reshape(numbers, shape)

    while n := int(take(1 + is_complex)[0]):
        a = take(n, n, 2) @ [1, 1j] if is_complex else take(n, n)
        table = take(n, 4)
        yield a, table[:, 0] + 1j * table[:, 1], table[:, 2]


@pytest.mark.parametrize("name", ["ded.in", "zed.in"])
def test_lapack_eigenvalues_and_condition_numbers(name):
    compared = 0
    for a, expected, reciprocal in lapack_cases(name):
        result = checked_eig(a, condition=True)
        order = matching(result.eigenvalues, expected)
        # The tables have five digits, and errors that show they were made in single precision.
        rounding = len(a) * eps("float32") * np.linalg.norm(a, 1)
        moved = rounding / np.maximum(reciprocal, 1e-200)
        printed = 1e-4 * np.abs(expected)
        assert (np.abs(result.eigenvalues[order] - expected) <= printed + moved).all()
        # A condition number is as uncertain as its eigenvalue is beside the gap to the next.
        gaps = np.abs(np.subtract.outer(expected, expected)) + np.diag(np.full(len(a), np.inf))
        simple = moved < 1e-3 * gaps.min(axis=1)
        errors = np.abs(1 / result.condition_numbers[order] - reciprocal)[simple]
        assert (errors <= 1e-4 * reciprocal[simple]).all()
        compared += simple.sum()
    assert compared > 50


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("name", stalling())
def test_stalling_matrices(name, dtype):
    a = stalling()[name].astype(dtype)
    for variant in (a, a.T):
        assert checked_schur(variant).info.iterations <= 40 * len(a)
        checked_eig(variant)


@pytest.mark.parametrize("dtype", REAL_DTYPES)
def test_nearly_equal_pairs_are_told_apart_quickly(dtype):
    for big in np.geomspace(1e2, 1e12, 60):
        assert checked_schur(close_pairs(big).astype(dtype)).info.iterations <= 30


def test_a_hundred_thousand_matrices_of_signs():
    rng = np.random.default_rng(1961)
    for n in (3, 4, 5, 6, 8):
        for dtype in DTYPES:
            # Drawn in Hessenberg form, which no reduction can round out of its exact symmetries.
            a = np.triu(rng.integers(-1, 2, (5000, n, n)), -1).astype(dtype)
            a[::2, range(1, n), range(n - 1)] = rng.choice([-1, 1], (2500, n - 1))
            t, zh, none = a.copy(), np.zeros_like(a) + np.eye(n, dtype=dtype), np.empty(0)
            assert all(small.iterate(h, z, 300, none)[0] for h, z in zip(t, zh, strict=True))
            assert not np.tril(t, -1 if t.dtype.kind == "c" else -2).any()
            z = zh.conj().mT.astype(complex)
            size = np.linalg.norm(a, 1, axis=(1, 2))
            for error, scale in ((z @ t @ zh - a, size), (zh @ z - np.eye(n), 1)):
                assert (
                    np.linalg.norm(error, 1, axis=(1, 2)) <= LIMIT * n * eps(dtype) * scale
                ).all()


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("n", [3, 4, 6])
def test_full_matrices_of_signs(n, dtype):
    a = np.random.default_rng(n).integers(-1, 2, (200, n, n)).astype(dtype)
    assert_accurate(ef.eig(a, left=True), a)


@pytest.mark.parametrize("dtype", DTYPES)
@given(data=st.data(), n=st.integers(2, 6))
def test_any_finite_entries(dtype, data, n):
    bound = 2.0 ** (np.finfo(dtype).maxexp - 5)
    entries = st.floats(-bound, bound, width=np.finfo(dtype).bits)
    parts = data.draw(arrays(np.finfo(dtype).dtype, (2, n, n), elements=entries))
    a = (parts[0] + 1j * parts[1] if "complex" in dtype else parts[0]).astype(dtype)
    checked_schur(a)
    assert_accurate(ef.eig(a, left=True), a)


@pytest.mark.parametrize("n", [20, 140])
def test_the_cap_raises(n):
    with pytest.raises(ef.ConvergenceError, match=r"francis.*max_iterations"):
        ef.eig(ef.gallery.matrix("cyclic-shift", n), max_iterations=2)


def test_a_huge_cap_is_no_cap():
    checked_schur(normal((5, 5)), max_iterations=10**30)


@pytest.mark.parametrize("method", ["francis", "qr-single-shift"])
@pytest.mark.parametrize("reduction", [method.name for method in ef.methods("hessenberg")])
def test_any_reduction(method, reduction):
    a = normal((9, 9), "complex128")
    assert checked_eig(a, method=method, reduction=reduction).info.reduction == reduction
    assert_accurate(ef.eigvals(a, method=method, reduction=reduction), a, problem="eigvals")


def test_an_unknown_reduction():
    with pytest.raises(ef.UnknownMethodError, match="householder"):
        ef.eig(normal((3, 3)), reduction="housholder")
