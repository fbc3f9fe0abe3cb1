"""The textbook QR methods are right, or say promptly why not."""

import numpy as np
import pytest

import eigenforge as ef
from support import DTYPES, assert_accurate, normal
from support.schur import checked_eig, checked_schur, cycle, stalling

VARIANTS = {
    "unshifted": {"method": "qr-unshifted"},
    "rayleigh": {"method": "qr-single-shift", "shift": "rayleigh"},
    "wilkinson": {"method": "qr-single-shift"},
}
variants = pytest.mark.parametrize("options", VARIANTS.values(), ids=VARIANTS)


def with_spectrum(values, dtype="float64"):
    n = len(values)
    q = np.linalg.qr(normal((n, n), dtype)).Q
    t = np.diag(values) + 0.1 * np.triu(normal((n, n), dtype, 1), 1)
    return (q @ t @ q.conj().T).astype(dtype)


@variants
@pytest.mark.parametrize("dtype", DTYPES)
def test_distinct_moduli(options, dtype):
    for scale in (1, 1e30, 1e-30):
        a = with_spectrum([16, -8, 4, 2, -1], dtype) * scale
        checked_schur(a, **options)
        checked_eig(a, **options)
        assert_accurate(ef.eigvals(a, **options), a, problem="eigvals")


@variants
def test_a_real_matrix_keeps_its_pair_as_a_block(options):
    a = np.array([[9.0, 1, 2], [1, 1, -2], [0, 2, 1]])
    assert np.count_nonzero(checked_eig(a, **options).eigenvalues.imag) == 2


@variants
@pytest.mark.parametrize("dtype", DTYPES)
def test_right_or_raising(options, dtype):
    gallery = [ef.gallery.matrix(f.name, 7, dtype) for f in ef.gallery.families("eig")]
    signs = np.random.default_rng(0).integers(-1, 2, (60, 4, 4))
    matrices, messages = [*gallery, *stalling().values(), *signs], []
    for a in matrices:
        try:
            checked_eig(a.astype(dtype), **options)
        except ef.ConvergenceError as error:
            messages.append(str(error))
    assert 0 < len(messages) < len(matrices)
    assert all("equal modulus" in message and "francis" in message for message in messages)


@variants
def test_a_large_stall_is_given_up_long_before_the_cap(options):
    with pytest.raises(ef.ConvergenceError, match=r"after \d{1,4} steps.*equal modulus"):
        ef.schur(cycle(np.ones(400)), max_iterations=10**6, **options)


def test_wilkinsons_shift_succeeds_where_rayleighs_stalls():
    a = cycle([1, 1])
    assert checked_eig(a, **VARIANTS["wilkinson"]).eigenvalues == pytest.approx([-1, 1])
    with pytest.raises(ef.ConvergenceError, match="no deflation in 7 steps"):
        ef.eig(a, max_iterations=7, **VARIANTS["rayleigh"])


def first_descent(**options):
    """The subdiagonal entry from 0.01 down to the first deflation."""
    info = ef.schur(with_spectrum([27, 9, 3, 1.5]), trace=True, **options).info
    history = np.array(info.history["subdiagonal entry"])
    assert len(history) == info.iterations
    history = history[np.argmax(history < 0.01) :]
    return history[: np.argmax(np.append(np.diff(history), 1) > 0) + 1]


def test_without_shifts_convergence_is_linear():
    history = first_descent(method="qr-unshifted")
    assert len(history) > 30
    assert history[11:30] / history[10:29] == pytest.approx(1.5 / 3, rel=1e-3)


@pytest.mark.parametrize("options", [VARIANTS["rayleigh"], VARIANTS["wilkinson"], {}])
def test_with_shifts_it_is_quadratic(options):
    history = first_descent(**options)
    assert len(history) <= 4
    assert history[-1] < 1e-3
    assert (history[1:] < 10 * history[:-1] ** 2).all()
