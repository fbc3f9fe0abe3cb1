"""One compiled call and one of LAPACK, which `make test-oldest` runs on the lower bounds."""

import numpy as np
import pytest

import eigenforge as ef
from support import assert_close, normal


@pytest.mark.parametrize("method", ["tridiagonal-qr", "lapack"])
def test_a_small_eigenproblem(method):
    a = normal((6, 6), "float64")
    assert_close(ef.eigvalsh(a + a.T, method=method), np.linalg.eigvalsh(a + a.T), 6)
