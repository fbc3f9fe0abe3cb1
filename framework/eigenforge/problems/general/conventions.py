"""The conventions of general eigenproblems: the order, the signs, and real or complex output."""

import sys
from typing import TYPE_CHECKING, Any

import numpy as np

from eigenforge._errors import MethodError
from eigenforge._lazy import LazyModule
from eigenforge._types import Array
from eigenforge.conventions import inputs, outputs, rectangular
from eigenforge.plugin.declarations import Option

if TYPE_CHECKING:
    from eigenforge.conventions import passes
else:
    passes = LazyModule("eigenforge.conventions.passes")

_OUTPUT = Option("real", choices=("real", "complex", "r", "c"))


def in_output_dtype(a: Array, output: str) -> Array:
    """The matrix, made complex if the `output` of a Schur form asks for that."""
    _OUTPUT.check("output", output)
    return a.astype(inputs.COMPLEX_OF[a.dtype], copy=False) if output.startswith("c") else a


def stacked(found: list[list[Any]], stack: list[int]) -> list[Any]:
    """The parts of the results for each matrix, as stacks. A part may be None in all."""
    parts = [None if part[0] is None else np.stack(part) for part in zip(*found, strict=True)]
    return [None if p is None else p.reshape(*stack, *p.shape[1:]) for p in parts]


def eigenpairs(
    method: str, returned: Any, n: int, dtype: np.dtype[Any], vectors: bool
) -> tuple[Array, Array | None, None]:
    """What an `eig` solver returned, as complex values and rows."""
    w, v = outputs.unpack(method, returned, "eigenvalues", "eigenvectors")
    dtype = np.result_type(dtype, np.complex64)
    rows = outputs.array(method, "eigenvectors", v, (n, n), dtype, True) if vectors else None
    return outputs.finite_array(method, "eigenvalues", w, (n,), dtype), rows, None


def arranged(method: str, rows: Array, order: Array) -> Array:
    """Unit columns in the given order, with their signs fixed."""
    vectors = np.empty_like(rows)

    def arrange(tile: slice) -> None:
        chosen = rows[order[tile]]
        if not passes.arrange(chosen, np.arange(len(chosen)), vectors[tile]):
            raise MethodError(
                f"method {method!r} returned NaN, infinity or zero for an eigenvector"
            )

    rectangular.passes.in_tiles(arrange, vectors)
    return vectors.T


def finish(
    method: str, w: Array, right: Array | None, left: Array | None, dtype: Any, exponent: int
) -> list[Any]:
    """The eigenvalues, the right and the left vectors, as the caller gets them."""
    order = np.empty(len(w), np.int64)
    any_complex = passes.order_eigenvalues(w, dtype.kind == "f", order)
    values = outputs.unscaled("the eigenvalues", w[order], exponent) if exponent else w[order]
    parts = [values, *[x if x is None else arranged(method, x, order) for x in (right, left)]]
    if dtype.kind == "f" and not any_complex:
        return [x.real.copy() if x is not None and x.dtype.kind == "c" else x for x in parts]
    return parts


def load_operator(a: Any) -> tuple[Any, np.dtype[Any], int]:
    """Something with a shape, a dtype and ``@``, scaled if its entries can be seen."""
    sparse, exponent = sys.modules.get("scipy.sparse"), 0
    if sparse is not None and sparse.issparse(a):
        a = sparse.coo_array(a, copy=True)
        a.data = inputs.as_array("a", a.data)
        if (bad := np.flatnonzero(~np.isfinite(a.data))).size:
            position = ", ".join(str(index[bad[0]]) for index in a.coords)
            raise ValueError(f"a[{position}] is NaN or infinite; every entry must be finite")
        exponent = inputs.safe_exponent(inputs.largest_part(a.data), a.dtype)
        a.data = inputs.times_power_of_two(a.data, -exponent)
        a = a.tocsr()
    elif not hasattr(a, "matvec"):
        a = inputs.square("a", a, stacks=False)
        if a.size:
            a, exponent = rectangular.load(a, a)
    if len(a.shape) != 2 or a.shape[0] != a.shape[1] or a.shape[0] == 0:
        raise ValueError(f"a must be square and not empty, but has shape {a.shape}")
    return a, inputs.as_array("a", np.empty(0, a.dtype)).dtype, exponent
