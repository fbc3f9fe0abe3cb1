"""Running a solver of the `lstsq` problem itself, such as one by the SVD."""

import math
from typing import Any

import numpy as np

from eigenforge._info import Info
from eigenforge._types import Array
from eigenforge.conventions import inputs, outputs
from eigenforge.plugin.declarations import Method
from eigenforge.plugin.registry import registry
from eigenforge.problems.least_squares.system import System


def solve(
    method: Method,
    info: Info,
    system: System,
    rcond: float | None,
    refine: bool | None,
    settings: dict[str, Any],
) -> tuple[tuple[Array, Array, int], Array | None]:
    """x, the norms of the residuals and the rank; and any singular values.

    What the solver cannot know is left to QR: refinement, and a rank or a shortest solution that
    the units of the columns hide.
    """
    n, dtype, scales = system.n, system.dtype, system.column_scales
    columns, b = system.augmented[:, :n], system.augmented[:, n:]
    keywords = {"rcond": system.default_tolerance if rcond is None else rcond, **settings}
    x, rank, values = _in_units(method, info, columns, scales, b, keywords)
    condition = 0.0
    if values is not None:
        condition = float(values[0] / values[rank - 1]) if rank else math.inf
        info.condition = max(info.condition or 0.0, condition)
        exponent = system.exponents[:n].max() + system.weight_exponent
        values = outputs.unscaled("the singular values", values, exponent)
    is_hidden = rcond is None and rank < min(columns.shape)
    if rcond is None and not (refine or is_hidden) and system.suffers_from_units(condition):
        if rank == n:
            alike = np.ldexp(1.0, -np.frexp(np.abs(columns).max(axis=0))[1])
            x, rank, _ = _in_units(method, info, columns, alike, b, keywords)
        is_hidden = rank < n
    if refine or is_hidden:
        table = registry().composed
        by_qr = table.get(("lstsq", method.name)) or table["lstsq", "householder"]
        return by_qr._run(info, (system, rcond, refine), by_qr._settings(dtype, {})), values
    x = x.astype(dtype)
    return (x, system.residual_norms(x), rank), values


def _in_units(
    method: Method, info: Info, columns: Array, scales: Array, b: Array, keywords: dict[str, Any]
) -> tuple[Array, int, Array | None]:
    """x for `columns`, from the solver's answer for them times `scales`; and its other results."""
    (m, n), dtype, count = columns.shape, columns.dtype, b.shape[1]
    with np.errstate(under="ignore"):
        a = (columns * scales).astype(dtype)
    sides = b.copy() if count else np.zeros((m, 1), dtype)
    returned = method._run(info, (a, sides), keywords)
    x, rank, values = outputs.unpack(method.name, returned, "x", "rank", "singular_values")
    x = outputs.array(method.name, "x", x, (n, sides.shape[1]), dtype)[:, :count]
    if values is not None:
        real = inputs.REAL_OF[dtype]
        values = outputs.array(method.name, "singular_values", values, (min(m, n),), real)
    with np.errstate(under="ignore"):
        return x * scales[:, None], int(rank), values
