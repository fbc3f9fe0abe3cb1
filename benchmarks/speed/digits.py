"""The rows for full accuracy and for error bounds."""

from functools import partial
from typing import Any

import numpy as np

import eigenforge as ef

from . import flops
from .hermitian import hermitian
from .race import Race

_full = partial(ef.eigh, accuracy="full")


def gaussian_kernel(n: int) -> tuple[Any]:
    t = np.linspace(0, 1, n)
    return (np.exp(-(np.subtract.outer(t, t) ** 2) / 0.02),)


def _flint(a: Any) -> Any:
    """Values and vectors at 128 bits, by its fastest algorithm, which proves nothing."""
    import flint

    with flint.ctx.workprec(128):
        return flint.acb_mat(a.tolist()).eig(right=True, algorithm="approx")


def _solved(n: int) -> tuple[Any, ...]:
    [a] = hermitian(n)
    return a, ef.eigh(a)


RACES = [
    Race(
        "`eigh`, full accuracy, order 1000",
        "NumPy",
        0.25,
        0.5,
        partial(hermitian, 1000),
        _full,
        [np.linalg.eigh],
        flops.eigh(1000),
    ),
    Race(
        "`eigh`, full accuracy, Gaussian kernel, order 1000",
        "NumPy",
        0.05,
        0.15,
        partial(gaussian_kernel, 1000),
        _full,
        [np.linalg.eigh],
        flops.eigh(1000),
    ),
    Race(
        "`eigh`, full accuracy, Gaussian kernel, order 100",
        "python-flint, 128 bits",
        100,
        1000,
        partial(gaussian_kernel, 100),
        _full,
        [_flint],
        flops.eigh(100),
        needs="flint",
    ),
    Race(
        "`error_bounds`, order 1000",
        "NumPy `eigh`",
        0.5,
        1.5,
        partial(_solved, 1000),
        lambda a, result: ef.error_bounds(result, a),
        [lambda a, result: np.linalg.eigh(a)],
        2 * 1000**3,
    ),
]
