"""The rows for general eigenvalues."""

import numpy as np
import scipy.linalg

import eigenforge as ef

from . import flops, mkl
from .race import Race, normals

RACES = [
    Race(
        "`eig`, order 1000",
        "NumPy",
        1.1,
        2,
        normals((1000, 1000)),
        ef.eig,
        [np.linalg.eig],
        flops.eig(1000),
        mkl.eig,
    ),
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
    *(
        Race(
            f"`eigvals`, order {n}",
            "NumPy",
            1.5,
            2,
            normals((n, n)),
            ef.eigvals,
            [np.linalg.eigvals],
            flops.eigvals(n),
            mkl.eigvals,
        )
        for n in (1000, 2000)
    ),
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
    Race(
        "`eig`, order 100",
        "NumPy",
        0.9,
        2,
        normals((100, 100)),
        ef.eig,
        [np.linalg.eig],
        flops.eig(100),
        mkl.eig,
    ),
]
