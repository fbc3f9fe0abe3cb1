"""The rows for small matrices, alone and in stacks."""

from functools import partial
from typing import Any

import numpy as np

import eigenforge as ef

from . import flops, mkl
from .race import Race, normal, normals

_COUNTS = {
    "eigh": flops.eigh,
    "svd": flops.svd,
    "eig": flops.eig,
    "qr": lambda n: 2 * flops.qr(n, n),
}


def _operand(name: str, *shape: int) -> tuple[Any]:
    a = normal(*shape)
    return (a + a.mT if name == "eigh" else a,)


def _alone(name: str, n: int) -> Race:
    return Race(
        f"`{name}`, order {n}",
        "NumPy",
        0.7,
        1.2,
        partial(_operand, name, n, n),
        getattr(ef, name),
        [getattr(np.linalg, name)],
        _COUNTS[name](n),
    )


def _stack(name: str, count: int, n: int, floor: float, aim: float) -> Race:
    return Race(
        f"`{name}`, stack of {count}, order {n}",
        "NumPy",
        floor,
        aim,
        partial(_operand, name, count, n, n),
        getattr(ef, name),
        [getattr(np.linalg, name)],
        count * _COUNTS[name](n),
        {"eigh": mkl.eigh, "svd": mkl.svd}.get(name),  # The others have no compiled loop.
    )


def _fits_by_qr(a: Any, b: Any) -> Any:
    """NumPy's `lstsq` takes no stacks."""
    q, r = np.linalg.qr(a)
    return np.linalg.solve(r, q.mT @ b)


RACES = [
    *(_alone(name, n) for name in _COUNTS for n in (3, 10)),
    _stack("eigh", 100_000, 3, 10, 25),
    _stack("eigh", 20_000, 8, 3, 6),
    _stack("eigh", 300, 32, 1.7, 3),
    _stack("svd", 100_000, 3, 8, 20),
    _stack("svd", 300, 32, 1.7, 3),
    _stack("eig", 20_000, 3, 2, 8),
    _stack("eig", 5000, 8, 1.5, 4),
    _stack("eig", 300, 32, 1.7, 3),
    _stack("qr", 20_000, 3, 3, 8),
    _stack("qr", 5000, 8, 2, 5),
    _stack("qr", 300, 32, 1.2, 3),
    Race(
        "`lstsq`, stack of 5000, 30×4",
        "NumPy `qr` and `solve`",
        1.5,
        5,
        normals((5000, 30, 4), (5000, 30, 1)),
        ef.lstsq,
        [_fits_by_qr],
        5000 * flops.lstsq(30, 4),
    ),
]
