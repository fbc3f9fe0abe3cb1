"""A unitary factor as LAPACK holds it."""

import numpy as np

from eigenforge import Array, Operator
from eigenforge_plugins.lapack.routines import call_with_workspace


class PackedReflectors(Operator):
    """diag(I, Q), where I has order `offset` and Q is packed as by a QR factorization."""

    def __init__(self, packed: Array, tau: Array, offset: int = 0) -> None:
        self.shape, self.dtype = (len(packed), len(packed)), packed.dtype
        self._packed, self._tau, self._offset = packed[offset:, : len(tau)], tau, offset

    def apply_to_rows(self, rows: Array, adjoint: bool = False) -> Array:
        if len(rows) and len(self._tau):
            how = "N" if not adjoint else "C" if self.dtype.kind == "c" else "T"
            part = rows[:, self._offset :]
            arguments = "L", how, self._packed, self._tau, part.T
            part[...] = call_with_workspace("ormqr", rows, *arguments)[0].T
        return rows

    def leading_columns(self, count: int) -> Array:
        q, offset = np.eye(self.shape[0], count, dtype=self.dtype, order="F"), self._offset
        if count > offset:
            part, tau = q[offset:, offset:], self._tau[: count - offset]
            part[:, : len(tau)] = self._packed[:, : len(tau)]
            part[...] = call_with_workspace("orgqr", q, part, tau, overwrite_a=True)[0]
        return q
