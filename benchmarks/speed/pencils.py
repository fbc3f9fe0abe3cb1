"""The rows for general pencils and ordered forms."""

import ctypes
from functools import partial
from typing import Any

import numpy as np
import scipy.linalg
from scipy.linalg import cython_lapack

import eigenforge as ef

from . import flops
from .race import Race, normal, normals


def ggev3(a: Any, b: Any) -> tuple[Any, ...]:
    """LAPACK's blocked driver, which SciPy links but does not wrap: alpha, beta, packed vectors."""
    library = ctypes.CDLL(cython_lapack.__file__)  # Its symbols include those of its libraries.
    routine = getattr(library, "scipy_dggev3_", None) or library.dggev3_
    n, (real, imaginary, beta) = len(a), np.zeros((3, len(a)))
    a, b, vectors = np.array(a, order="F"), np.array(b, order="F"), np.empty((n, n), order="F")

    def call(work: Any, size: int) -> None:
        order, status = np.array(n), np.array(0)  # Small enough to serve as 32 or 64 bits.
        pencil = order, a, order, b, order, real, imaginary, beta
        arrays = *pencil, vectors, order, vectors, order, work, np.array(size), status
        routine(b"N", b"V", *(ctypes.c_void_p(x.ctypes.data) for x in arrays), 1, 1)
        if status:
            raise np.linalg.LinAlgError(f"ggev3 failed with status {status}")

    call(best := np.zeros(1), -1)
    call(np.empty(int(best[0])), int(best[0]))
    return real + 1j * imaginary, beta, vectors


def _pencil(n: int) -> Any:
    return lambda: tuple(normal(2, n, n))


def _flops(n: int) -> float:
    """The QZ algorithm with Z; Q costs 16 n³ more."""
    return 50 * n**3


RACES = [
    Race(
        "`eig(a, b)`, order 500",
        "SciPy",
        2,
        4,
        _pencil(500),
        ef.eig,
        [scipy.linalg.eig],
        _flops(500),
    ),
    Race(
        "`qz`, order 500",
        "SciPy",
        2,
        4,
        _pencil(500),
        ef.qz,
        [scipy.linalg.qz],
        _flops(500) + 16 * 500**3,
    ),
    Race("`eig(a, b)`, order 1000", "dggev3", 1.1, 2, _pencil(1000), ef.eig, [ggev3], _flops(1000)),
    Race(
        '`schur`, `sort="lhp"`, order 1000',
        "SciPy",
        1.7,
        3,
        normals((1000, 1000)),
        partial(ef.schur, sort="lhp"),
        [partial(scipy.linalg.schur, sort="lhp")],
        flops.schur(1000),
    ),
]
