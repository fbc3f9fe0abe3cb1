"""The QR factorization."""

from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eigenforge._info import Info
from eigenforge._types import Array
from eigenforge.conventions import inputs, outputs, rectangular, stacks
from eigenforge.plugin.declarations import Method, Option
from eigenforge.plugin.selection import select
from eigenforge.problems.qr.factoring import factor
from eigenforge.problems.qr.results import PivotedQRResult, PivotedRResult, QRResult

_MODE = Option("reduced", choices=("reduced", "complete", "r"))


def qr(
    a: ArrayLike,
    mode: str = "reduced",
    *,
    pivoting: bool = False,
    method: str = "auto",
    trace: bool = False,
    **options: Any,
) -> Any:
    """Factor a matrix as Q R, with orthonormal columns in Q and R upper triangular.

    Parameters
    ----------
    a
        A matrix of shape (m, n), or a stack (..., m, n). Let k = min(m, n).
    mode
        "reduced" gives Q (m, k) and R (k, n); "complete" gives Q (m, m) and R (m, n); "r" gives
        R (k, n) alone, as a plain array.
    pivoting
        Reorder the columns so that the diagonal of R decreases: ``a[:, P] = Q @ R``.
    method, trace, **options
        As for `eigh`.

    Returns
    -------
    QRResult
        `Q`, and `R` with a real, non-negative diagonal. With pivoting `P` follows, also in mode
        "r", which then gives (R, P).

    Examples
    --------
    >>> Q, R = qr([[3, 1], [4, 2]])
    >>> R
    array([[5. , 2.2],
           [0. , 0.4]])
    >>> qr([[1, 3], [2, 4]], pivoting=True).P
    array([1, 0])
    """
    a = inputs.matrix("a", a, stacks=True)
    _MODE.check("mode", mode)
    inputs.flag("pivoting", pivoting)
    given = {**options, "pivoting": True} if pivoting else options
    chosen, settings = select("qr", method, min(a.shape[-2:]), a.dtype, mode != "r", given)
    info = Info("qr", chosen.name, trace)
    parts = _factor_stack(chosen, info, a, mode, settings)
    if mode == "r" and not pivoting:
        return parts[0]
    kind = QRResult if not pivoting else PivotedRResult if mode == "r" else PivotedQRResult
    result = kind._make(parts)
    result.info = info
    return result


def _factor_stack(
    method: Method, info: Info, a: Array, mode: str, settings: dict[str, Any]
) -> list[Array]:
    if a.ndim == 2 and a.size:
        return _factor_one(method, info, a, a, mode, settings)
    *stack, m, n = a.shape
    rows = m if mode == "complete" else min(m, n)
    wanted = (mode != "r", True, settings.get("pivoting", False))
    empty = np.eye(m, rows, dtype=a.dtype), np.zeros((rows, n), a.dtype), np.arange(n)
    parts = [np.broadcast_to(x, (*stack, *x.shape)).copy() for x in compress(empty, wanted)]

    def task(index: tuple[int, ...]) -> None:
        found = _factor_one(method, info, a[index], a, mode, settings)
        for part, value in zip(parts, found, strict=True):
            part[index] = value

    if a.size:
        stacks.each(task, stack, info)
    return parts


def _factor_one(
    method: Method, info: Info, a: Array, whole: Array, mode: str, settings: dict[str, Any]
) -> list[Array]:
    work, exponent = rectangular.load(a, whole, by_column=not settings.get("pivoting"))
    q, r, order = factor(method, info, work, mode, settings)
    if isinstance(exponent, np.ndarray) or exponent:
        r = outputs.unscaled("R", r, exponent)
    if mode == "complete" and len(r) < len(a):
        r = np.concatenate([r, np.zeros((len(a) - len(r), r.shape[1]), r.dtype)])
    return [part for part in (q, r, order) if part is not None]
