"""Rows of docs/differences.md that no example of that page shows."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse

import eigenforge as ef


def test_the_dtype_of_pivots():
    a = [[1.0, 3.0], [2.0, 4.0]]
    assert ef.qr(a, pivoting=True).P.dtype == np.intp
    assert scipy.linalg.qr(a, pivoting=True)[2].dtype == np.int32


@pytest.mark.parametrize("call", ["eigh", "eig", "svd", "qr"])
def test_only_we_take_a_sparse_matrix(call):
    dense = np.array([[2.0, 1.0], [1.0, 3.0]])
    sparse = scipy.sparse.csr_array(dense)
    for found, expected in zip(getattr(ef, call)(sparse), getattr(ef, call)(dense), strict=True):
        assert type(found) is np.ndarray and np.allclose(found, expected)
    with pytest.raises(np.linalg.LinAlgError):
        getattr(np.linalg, call)(sparse)
    with pytest.raises(ValueError):
        getattr(scipy.linalg, call)(sparse)
