"""LAPACK's routines through SciPy, with their best workspace and their status checked.

A routine that says "in place" may overwrite its matrix. Hermitian ones read the lower triangle.
"""

import functools
from typing import Any

import numpy as np
from scipy.linalg import cython_lapack, get_blas_funcs, get_lapack_funcs

from eigenforge import Array
from eigenforge.kernels import abi
from eigenforge_plugins.lapack import sizes
from eigenforge_plugins.lapack.conventions import call_fortran, check, full_name, variant

METHOD = "lapack"
# A workspace size comes back as a float, which single precision may have rounded down.
_ROUND_UP = 1 + 1e-6


@functools.cache
def integer_bits() -> int:
    """SciPy's wrappers and its bare routines can differ in this; the narrower sets the limit."""
    return min(8 * int(routine("geqrf", np.empty(0)).int_dtype.itemsize), abi.integer_bits())


def routine(name: str, like: Array) -> Any:
    """The routine for the dtype of `like`, given by its real name without the type letter."""
    return get_lapack_funcs(variant(name, like), (like,))


def call(name: str, like: Array, *arguments: Any, **keywords: Any) -> list[Any]:
    """The outputs of a routine, without its status."""
    *outputs, status = routine(name, like)(*arguments, **keywords)
    check(name, status)
    return outputs


def call_with_workspace(name: str, like: Array, *arguments: Any, **keywords: Any) -> list[Any]:
    """Like `call`, for a routine that answers a workspace query; the workspace is dropped too."""
    size = int(call(name, like, *arguments, lwork=-1, **keywords)[-1][0].real)
    bits = integer_bits()
    sizes.require(name, bits, size % 2**bits if size < 0 else size)  # Negative, it has wrapped.
    return call(name, like, *arguments, lwork=max(1, size), **keywords)[:-1]


def call_unwrapped(name: str, like: Array, *arguments: Array | int) -> None:
    """Call a routine that SciPy has no Python wrapper for, on Fortran-ordered arrays."""
    address = abi.exported_address(cython_lapack, full_name(name, like))
    call_fortran(name, address, arguments, abi.integer_bits())


def add_outer(c: Array, a: Array, b: Array) -> Array:
    """c + a bᴴ, in place."""
    return get_blas_funcs("gemm", (a,))(1, a, b, 1, c, trans_b=2, overwrite_c=True)


def inner(a: Array, b: Array) -> Array:
    """aᴴ b."""
    return get_blas_funcs("gemm", (a,))(1, a, b, trans_a=2)


def syevd(a: Array, vectors: bool) -> list[Array]:
    """w and v, in place."""
    # With the default, minimal workspace LAPACK would fall back on unblocked code.
    size = call("syevd_lwork", a, len(a), compute_v=vectors, lower=True)[0]
    lwork = int(size.real * _ROUND_UP) + 64 * len(a)
    return call("syevd", a, a, compute_v=vectors, lower=True, lwork=lwork, overwrite_a=True)


def stevd(d: Array, e: Array, vectors: bool) -> list[Array]:
    """w and v."""
    return call("stevd", d, d, e, compute_v=vectors)


def sytrd(a: Array) -> list[Array]:
    """The packed reflectors, d, e and tau, in place."""
    lwork = int(call("sytrd_lwork", a, len(a), lower=True)[0].real)
    return call("sytrd", a, a, lower=True, lwork=lwork, overwrite_a=True)


def geqrf(a: Array) -> list[Array]:
    """The packed factors and tau, in place."""
    return call_with_workspace("geqrf", a, a, overwrite_a=True)


def geqp3(a: Array) -> list[Array]:
    """The packed factors, the columns counted from 1, and tau, in place."""
    return call_with_workspace("geqp3", a, a, overwrite_a=True)


def ormqr(how: str, packed: Array, tau: Array, c: Array) -> Array:
    """Q c, or with `how` "T" or "C" the adjoint's product."""
    return call_with_workspace("ormqr", c, "L", how, packed, tau, c)[0]


def orgqr(packed: Array, tau: Array) -> Array:
    """The leading columns of Q, in place."""
    return call_with_workspace("orgqr", packed, packed, tau, overwrite_a=True)[0]


def gelsd(a: Array, b: Array, rcond: float) -> list[Any]:
    """x, the singular values and the rank. b and x have as many rows as a's longer side."""
    lengths = call("gelsd_lwork", a, *a.shape, b.shape[1], rcond)
    return call("gelsd", a, a, b, *(int(size.real * _ROUND_UP) for size in lengths), cond=rcond)


def gehrd(a: Array) -> list[Array]:
    """The packed form and tau."""
    lwork = max(len(a), int(call("gehrd_lwork", a, len(a))[0].real))
    return call("gehrd", a, a, lwork=lwork)


def gebal(a: Array) -> Array:
    """The factors by which balancing would scale."""
    _, low, high, scales = call("gebal", a, a, scale=True, permute=True)
    return scales[low : high + 1]


def geev(a: Array, vectors: bool) -> list[Array]:
    """w, in two parts if a is real, and the right vectors."""
    lwork = int(call("geev_lwork", a, len(a), compute_vl=0, compute_vr=vectors)[0].real)
    *parts, _, v = call("geev", a, a, compute_vl=0, compute_vr=vectors, lwork=lwork + len(a))
    return [*parts, v]


def gees(a: Array, vectors: bool) -> tuple[Array, Array]:
    """T and Z."""
    t, *_, z = call_with_workspace("gees", a, lambda *_: None, a, compute_v=vectors)
    return t, z


def ggev(a: Array, b: Array, vectors: bool) -> list[Array]:
    """alpha, in two parts if the pencil is real, beta and the right vectors."""
    *parts, _, v = call_with_workspace("ggev", a, a, b, compute_vl=0, compute_vr=vectors)
    return [*parts, v]


def gges(a: Array, b: Array, left: bool, right: bool) -> list[Array]:
    """AA, BB, Q and Z."""
    found = call_with_workspace("gges", a, lambda *_: None, a, b, jobvsl=left, jobvsr=right)
    return found[:2] + found[-2:]


@functools.lru_cache(maxsize=1)  # The matrices of a stack ask in turn.
def _gesdd_workspace(dtype: np.dtype[Any], m: int, n: int, vectors: bool) -> int:
    size = call("gesdd_lwork", np.empty(0, dtype), m, n, compute_uv=vectors, full_matrices=False)
    return int(size[0].real * _ROUND_UP)


def gesdd(a: Array, vectors: bool) -> list[Array]:
    """The thin U, s and Vᴴ, by divide and conquer."""
    lwork = _gesdd_workspace(a.dtype, *a.shape, vectors)
    return call("gesdd", a, a, compute_uv=vectors, full_matrices=False, lwork=lwork)


def gesvd(a: Array, vectors: bool) -> list[Array]:
    """The same, by implicit QR."""
    return call("gesvd", a, a, compute_uv=vectors, full_matrices=False)
