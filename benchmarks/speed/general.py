"""The rows for general eigenvalues."""

import numpy as np
import scipy.linalg

import eigenforge as ef

from . import flops, mkl
from .race import Race, against_numpy, normals

RACES = [
    against_numpy("eig", 1000, 1.1, 2),
    Race(
        "`schur`, order 1000",
        "SciPy",
        1.1,
        2,
        normals((1000, 1000)),
        ef.schur,
        [scipy.linalg.schur],
        flops.schur(1000),
        mkl.schur,
    ),
    *(against_numpy("eigvals", n, 1.5, 2) for n in (1000, 2000)),
    Race(
        "`eig`, complex128, order 500",
        "NumPy",
        1.0,
        1.7,
        normals((500, 500), dtype="complex128"),
        ef.eig,
        [np.linalg.eig],
        flops.eig(500),
        mkl.eig,
    ),
    against_numpy("eig", 100, 0.9, 2),
]
