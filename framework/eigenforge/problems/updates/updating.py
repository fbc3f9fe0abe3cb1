"""The method of a streaming fit, with what it returns checked."""

from typing import Any, NamedTuple

import numpy as np

from eigenforge._errors import MethodError
from eigenforge._info import Info
from eigenforge._types import Array
from eigenforge.conventions import outputs
from eigenforge.conventions.rectangular_passes import make_diagonal_positive
from eigenforge.plugin.declarations import Method

# Rows × entries of the triangle in one call, so that Ctrl-C is prompt; and the fewest rows.
_CALL_WORK, _LEAST_ROWS = 10**9, 64


class Updater(NamedTuple):
    """It changes a triangle [R c] and the residual norms in place, and leaves the rows alone."""

    method: Method
    settings: dict[str, Any]
    info: Info

    def add(self, triangle: Array, residual_norms: Array, rows: Array) -> None:
        if not self._change(triangle, residual_norms, rows, remove=False):
            raise MethodError(f"method {self.method.name!r} did not return True for added rows")

    def remove(self, triangle: Array, residual_norms: Array, rows: Array) -> bool:
        """False if the method declines, which may leave the work half done."""
        return self._change(triangle, residual_norms, rows, remove=True)

    def _change(self, triangle: Array, residual_norms: Array, rows: Array, remove: bool) -> bool:
        n, step = len(triangle), max(_CALL_WORK // triangle.size, _LEAST_ROWS)
        keywords = {"remove": remove, **self.settings}
        for top in range(0, len(rows), step):
            arguments = triangle, residual_norms, rows[top : top + step]
            if not self.method._run(self.info, arguments, keywords):
                return False
            finite = make_diagonal_positive(triangle, 0, n, np.empty(n, triangle.dtype))
            if not (finite and np.isfinite(residual_norms).all()):
                raise outputs.not_finite(self.method.name, "the triangle or the residual norms")
        return True
