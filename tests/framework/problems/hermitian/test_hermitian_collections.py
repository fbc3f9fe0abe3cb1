"""Every Hermitian method on the public collections.

The residuals are measured here with sparse products, independently of `ef.accuracy`.
"""

import gzip

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse

import eigenforge as ef
from support import LIMIT, assert_close, eps, method_names, read_stcollection, shared_files


def is_hermitian(path):
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt") as file:
        return file.readline().lower().split()[-1] in ("symmetric", "hermitian")


HERMITIAN = [
    p for p in shared_files("matrixmarket/*") if p.values[0] is None or is_hermitian(p.values[0])
]


def norm(a):
    return abs(a).sum(axis=0).max()


def check_eigenpairs(result, sparse):
    w, v = result
    unit = len(w) * eps(v.dtype)
    residual = norm(sparse @ v - v * w) / norm(sparse) / unit
    gram = v.conj().T @ v
    gram[np.diag_indices_from(gram)] -= 1
    orthogonality = norm(gram) / unit
    print(f"residual {residual:.2f}, orthogonality {orthogonality:.2f}")  # Shown by pytest -rP.
    assert residual < LIMIT
    assert orthogonality < LIMIT


def own_methods(problem):
    """The baseline is the reference here."""
    return [name for name in method_names(problem) if name != "lapack"]


@pytest.mark.slow
@pytest.mark.parametrize("method", own_methods("eigh_tridiagonal"))
@pytest.mark.parametrize("path", shared_files("stcollection/[!B]*.dat") + shared_files("*/Ba*.dat"))
def test_tridiagonal_collection(path, method):
    d, e = read_stcollection(path)
    result = ef.eigh_tridiagonal(d, e, method=method)
    sparse = scipy.sparse.diags_array([e, d, e], offsets=[-1, 0, 1]).tocsr()
    check_eigenpairs(result, sparse)
    reference = scipy.linalg.eigvalsh_tridiagonal(d, e, lapack_driver="sterf")
    assert_close(result.eigenvalues, reference, d.size)
    assert_close(ef.eigvalsh_tridiagonal(d, e, method=method), reference, d.size)


@pytest.mark.parametrize("path", HERMITIAN)
def test_matrix_market(path):
    a = ef.read_matrix(path)
    sparse, reference = scipy.sparse.csr_array(a), np.linalg.eigvalsh(a)
    for method in ("cuppen", "tridiagonal-qr"):
        result = ef.eigh(a, method=method)
        check_eigenpairs(result, sparse)
        assert_close(result.eigenvalues, reference, len(a))
    assert_close(ef.eigvalsh(a), reference, len(a))
