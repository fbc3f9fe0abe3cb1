"""A unitary factor as LAPACK holds it."""

from importlib import import_module

import numpy as np

from eigenforge import Array, Operator
from eigenforge_plugins.lapack import sizes
from eigenforge_plugins.lapack.conventions import Library


class PackedReflectors(Operator):
    """diag(I, Q), where I has order `offset` and Q is packed as by a QR factorization."""

    def __init__(self, library: Library, packed: Array, tau: Array, offset: int = 0) -> None:
        self.shape, self.dtype = (len(packed), len(packed)), packed.dtype
        # Its name is kept, because a module can be neither pickled nor copied.
        self._library = library.__name__
        self._packed, self._tau, self._offset = packed[offset:, : len(tau)], tau, offset

    def apply_to_rows(self, rows: Array, adjoint: bool = False) -> Array:
        if len(rows) and len(self._tau):
            how = "N" if not adjoint else "C" if self.dtype.kind == "c" else "T"
            library, part = import_module(self._library), rows[:, self._offset :]
            sizes.require("ormqr", library.integer_bits(), sizes.geqrf(len(rows)))
            part[...] = library.ormqr(how, self._packed, self._tau, part.T).T
        return rows

    def leading_columns(self, count: int) -> Array:
        q, offset = np.eye(self.shape[0], count, dtype=self.dtype, order="F"), self._offset
        if count > offset:
            part, tau = q[offset:, offset:], self._tau[: count - offset]
            part[:, : len(tau)] = self._packed[:, : len(tau)]
            part[...] = import_module(self._library).orgqr(part, tau)
        return q
