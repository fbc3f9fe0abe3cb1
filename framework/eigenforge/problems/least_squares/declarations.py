"""The least-squares problem, and a method for it from each method for QR."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from eigenforge._info import Info
from eigenforge.plugin.declarations import Method
from eigenforge.plugin.operands import Operand
from eigenforge.plugin.problem import Call, Problem, resolved
from eigenforge.plugin.registry import registry
from eigenforge.plugin.small_kernel import SmallKernel
from eigenforge.problems.qr.declarations import TALL
from eigenforge.problems.qr.factoring import factorizer

# With at most this many columns, b included, a tall problem is a tree of small ones, whose leaves
# have up to so many entries and stay in the second-level cache.
NARROW, LEAF_ENTRIES = 24, 2**15
# Refining a larger problem in one kernel would keep Ctrl-C waiting.
_MOST_ENTRIES = 2**26


def _from_qr(method: Method) -> Method:
    lookup = registry().get

    def solve(system: Any, rcond: Any, refine: Any, *, info: Info, **options: Any) -> Any:
        from eigenforge.problems.least_squares import solving

        return solving.solve(system, rcond, refine, factorizer(method, lookup, info, options), info)

    options = {name: option for name, option in method.options.items() if name != "pivoting"}
    if "reorthogonalize" in options:  # Without it, R hides the rank of an ill-conditioned matrix.
        options["reorthogonalize"] = replace(options["reorthogonalize"], default=True)
    changes: dict[str, Any] = {"options": options, "vectors": True, "loses_orthogonality": False}
    # A kernel has only its method's defaults, and here it could not report counts of its own.
    qr = method.small.get("qr")
    if (
        qr
        and method.vectors
        and not (method.loses_orthogonality or qr.counters or "lstsq" in method.small)
    ):
        changes["small"] = {"lstsq": _small_from_qr(qr)}
    return method.derive("lstsq", solve, **changes)


def takes_beside(qr: SmallKernel, shape: tuple[int, ...], dtype: np.dtype[Any], sides: int) -> bool:
    """Whether the kernel can find the R of [A b], whole or by leaves."""
    count, m, n = shape
    rows = min(m, LEAF_ENTRIES // (n + sides)) if n + sides <= NARROW else m
    return m * (n + sides) <= _MOST_ENTRIES and qr.takes((count, rows, n + sides), dtype, False)


def _small_from_qr(qr: SmallKernel) -> SmallKernel:
    @functools.cache
    def loaded() -> Callable[..., tuple[int, ...]]:
        from eigenforge.problems.least_squares import small

        return functools.partial(small.fit, qr, resolved(qr.function))

    def takes(shape: tuple[int, int, int], dtype: np.dtype[Any], vectors: bool) -> bool:
        count, m, n = shape
        return qr.takes((count, n, m), dtype, True) if m < n else takes_beside(qr, shape, dtype, 1)

    # The tests and the solves take longer than the factorizations.
    return SmallKernel(lambda *given: loaded()(*given), takes, group=qr.group, cost=4 * qr.cost)


_LSTSQ = Call(
    "lstsq",
    "eigenforge:lstsq",
    f"{__package__}.accuracy:lstsq",
    ["x", "residuals", "rank"],
    may_overflow=["residuals"],  # A sum of squares may be out of range when its terms are not.
    warmup_keywords={
        "rcond": [1e-3, -1],
        "refine": [True, False],
        "weights": [lambda a, b: np.arange(a.shape[-2]) ** 3.0],
    },
)

PROBLEMS = [
    Problem(
        "lstsq",
        [_LSTSQ],
        auto="householder",
        operands=[Operand("matrix", "rectangular"), Operand("rhs")],
        composed_from={"qr": _from_qr},
        stacks=True,
        warmup_shapes=TALL,
        main=True,
        position=50,
    ),
]
