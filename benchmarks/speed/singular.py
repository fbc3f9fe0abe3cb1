"""The rows for the SVD and the Jacobi methods."""

from functools import partial

import numpy as np
from scipy.linalg.lapack import dgejsv

import eigenforge as ef

from . import flops, mkl
from .hermitian import hermitian
from .race import Race, against_numpy, normals

RACES = [
    against_numpy("svd", 1000, 0.9, 1.5),
    *(against_numpy("svdvals", n, 1.5, 2) for n in (1000, 2000)),
    Race(
        "`jacobi-one-sided`, order 1000",
        "dgejsv",
        2,
        5,
        normals((1000, 1000)),
        partial(ef.svd, method="jacobi-one-sided"),
        [dgejsv],
        flops.svd(1000),
        mkl.dgejsv,
    ),
    Race(
        "`jacobi-cyclic`, order 500",
        "NumPy `eigh`",
        0.07,
        0.2,
        partial(hermitian, 500),
        partial(ef.eigh, method="jacobi-cyclic"),
        [np.linalg.eigh],
        flops.eigh(500),
        mkl.eigh,
    ),
]
