"""LAPACK's QR, least squares, and Hessenberg and bidiagonal reductions."""

from typing import Any

import numpy as np

from eigenforge import Array, Operator
from eigenforge_plugins.lapack import routines, sizes
from eigenforge_plugins.lapack.conventions import Library
from eigenforge_plugins.lapack.operators import PackedReflectors


def qr(a: Array, *, mode: str, pivoting: bool, library: Library = routines) -> tuple[Any, ...]:
    name = "geqp3" if pivoting else "geqrf"
    sizes.require(name, library.integer_bits(), len(a), sizes.geqrf(a.shape[1]))
    a = np.asfortranarray(a)
    packed, *order, tau = library.geqp3(a) if pivoting else library.geqrf(a)
    r = np.array(packed[: len(tau)], order="C")
    return PackedReflectors(library, packed, tau), r, *(columns - 1 for columns in order)


def lstsq(
    a: Array, b: Array, *, rcond: float, library: Library = routines
) -> tuple[Array, int, Array]:
    (m, n), count = a.shape, b.shape[1]
    workspace = sizes.gelsd(m, n, count, a.dtype.kind == "c")
    sizes.require("gelsd", library.integer_bits(), m, n, workspace)
    padded = np.zeros((max(m, n), count), a.dtype, order="F")
    padded[:m] = b
    x, singular_values, rank = library.gelsd(a, padded, rcond)
    return x[:n], rank, singular_values


def hessenberg(a: Array, *, library: Library = routines) -> tuple[Array, Operator]:
    packed, tau = library.gehrd(a)
    return np.array(packed, order="C"), PackedReflectors(library, packed, tau, 1)


def bidiagonalize(
    a: Array, *, library: Library = routines
) -> tuple[Operator, Array, Array, Operator]:
    m, n = a.shape
    workspace = min(64, max(n, 1)) * (m + n)  # A block is no wider than the matrix.
    sizes.require("gebrd", library.integer_bits(), workspace)
    a = np.asfortranarray(a)
    d, e = np.empty((2, n), a.real.dtype)
    left, right = np.empty((2, n), a.dtype)
    work = np.empty(workspace, a.dtype)
    library.call_unwrapped("gebrd", a, m, n, a, m, d, e, left, right, work, len(work))
    # The right reflectors lie conjugated in the rows, so the adjoint holds them as QR would.
    v = PackedReflectors(library, a[:n].conj().T, right[:-1], 1)
    return PackedReflectors(library, a, left), d, e[:-1], v
