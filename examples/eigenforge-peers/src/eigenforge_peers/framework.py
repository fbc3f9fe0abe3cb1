"""The methods of any library whose `linalg` is like NumPy's."""

from collections.abc import Callable
from typing import Any

from eigenforge import Array


class Peer:
    """``call(name, a, **keywords)`` runs a function of its `linalg`, and gives NumPy arrays."""

    def __init__(self, call: Callable[..., tuple[Array, ...]]) -> None:
        self._call = call

    def eigh(self, a: Array, *, vectors: bool) -> tuple[Any, ...]:
        return self._call("eigh", a) if vectors else (*self._call("eigvalsh", a), None)

    def eig(self, a: Array, *, vectors: bool) -> tuple[Any, ...]:
        return self._call("eig", a) if vectors else (*self._call("eigvals", a), None)

    def svd(self, a: Array, *, vectors: bool) -> tuple[Any, ...]:
        if vectors:
            return self._call("svd", a, full_matrices=False)
        return (None, *self._call("svdvals", a), None)

    def qr(self, a: Array, *, mode: str) -> tuple[Any, ...]:
        factors = self._call("qr", a, mode=mode)
        return (None, factors[-1]) if mode == "r" else factors
