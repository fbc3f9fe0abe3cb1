"""The QR factorization."""

from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eigenforge._info import Info
from eigenforge._types import Array
from eigenforge.conventions import inputs, outputs, rectangular, stacks
from eigenforge.plugin.declarations import Method, Option
from eigenforge.plugin.selection import select
from eigenforge.plugin.small import Plan, find_plan
from eigenforge.problems.qr.factoring import factor
from eigenforge.problems.qr.results import PivotedQRResult, PivotedRResult, QRResult

_MODES = "reduced", "complete", "r"
# Beyond this many rows a complete Q is not small, however few the columns are.
_COMPLETE_UP_TO = 256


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

    See Also
    --------
    lstsq : Least squares by this factorization.
    jqr : With an indefinite inner product.

    References
    ----------
    Per (2018): Gram–Schmidt, reflectors and rotations.
    Businger and Golub (1965): column pivoting.
    Demmel, Grigori, Hoemmen and Langou (2012): QR by a reduction tree.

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
    if mode not in _MODES:
        Option("reduced", choices=_MODES).check("mode", mode)
    pivoting = pivoting is not False and inputs.flag("pivoting", pivoting)
    plan = None if options else find_plan("qr", method, a, mode != "r")
    if plan and _suits(plan, a, mode, pivoting):
        parts, info = _factor_small(plan, a, mode, pivoting)
        info.trace = trace
    else:
        given = {**options, "pivoting": True} if pivoting else options
        chosen, settings = select("qr", method, min(a.shape[-2:]), a.dtype, mode != "r", given)
        info = Info("qr", chosen.name, trace)
        parts = _factor_stack(chosen, info, a, mode, settings)
    if mode == "r" and not pivoting:
        return parts[0]
    kind = QRResult if not pivoting else PivotedRResult if mode == "r" else PivotedQRResult
    result: Any = tuple.__new__(kind, parts)
    result.info = info
    return result


def _suits(plan: Plan, a: Array, mode: str, pivoting: bool) -> bool:
    if pivoting and "pivoting" not in plan.method.options:
        return False
    return mode != "complete" or a.shape[-2] <= _COMPLETE_UP_TO


def _factor_small(plan: Plan, a: Array, mode: str, pivoting: bool) -> tuple[list[Array], Info]:
    """By the method's kernel for small matrices; what that declines goes the general way."""
    (m, n), count, stack, with_q = a.shape[-2:], plan.count, plan.stack, mode != "r"
    rows = m if mode == "complete" or m < n else n
    q, r = np.empty((count * with_q, m, rows), a.dtype), np.empty((count, rows, n), a.dtype)
    order = np.empty((count * pivoting, n), np.intp)
    declined, counts = plan.run(a, q, r, order)
    info = plan.info(counts)
    parts: list[Array] = [q, r] if with_q else [r]
    if pivoting:
        parts.append(order)
    if declined:
        _factor_declined(plan, info, a, mode, pivoting, declined, parts)
    if stack:
        return [part.reshape(stack + part.shape[1:]) for part in parts], info
    # One Q has contiguous columns at every size.
    return [part[0].copy("F") if part is q else part[0] for part in parts], info


def _factor_declined(
    plan: Plan,
    info: Info,
    a: Array,
    mode: str,
    pivoting: bool,
    declined: Sequence[int],
    parts: list[Array],
) -> None:
    settings = plan.method._settings(a.dtype, {"pivoting": True} if pivoting else {})

    def task(i: int, index: tuple[Any, ...]) -> None:
        found = _factor_one(plan.method, info, a[index], a, mode, settings)
        for part, value in zip(parts, found, strict=True):
            part[i] = value

    plan.each_declined(task, declined, info)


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
