"""The rows for Hermitian-definite pencils and for parts of a spectrum."""

from functools import partial
from typing import Any

import numpy as np
import scipy.linalg

import eigenforge as ef

from . import flops, mkl
from .hermitian import hermitian
from .race import Race, normal, normals


def _pencil(n: int) -> tuple[Any, ...]:
    g = normal(n, n + 1)
    return *hermitian(n), g @ g.T / n + np.eye(n)


def _with_b(n: int) -> Race:
    # The factorization, the congruence and the back-substitution.
    count = flops.eigh(n) + (1 / 3 + 1 + 1) * n**3
    work, in_mkl = f"`eigh` with `b`, order {n}", partial(ef.eigh, method="mkl")
    return Race(
        work, "SciPy", 1.3, 2, partial(_pencil, n), ef.eigh, [scipy.linalg.eigh], count, in_mkl
    )


_LARGEST_PAIRS = {"subset_by_index": (1980, 1999)}
_LOWEST_PAIRS = {"select": "i", "select_range": (0, 9)}

RACES = [
    _with_b(2000),
    _with_b(200),
    Race(
        "`eigh`, the 20 largest pairs of order 2000",
        "SciPy",
        1.2,
        2,
        partial(hermitian, 2000),
        partial(ef.eigh, **_LARGEST_PAIRS),
        [partial(scipy.linalg.eigh, **_LARGEST_PAIRS)],
        flops.eigvalsh(2000),
        partial(ef.eigh, method="mkl", **_LARGEST_PAIRS),
    ),
    Race(
        "`eigh_tridiagonal`, 10 pairs of order 10000",
        "SciPy",
        1.5,
        4,
        normals((10_000,), (9_999,)),
        partial(ef.eigh_tridiagonal, **_LOWEST_PAIRS),
        [partial(scipy.linalg.eigh_tridiagonal, **_LOWEST_PAIRS)],
        10 * 53 * 3 * 10_000,  # A Sturm count for each bit of each value.
        partial(ef.eigh_tridiagonal, method="mkl", **_LOWEST_PAIRS),
    ),
    Race(
        "`svd`, the 20 largest triples of order 2000",
        "NumPy, thin",
        2.5,
        5,
        normals((2000, 2000)),
        partial(ef.svd, subset_by_index=(0, 19)),
        [partial(np.linalg.svd, full_matrices=False)],
        flops.svdvals(2000),
        mkl.svd,
    ),
]
