"""The rows for Hermitian eigenvalues."""

from functools import partial
from typing import Any

import scipy.linalg
from scipy.linalg import lapack

import eigenforge as ef

from . import flops, mkl
from .race import Race, against_numpy, normal


def hermitian(n: int, dtype: str = "float64") -> tuple[Any]:
    a = normal(n, n, dtype=dtype)
    return (a + a.conj().T,)


def _tridiagonal(n: int) -> tuple[Any, ...]:
    return ef.tridiagonalize(*hermitian(n), method="lapack")[:2]


_numpy = partial(against_numpy, make=hermitian)


def _scipy(dtype: str) -> Race:
    work, peer = f"`eigh`, {dtype}, order 1000", partial(scipy.linalg.eigh, driver="evd")
    return Race(
        work,
        "SciPy `evd`",
        1.0,
        1.5,
        partial(hermitian, 1000, dtype),
        ef.eigh,
        [peer],
        flops.eigh(1000),
        mkl.eigh,
    )


def _solver(method: str, n: int, peer: str, floor: float, aim: float, count: float) -> Race:
    work, ours = f"`{method}`, tridiagonal, order {n}", partial(ef.eigh_tridiagonal, method=method)
    return Race(
        work,
        peer,
        floor,
        aim,
        partial(_tridiagonal, n),
        ours,
        [getattr(lapack, peer)],
        count,
        getattr(mkl, peer),
    )


RACES = [
    *(_numpy("eigh", n, 1.5, 2) for n in (4000, 2000, 1000)),
    _numpy("eigh", 100, 0.8, 1.5),
    _scipy("complex128"),
    _scipy("complex64"),
    _scipy("float32"),
    *(_numpy("eigvalsh", n, 1.5, 2.5) for n in (6000, 4000)),
    *(_numpy("eigvalsh", n, 1.5, 2) for n in (2000, 1000)),
    _solver("cuppen", 2000, "dstevd", 1.2, 1.7, flops.divide_and_conquer(2000)),
    _solver("tridiagonal-qr", 1000, "dstev", 5, 10, flops.tridiagonal_qr(1000)),
]
