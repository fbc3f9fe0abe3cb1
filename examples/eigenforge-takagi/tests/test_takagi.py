import numpy as np
import pytest
from eigenforge_takagi import takagi

import eigenforge as ef
from eigenforge.testing import parametrize_with_checks

every_method = pytest.mark.parametrize("method", ["embedding", "jacobi"])
SPECTRA = {
    "distinct": np.arange(20.0, 0, -1),
    "equal": np.ones(20),
    "repeated and zero": np.repeat([3.0, 1, 0], 7),
    "nearly equal": 1 + 1e-13 * np.arange(20.0, 0, -1),
    "down to rounding": np.logspace(0, -20, 41),
    "at rounding": np.array([1, *np.linspace(3e-15, 0, 19)]),
    "zero": np.zeros(5),
}


@parametrize_with_checks(plugin="takagi")
def test_conformance(check):
    check()


@every_method
@pytest.mark.parametrize("spectrum", SPECTRA)
def test_known_singular_values(spectrum, method):
    exact = SPECTRA[spectrum]
    n, rng = len(exact), np.random.default_rng(0)
    q = np.linalg.qr(rng.standard_normal((n, n)) + 1j * rng.standard_normal((n, n))).Q
    a = (q * exact) @ q.T
    u, s = takagi(a, method=method)
    tolerance = 5 * n * np.finfo(float).eps
    assert np.abs(s - exact).max() <= tolerance * exact[0]
    assert np.abs((u * s) @ u.T - a).max() <= tolerance * exact[0]
    assert np.abs(u.conj().T @ u - np.eye(n)).max() <= tolerance


@every_method
def test_a_negative_eigenvalue_gives_an_imaginary_column(method):
    result = takagi([[1, 0], [0, -4]], method=method)
    np.testing.assert_allclose(result.S, [4, 1])
    np.testing.assert_allclose(result.U, [[0, 1], [1j, 0]], atol=1e-15)
    assert result.info.method == method


def test_a_hermitian_matrix_is_refused():
    with pytest.raises(ValueError, match="a is not symmetric"):
        takagi([[1, 1j], [-1j, 1]])


def test_the_cap_on_sweeps():
    with pytest.raises(ef.ConvergenceError):
        takagi(ef.gallery.matrix("random", 8), method="jacobi", max_sweeps=1)
