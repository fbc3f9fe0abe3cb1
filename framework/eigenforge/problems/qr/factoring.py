"""Running a QR method on prepared input, for `qr` and for the solvers that build on it."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from eigenforge._info import Info
from eigenforge._types import Array
from eigenforge.conventions import outputs, rectangular
from eigenforge.conventions.rectangular import passes
from eigenforge.plugin.small import find_plan

if TYPE_CHECKING:
    from eigenforge.plugin.declarations import Method

# A kernel for small matrices works on a copy, which up to this size costs little memory.
_COPIED_UP_TO = 2**17


class Factors(NamedTuple):
    q: Any
    r: Array
    order: Any


def factor(method: "Method", info: Info, a: Array, mode: str, settings: dict[str, Any]) -> Factors:
    """Q as an array (None in mode "r"), R with a non-negative diagonal, and any column order."""
    (m, n), k, name = a.shape, min(a.shape), method.name
    names = ("Q", "R", "P") if settings.get("pivoting") else ("Q", "R")
    q, r, *rest = outputs.unpack(name, method._run(info, (a,), {"mode": mode, **settings}), *names)
    order = rectangular.permutation(name, rest[0], n) if rest else None
    if mode != "r":  # It comes first, since it may live in the part of r that is to be cleared.
        q = rectangular.formed(name, "Q", q, (m, m if mode == "complete" else k), a.dtype)
        if np.may_share_memory(q, r):
            q = q.copy()
    r = rectangular.compact(name, "R", r[:k] if np.shape(r) == (m, n) else r, (k, n), a.dtype)
    phases = np.empty(k, a.dtype)
    rectangular.finish_rows(name, "R", passes.make_diagonal_positive, r, phases)
    if mode == "r":
        return Factors(None, r, order)
    rectangular.finish_rows(name, "Q", passes.turn_rows, q, phases)
    return Factors(q.T, r, order)


def factorizer(
    method: "Method", lookup: Callable[[str, str], "Method"], info: Info, options: dict[str, Any]
) -> Callable[[Array, str, bool], Factors]:
    """QR by `method`; or by `householder`, for a step that the method does not offer."""

    def factorize(a: Array, mode: str, pivoting: bool) -> Factors:
        able = (not pivoting or "pivoting" in method.options) and (mode == "r" or method.vectors)
        chosen, given = (method, options) if able else (lookup("qr", "householder"), {})
        if not given and (found := _by_small_kernel(chosen, info, a, mode, pivoting)):
            return found
        settings = chosen._settings(a.dtype, given | ({"pivoting": True} if pivoting else {}))
        return factor(chosen, info, a, mode, settings)

    return factorize


def _by_small_kernel(
    method: "Method", info: Info, a: Array, mode: str, pivoting: bool
) -> Factors | None:
    """`factor` with default options; None if the method has no kernel that takes the matrix."""
    (m, n), with_q = a.shape, mode != "r"
    if a.size > _COPIED_UP_TO or mode == "complete":
        return None
    if (plan := find_plan("qr", method.name, a, with_q)) is None:
        return None
    q, r = np.empty((int(with_q), m, min(m, n)), a.dtype), np.empty((1, min(m, n), n), a.dtype)
    order = np.empty((int(pivoting), n), np.intp)
    declined, counts = plan.run(a, q, r, order)
    if declined:
        return None
    for name, amount in zip(method.small["qr"].counters, counts, strict=True):
        info.count(name, amount)
    return Factors(q[0] if with_q else None, r[0], order[0] if pivoting else None)
