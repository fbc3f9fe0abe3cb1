"""The rows for sharing the cores: with NumPy's spinning threads, and among our own."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import eigenforge as ef
from eigenforge_dashboard._measuring.machine import blas_threads

from . import flops
from .hermitian import hermitian
from .race import Race, normals

_TURNS = 5
_LOOP_ORDER, _ORDER = 1000, 1500
_COUNTS = {
    "eigh": flops.eigh,
    "eigvalsh": flops.eigvalsh,
    "eig": flops.eig,
    "qr": lambda n: 2 * flops.qr(n, n),
}


def _loop(solve: Callable[[Any], Any], x: Any) -> None:
    """With no pause, so that each solve starts while the threads of a product still spin."""
    for _ in range(_TURNS):
        solve(x @ x.T)[1] @ x


def _between_products(name: str) -> Race:
    return Race(
        f"A loop of `x @ x.T`, `{name}` and a product, order {_LOOP_ORDER}",
        "NumPy",
        1.2,
        1.5,
        normals((_LOOP_ORDER, _LOOP_ORDER)),
        partial(_loop, getattr(ef, name)),
        [partial(_loop, getattr(np.linalg, name))],
        _TURNS * (3 * _LOOP_ORDER**3 + _COUNTS[name](_LOOP_ORDER)),
    )


def _on_threads(count: int, name: str, a: Any) -> Any:
    before = ef.get_num_threads()
    ef.set_num_threads(count)
    try:
        with blas_threads(min(count, before)):
            return getattr(ef, name)(a)
    finally:
        ef.set_num_threads(before)


def _threads(name: str, ours: int, peer: int, floor: float, aim: float) -> Race:
    return Race(
        f"`{name}`, order {_ORDER}, on {ours} threads",
        f"Ours on {peer}",
        floor,
        aim,
        partial(hermitian, _ORDER) if name.endswith("h") else normals((_ORDER, _ORDER)),
        partial(_on_threads, ours, name),
        [partial(_on_threads, peer, name)],
        _COUNTS[name](_ORDER),
    )


RACES = [
    *map(_between_products, ("eigh", "qr")),
    *(_threads(name, 2, 1, 1.7, 2) for name in _COUNTS),
    *(_threads(name, 32, 2, 0.67, 1) for name in _COUNTS),
]
