"""The rows for the SVD, the Jacobi methods and stacks."""

from functools import partial
from typing import Any

import numpy as np
from scipy.linalg.lapack import dgejsv

import eigenforge as ef

from . import flops, mkl
from .hermitian import hermitian
from .race import Race, normal, normals


def _hermitian_stack(count: int, n: int) -> tuple[Any]:
    a = normal(count, n, n)
    return (a + a.mT,)


RACES = [
    Race(
        "`eigh`, stack of 100000, order 3",
        "NumPy",
        10,
        25,
        partial(_hermitian_stack, 100_000, 3),
        ef.eigh,
        [np.linalg.eigh],
        100_000 * flops.eigh(3),
        mkl.eigh,
    ),
    Race(
        "`svd`, stack of 100000, order 3",
        "NumPy",
        8,
        20,
        normals((100_000, 3, 3)),
        ef.svd,
        [np.linalg.svd],
        100_000 * flops.svd(3),
        mkl.svd,
    ),
    Race(
        "`eigh`, stack of 20000, order 8",
        "NumPy",
        3,
        6,
        partial(_hermitian_stack, 20_000, 8),
        ef.eigh,
        [np.linalg.eigh],
        20_000 * flops.eigh(8),
        mkl.eigh,
    ),
    Race(
        "`svd`, order 1000",
        "NumPy",
        0.9,
        1.5,
        normals((1000, 1000)),
        ef.svd,
        [np.linalg.svd],
        flops.svd(1000),
        mkl.svd,
    ),
    Race(
        "`svdvals`, order 1000",
        "NumPy",
        1.0,
        1.5,
        normals((1000, 1000)),
        ef.svdvals,
        [np.linalg.svdvals],
        flops.svdvals(1000),
        mkl.svdvals,
    ),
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
