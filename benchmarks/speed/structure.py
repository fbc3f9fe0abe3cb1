"""The rows for matrices whose zeros save work: independent blocks, and triangles."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy.linalg

import eigenforge as ef

from . import flops, mkl
from .race import Race, normal

_BLOCKS, _BLOCK_ORDER = 20, 50
_ORDER = 1000


def _permuted_blocks(hermitian: bool) -> tuple[Any]:
    a = scipy.linalg.block_diag(*normal(_BLOCKS, _BLOCK_ORDER, _BLOCK_ORDER))
    order = np.random.default_rng(0).permutation(len(a))
    return ((a + a.T if hermitian else a)[np.ix_(order, order)],)


def _blocks(name: str) -> Race:
    return Race(
        f"`{name}`, {_BLOCKS} blocks of order {_BLOCK_ORDER}, permuted",
        "NumPy",
        8,
        25,
        partial(_permuted_blocks, name == "eigh"),
        getattr(ef, name),
        [getattr(np.linalg, name)],
        _BLOCKS * getattr(flops, name)(_BLOCK_ORDER),
        getattr(mkl, name),
    )


def _eig(form: str, part: Callable[[Any], Any], count: float) -> Race:
    return Race(
        f"`eig`, {form}, order {_ORDER}",
        "NumPy",
        1,
        3,
        lambda: (part(normal(_ORDER, _ORDER)),),
        ef.eig,
        [np.linalg.eig],
        count,
        mkl.eig,
    )


RACES = [
    *map(_blocks, ("eigh", "svd", "eig")),
    _eig("diagonal", lambda a: np.diag(a.diagonal()), 0),
    _eig("triangular", np.triu, _ORDER**3 / 3),
]
