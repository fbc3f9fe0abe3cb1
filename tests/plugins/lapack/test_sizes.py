"""Problems beyond LAPACK's integers, on arrays that take no memory, and 64-bit integers."""

import ctypes
import itertools
import tracemalloc

import numpy as np
import pytest

import eigenforge as ef
from eigenforge.kernels import abi
from eigenforge_plugins.lapack import (
    factorizations,
    hermitian,
    mkl_routines,
    routines,
    singular,
    sizes,
)
from eigenforge_plugins.lapack.operators import PackedReflectors
from support import DTYPES

needs_32_bits = pytest.mark.skipif(routines.integer_bits() != 32, reason="this SciPy is ILP64")
VECTORS, VALUES = {"vectors": True}, {"vectors": False}
TOO_LARGE = [
    ("syevd", hermitian.eigh, [(1, 32767, 32767)], VECTORS),
    ("syevd", hermitian.eigh, [(1, 47000, 47000)], VECTORS),  # The query wraps to a positive size.
    ("syevd", hermitian.eigh_update, [33000, (33000, 33000), 33000, ()], VECTORS),
    ("syevd", hermitian.eigh_factored, [(2, 33000), 2], VECTORS),
    ("syevd", hermitian.eigh_factored, [(2**32 + 2, 2), 2**32 + 2], VALUES),
    ("stevd", hermitian.eigh_tridiagonal, [46340, 46339], VECTORS),
    ("gesdd", singular.svd, [(1, 26755, 26755)], VECTORS),
    ("gesdd", singular.svd, [(1, 50000, 23171)], VECTORS),
    ("gesdd", singular.svd, [(1, 2**31, 1)], VALUES),
    ("bdsdc", singular.svd_bidiagonal, [26755, 26754], VECTORS),
    ("geqrf", factorizations.qr, [(2**31, 1)], {"mode": "r", "pivoting": False}),
    ("geqp3", factorizations.qr, [(2, 2**26)], {"mode": "r", "pivoting": True}),
    ("gelsd", factorizations.lstsq, [(2**31, 1), (2**31, 1)], {"rcond": 0}),
    ("gelsd", factorizations.lstsq, [(999, 999), (999, 2**22)], {"rcond": 0}),
    ("gebrd", factorizations.bidiagonalize, [(2**25, 64)], {}),
]


def hollow(shape):
    return np.broadcast_to(1.0, shape)


@pytest.mark.parametrize("library", [pytest.param(routines, marks=needs_32_bits), mkl_routines])
@pytest.mark.parametrize(("name", "driver", "shapes", "options"), TOO_LARGE)
def test_too_large_a_problem_is_refused_before_allocating(name, driver, shapes, options, library):
    tracemalloc.start()
    try:
        with pytest.raises(ef.MethodError, match=f"too large for LAPACK's {name}.*32-bit"):
            driver(*map(hollow, shapes), **options, library=library)
        assert tracemalloc.get_traced_memory()[1] < 10**6
    finally:
        tracemalloc.stop()


@needs_32_bits
def test_the_refusal_reaches_the_user():
    with pytest.raises(ef.MethodError, match="too large for LAPACK's stevd"):
        ef.eigh_tridiagonal(np.ones(50000), np.ones(49999), method="lapack")


@needs_32_bits
def test_an_operator_refuses_too_many_vectors():
    q = PackedReflectors(routines, np.eye(2), np.ones(1))
    with pytest.raises(ef.MethodError, match="ormqr"):
        q.apply_to_rows(hollow((2**26, 2)))


@needs_32_bits
def test_no_integer_is_cut_short_on_its_way(monkeypatch):
    a = np.ones(1)
    with pytest.raises(ef.MethodError, match="4,294,967,297"):
        routines.call_unwrapped("gebrd", a, 2**32 + 1, 1, a, 1, a, a, a, a, a, 1)
    with pytest.raises(ef.MethodError, match="4,294,967,297"):
        mkl_routines.call("geqrf", a, 2**32 + 1, 1, a, 1, a)
    monkeypatch.setattr(routines, "call", lambda *_, **__: [np.array([-(2.0**31)])])
    with pytest.raises(ef.MethodError, match="2,147,483,648"):
        routines.call_with_workspace("geqrf", a, a)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("n", [1, 2, 30, 700, 9000])
def test_the_bounds_cover_what_lapack_asks_for(dtype, n):
    like = np.empty(0, dtype)
    is_complex = like.dtype.kind == "c"

    def asked(name, *arguments, **keywords):
        lengths = routines.call(f"{name}_lwork", like, *arguments, **keywords)
        return max(x.real for x in lengths) * (1 + 1e-6)

    for vectors in (True, False):
        assert asked("syevd", n, compute_v=vectors, lower=True) + 64 * n <= sizes.syevd(n, vectors)
    for m in (n, 3 * n // 2, 11 * n // 6, 2 * n, 9 * n):
        assert asked("geqrf", n, m) <= sizes.geqrf(m)
        for vectors in (True, False):
            wanted = asked("gesdd", m, n, compute_uv=vectors, full_matrices=False)
            assert wanted <= sizes.gesdd(m, n, vectors, is_complex)
        for shape, count in itertools.product([(m, n), (n, m)], [1, 5000]):
            assert asked("gelsd", *shape, count, 0.0) <= sizes.gelsd(*shape, count, is_complex)


def test_what_fits_is_let_through():
    sizes.require("any", 32, sizes.syevd(32700, True), sizes.syevd(10**6, False), 2**31 - 1)
    sizes.require("any", 32, sizes.stevd(46338, True), sizes.bdsdc(26754, True))
    sizes.require("any", 32, sizes.gesdd(26700, 26700, True, False))
    sizes.require("any", 32, sizes.gesdd(10**9, 2, False, True), sizes.gelsd(10**9, 2, 1, True))
    sizes.require("any", 64, sizes.syevd(10**6, True))


def test_an_ilp64_scipy_is_given_64_bit_integers(monkeypatch):
    seen = []

    @ctypes.CFUNCTYPE(None, *[ctypes.POINTER(ctypes.c_int64)] * 3)
    def routine(n, pivots, status):
        seen.extend([n[0], pivots[0], pivots[1], status[0]])
        pivots[0], pivots[1] = 7, 8

    make = ctypes.PYFUNCTYPE(ctypes.py_object, *[ctypes.c_void_p] * 3)
    capsule = make(("PyCapsule_New", ctypes.pythonapi))(routine, None, None)
    monkeypatch.setitem(routines.cython_lapack.__pyx_capi__, "dfake", capsule)
    monkeypatch.setattr(abi, "integer_bits", lambda: 64)
    pivots = np.array([-1, 2], np.intc)
    routines.call_unwrapped("fake", np.empty(0), 2**32 + 1, pivots)
    assert seen == [2**32 + 1, -1, 2, 0]
    assert pivots.tolist() == [7, 8]
