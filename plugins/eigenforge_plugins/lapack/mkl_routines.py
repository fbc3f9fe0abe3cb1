"""The functions of `routines`, through MKL's C interface, which finds its own workspace."""

import ctypes
from typing import Any

import numpy as np

from eigenforge import Array
from eigenforge_plugins.lapack import sizes
from eigenforge_plugins.lapack.conventions import call_fortran, check, full_name
from eigenforge_plugins.lapack.mkl_runtime import load, threaded

METHOD = "mkl"
COLUMN_MAJOR = 102
_PLAIN, _ADJOINT = 111, 113
_NO_MEMORY = -1010


def integer_bits() -> int:
    """`load` selects this interface, whatever SciPy's is."""
    return 32


def _for_c(argument: Any) -> Any:
    if isinstance(argument, np.ndarray):
        return ctypes.c_void_p(argument.ctypes.data)
    if isinstance(argument, np.floating):
        return np.ctypeslib.as_ctypes_type(argument.dtype)(float(argument))
    return ord(argument) if isinstance(argument, str) else argument


def _run(symbol: str, *arguments: Any) -> int:
    # ctypes would cut an integer short without a word.
    sizes.require(symbol, integer_bits(), 0, *(x for x in arguments if isinstance(x, int)))
    return threaded(getattr(load(), symbol), COLUMN_MAJOR, *map(_for_c, arguments))


def call(name: str, like: Array, *arguments: Any) -> None:
    """Call a routine on Fortran-ordered arrays, integers, letters and NumPy floats."""
    status = _run(f"LAPACKE_{full_name(name, like)}", *arguments)
    if status == _NO_MEMORY:
        raise MemoryError(f"MKL's {name} could not allocate its workspace")
    check(name, status)


def call_unwrapped(name: str, like: Array, *arguments: Array | int) -> None:
    address = ctypes.cast(getattr(load(), full_name(name, like)), ctypes.c_void_p).value
    threaded(call_fortran, name, address, arguments, integer_bits())


def _copy(a: Array) -> Array:
    return np.array(a, order="F")


def _stride(a: Array) -> int:
    """The leading dimension, which LAPACK wants positive even for an empty matrix."""
    return max(1, len(a))


def _square(like: Array, wanted: bool) -> Array:
    """Room for vectors, or a placeholder."""
    order = len(like) if wanted else 1
    return np.empty((order, order), like.dtype, order="F")


def _job(vectors: bool) -> str:
    return "V" if vectors else "N"


def _gemm(how_a: int, how_b: int, depth: int, a: Array, b: Array, c: Array) -> Array:
    a, b, c = map(np.asfortranarray, (a, b, c))
    # CBLAS takes a real scalar by value and a complex one by reference.
    one = np.ones(1, c.dtype) if c.dtype.kind == "c" else c.dtype.type(1)
    matrices = a, _stride(a), b, _stride(b), one, c, _stride(c)
    _run(f"cblas_{full_name('gemm', c)}", how_a, how_b, *c.shape, depth, one, *matrices)
    return c


def add_outer(c: Array, a: Array, b: Array) -> Array:
    dtype = a.dtype
    return _gemm(_PLAIN, _ADJOINT, a.shape[1], a, np.asarray(b, dtype), np.asarray(c, dtype))


def inner(a: Array, b: Array) -> Array:
    c = np.zeros((a.shape[1], b.shape[1]), a.dtype, order="F")
    return _gemm(_ADJOINT, _PLAIN, len(a), a, np.asarray(b, a.dtype), c)


def syevd(a: Array, vectors: bool) -> list[Array]:
    a, w = np.asfortranarray(a), np.empty(len(a), a.real.dtype)
    call("syevd", a, _job(vectors), "L", len(a), a, _stride(a), w)
    return [w, a]


def stevd(d: Array, e: Array, vectors: bool) -> list[Array]:
    w, v = d.copy(), _square(d, vectors)
    call("stevd", d, _job(vectors), len(d), w, e.copy(), v, _stride(v))
    return [w, v]


def sytrd(a: Array) -> list[Array]:
    a, n = np.asfortranarray(a), len(a)
    (d, e), tau = np.empty((2, n), a.real.dtype), np.empty(n, a.dtype)
    call("sytrd", a, "L", n, a, _stride(a), d, e, tau)
    return [a, d, e[:-1], tau[:-1]]


def geqrf(a: Array) -> list[Array]:
    a, tau = np.asfortranarray(a), np.empty(min(a.shape), a.dtype)
    call("geqrf", a, *a.shape, a, _stride(a), tau)
    return [a, tau]


