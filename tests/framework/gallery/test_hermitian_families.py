"""The gallery's matrices are what their names and spectra say."""

import mpmath
import numpy as np
import pytest

from eigenforge import gallery
from support import DTYPES, LIMIT, assert_close, eps


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("name", [family.name for family in gallery.families("eigh")])
def test_shape_symmetry_and_spectrum(name, dtype):
    for n in (0, 1, 2, 5, 44):
        a, exact = gallery.matrix(name, n, dtype, seed=3), gallery.spectrum(name, n, dtype, seed=3)
        assert (a.shape, a.dtype) == ((n, n), dtype)
        assert np.isfinite(a).all()
        np.testing.assert_array_equal(a, a.conj().T)
        np.testing.assert_array_equal(a, gallery.matrix(name, n, dtype, seed=3))
        if exact is not None:
            assert_close(np.linalg.eigvalsh(a), exact, n)
    assert a.imag.any() == (a.dtype.kind == "c" and name not in ("zero", "identity"))


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("n", [2, 7, 20])
def test_graded_values_are_known_to_relative_accuracy(n, dtype):
    a = gallery.matrix("graded", n, dtype)
    with mpmath.workdps(70):
        values = mpmath.eighe(mpmath.matrix(a.astype(complex).tolist()), eigvals_only=True)
    exact = np.sort([float(value) for value in values])
    np.testing.assert_allclose(gallery.spectrum("graded", n, dtype), exact, rtol=LIMIT * eps(dtype))
    assert exact[0] < eps(dtype) * exact[-1]


def test_wilkinsons_close_pair():
    top = np.linalg.eigvalsh(gallery.matrix("wilkinson", 21))[-2:]
    np.testing.assert_allclose(top, [10.746194182903322, 10.746194182903393], rtol=2e-15)


def test_glued_copies():
    a = gallery.matrix("glued-wilkinson", 42)
    np.testing.assert_array_equal(a[21:, 21:], gallery.matrix("wilkinson", 21))
    assert a[20, 21] == eps(float) ** 0.5


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("base", ["even", "random"])
def test_scaled_copies_are_near_the_ends_of_the_range(base, dtype):
    limits = np.finfo(dtype)
    assert np.abs(gallery.matrix(f"{base}-overflow", 10, dtype)).max() > limits.max / 1e3
    assert (
        np.abs(gallery.matrix(f"{base}-underflow", 10, dtype)).max() < 10 * limits.tiny / limits.eps
    )


def test_the_seed_matters():
    assert (gallery.matrix("even", 9, seed=1) != gallery.matrix("even", 9)).all()


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        (("wilkinsen", 3), ValueError, "did you mean 'wilkinson'"),
        (("zero", -1), ValueError, "order"),
        (("zero", 2.0), TypeError, "order"),
        (("zero", 2, int), TypeError, "dtype"),
    ],
)
def test_bad_requests(arguments, error, message):
    for function in (gallery.matrix, gallery.spectrum):
        with pytest.raises(error, match=message):
            function(*arguments)
