"""The rows for indefinite problems."""

from functools import partial
from typing import Any

import numpy as np
import scipy.linalg
from scipy.linalg.lapack import dgejsv

import eigenforge as ef

from . import flops, mkl
from .hermitian import hermitian
from .race import Race, normal


def _factor(m: int, n: int) -> tuple[Any, Any]:
    return normal(m, n), np.sign(normal(m))


def _graded(n: int) -> tuple[Any]:
    """D B D, with B definite and well conditioned, and D shuffled over twelve decades."""
    g, d = normal(2 * n, n), np.random.default_rng(0).permutation(np.logspace(0, -12, n))
    return (g.T @ g * np.outer(d, d),)


def _downdate(n: int) -> tuple[Any, Any, Any]:
    """A factor, a row of it to remove, and the matrix that is left."""
    g = normal(2 * n, n)
    return scipy.linalg.cholesky(g.T @ g), g[0], g[1:].T @ g[1:]


def _jqr(m: int, n: int, floor: float, aim: float) -> Race:
    peers = [lambda g, j: scipy.linalg.qr(g, mode="r", pivoting=True)]
    work, ours = f"`jqr`, {m}×{n}, `r`", partial(ef.jqr, mode="r")
    return Race(
        work,
        "SciPy pivoted `qr`",
        floor,
        aim,
        partial(_factor, m, n),
        ours,
        peers,
        flops.qr(m, n),
        lambda g, j: mkl.qr(g, q=False, pivoting=True),
    )


RACES = [
    _jqr(2000, 1000, 0.9, 1.5),
    _jqr(100_000, 50, 1.5, 3),
    Race(
        "`eigh_factored`, 1000×500",
        "dgejsv",
        1.5,
        4,
        partial(_factor, 1000, 500),
        ef.eigh_factored,
        [lambda g, j: dgejsv(g, jobu=3)],
        flops.eigh_factored(1000, 500),
        lambda g, j: mkl.dgejsv(g, left="N"),
    ),
    Race(
        "`eigvalsh_factored` by `qd`, 1000×500",
        "`jacobi-hyperbolic`",
        2,
        4,
        partial(_factor, 1000, 500),
        partial(ef.eigvalsh_factored, method="qd"),
        [partial(ef.eigvalsh_factored, method="jacobi-hyperbolic")],
        flops.eigvalsh_factored(1000, 500),
    ),
    Race(
        "`eigh`, relative accuracy, order 1000",
        "NumPy",
        0.1,
        0.3,
        partial(hermitian, 1000),
        partial(ef.eigh, accuracy="relative"),
        [np.linalg.eigh],
        flops.eigh(1000),
        mkl.eigh,
    ),
    Race(
        "`eigh`, relative accuracy, graded, order 1000",
        "NumPy",
        0.1,
        0.3,
        partial(_graded, 1000),
        partial(ef.eigh, accuracy="relative"),
        [np.linalg.eigh],
        flops.eigh(1000),
        mkl.eigh,
    ),
    Race(
        "`cholesky_update`, order 2000, removing a row",
        "SciPy `cholesky`",
        5,
        15,
        partial(_downdate, 2000),
        lambda r, row, a: ef.cholesky_update(r, remove=row),
        [lambda r, row, a: scipy.linalg.cholesky(a)],
        flops.cholesky_update(2000),
        lambda r, row, a: mkl.cholesky(a),
    ),
]