def geqp3(a: Array) -> list[Array]:
    a, tau = np.asfortranarray(a), np.empty(min(a.shape), a.dtype)
    columns = np.zeros(a.shape[1], np.intc)
    call("geqp3", a, *a.shape, a, _stride(a), columns, tau)
    return [a, columns, tau]


def ormqr(how: str, packed: Array, tau: Array, c: Array) -> Array:
    packed, tau, c = np.asfortranarray(packed, c.dtype), tau.astype(c.dtype), _copy(c)
    call("ormqr", c, "L", how, *c.shape, len(tau), packed, _stride(packed), tau, c, _stride(c))
    return c


def orgqr(packed: Array, tau: Array) -> Array:
    q = np.asfortranarray(packed)
    call("orgqr", q, *q.shape, len(tau), q, _stride(q), tau)
    return q


def gelsd(a: Array, b: Array, rcond: float) -> list[Any]:
    a, x = _copy(a), np.array(b, a.dtype, order="F")
    s, rank = np.empty(min(a.shape), a.real.dtype), np.zeros(1, np.intc)
    cutoff = s.dtype.type(rcond)
    call("gelsd", a, *a.shape, x.shape[1], a, _stride(a), x, _stride(x), s, cutoff, rank)
    return [x, s, int(rank[0])]


def gehrd(a: Array) -> list[Array]:
    a, n, tau = _copy(a), len(a), np.zeros(len(a), a.dtype)
    call("gehrd", a, n, 1, n, a, _stride(a), tau)
    return [a, tau[:-1]]


def gebal(a: Array) -> Array:
    (low, high), scales = np.zeros((2, 1), np.intc), np.empty(len(a), a.real.dtype)
    call("gebal", a, "B", len(a), _copy(a), _stride(a), low, high, scales)
    return scales[low[0] - 1 : high[0]]


def _eigenvalue_parts(a: Array) -> Array:
    return np.empty((1 if a.dtype.kind == "c" else 2, len(a)), a.dtype)


def geev(a: Array, vectors: bool) -> list[Array]:
    parts, v = _eigenvalue_parts(a), _square(a, vectors)
    call("geev", a, "N", _job(vectors), len(a), _copy(a), _stride(a), *parts, v, 1, v, _stride(v))
    return [*parts, v]


def gees(a: Array, vectors: bool) -> tuple[Array, Array]:
    t, z, selected = _copy(a), _square(a, vectors), np.zeros(1, np.intc)
    outputs = selected, *_eigenvalue_parts(a), z, _stride(z)
    call("gees", a, _job(vectors), "N", None, len(a), t, _stride(t), *outputs)
    return t, z


def ggev(a: Array, b: Array, vectors: bool) -> list[Array]:
    parts, v = [*_eigenvalue_parts(a), np.empty(len(a), a.dtype)], _square(a, vectors)
    pencil = len(a), _copy(a), _stride(a), _copy(b), _stride(b)
    call("ggev", a, "N", _job(vectors), *pencil, *parts, v, 1, v, _stride(v))
    return [*parts, v]


def gges(a: Array, b: Array, left: bool, right: bool) -> list[Array]:
    s, t, q, z = _copy(a), _copy(b), _square(a, left), _square(a, right)
    values = np.zeros(1, np.intc), *_eigenvalue_parts(a), np.empty(len(a), a.dtype)
    matrices = s, _stride(s), t, _stride(t), *values, q, _stride(q), z, _stride(z)
    call("gges", a, _job(left), _job(right), "N", None, len(a), *matrices)
    return [s, t, q, z]


def _svd(name: str, jobs: str, a: Array, *spare: Array) -> list[Array]:
    (m, n), k = a.shape, min(a.shape)
    shapes = [(1, 1), (1, 1)] if "N" in jobs else [(m, k), (k, n)]
    u, vh = (np.empty(shape, a.dtype, order="F") for shape in shapes)
    s = np.empty(k, a.real.dtype)
    call(name, a, *jobs, m, n, _copy(a), _stride(a), s, u, _stride(u), vh, _stride(vh), *spare)
    return [u, s, vh]


def gesdd(a: Array, vectors: bool) -> list[Array]:
    return _svd("gesdd", "S" if vectors else "N", a)


def gesvd(a: Array, vectors: bool) -> list[Array]:
    return _svd("gesvd", "SS" if vectors else "NN", a, np.empty(min(a.shape), a.real.dtype))
