"""What all calls for a subset share: the choice of method, checking, order and signs, stacks."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from eigenforge._errors import MethodError
from eigenforge._info import Info
from eigenforge._lazy import LazyModule
from eigenforge._types import Array
from eigenforge.conventions import inputs, outputs, stacks
from eigenforge.plugin.declarations import Method
from eigenforge.plugin.registry import registry
from eigenforge.problems.hermitian.results import EighResult
from eigenforge.problems.subsets.subset import Subset, size

if TYPE_CHECKING:
    from eigenforge.problems.subsets import passes
else:
    passes = LazyModule("eigenforge.problems.subsets.passes")

# The method whose work is proportional to the number of values.
FEW = "sturm"
# It beats solving for everything from this order on, for up to this share of the spectrum.
FEW_FROM, FEW_SHARE = 200, 1 / 8

# From this order, threads share even a single pass over a matrix, whose fresh memory is slow.
THREADED_PASSES_FROM = 700

# Eigenvalues, and any vectors as rows.
Pairs = tuple[Array, Array | None]


def automatic(whole: str, n: int, vectors: bool, accuracy: str, options: dict[str, Any]) -> str:
    """Still "auto", unless options are given: those are for what it picks for the whole problem."""
    if accuracy != "absolute" or options.keys() <= {"reduction"}:
        return "auto"
    return registry().problems[whole].automatic(n, vectors)


def is_few(subset: Subset, d: Array, e: Array) -> bool:
    """Whether this part of the spectrum of a tridiagonal matrix is small enough for `FEW`."""
    if not subset.by_value:
        return size(subset) <= FEW_SHARE * d.size
    d, e = d.astype(np.float64), e.astype(np.float64)
    low, high = (passes.count_below(d, e, bound) for bound in subset[:2])
    return high - low <= FEW_SHARE * d.size


def run(
    method: Method,
    info: Info,
    operands: tuple[Any, ...],
    subset: Subset,
    dtype: np.dtype[Any],
    keywords: dict[str, Any],
) -> Pairs:
    """Call a method for some eigenpairs, and check the shapes of what it returns."""
    name, n = method.name, len(operands[0])
    returned = method._run(info, (*operands, subset), keywords)
    w, v = outputs.unpack(name, returned, "eigenvalues", "eigenvectors")
    count = np.size(w) if subset.by_value else size(subset)
    if count > n:
        raise MethodError(f"method {name!r} returned {count} eigenvalues for order {n}")
    w = outputs.finite_array(name, "eigenvalues", w, (count,), inputs.REAL_OF[dtype])
    if not keywords["vectors"]:
        return w, None
    return w, outputs.array(name, "eigenvectors", v, (n, count), dtype, True)


def chosen(subset: Subset, w: Array, rows: Array | None) -> Pairs:
    """The wanted ones among all the eigenpairs, in any order."""
    if not subset.by_value and size(subset) == w.size:
        return w, rows
    positions = subset.positions(w)
    return w[positions], None if rows is None else rows[positions]


def of_diagonal(subset: Subset, diagonal: Array, dtype: np.dtype[Any], vectors: bool) -> Pairs:
    """For order 0 or 1, which no method needs to know about."""
    w = np.array(diagonal.real, inputs.REAL_OF[dtype])
    return chosen(subset, w, np.eye(w.size, dtype=dtype) if vectors else None)


def share_pass(task: Callable[[Any], None], items: list[Any], order: int) -> None:
    """Call `task` on each item; on several threads, if that pays for matrices of this order."""
    if order >= THREADED_PASSES_FROM:
        from eigenforge.kernels.threads import get_num_threads, parallel_for

        return parallel_for(task, items, get_num_threads())
    for item in items:
        task(item)


def with_signs(method: str, name: str, rows: Array, order: Array) -> tuple[Array, Array]:
    """The rows in this order with their largest entries positive, and the phases that it took."""
    arranged, phases = np.empty(rows.shape, rows.dtype), np.empty(len(rows), rows.dtype)
    rows = inputs.for_kernel(rows, rows.dtype)

    def task(half: slice) -> None:
        passes.sort_with_signs(rows, order[half], arranged[half], phases[half])

    share_pass(task, [slice(len(rows) // 2), slice(len(rows) // 2, None)], len(rows))
    if not phases.all():
        raise outputs.not_finite(method, name)
    return arranged, phases


def finish(method: str, pairs: Pairs, subset: Subset, exponent: int) -> Pairs:
    """Sort, fix signs and scale back. `subset` is as the caller gave it."""
    w, rows = pairs
    order = np.argsort(w, kind="stable")
    w = outputs.unscaled("the eigenvalues", w[order], exponent) if exponent else w[order]
    if subset.by_value and w.size:  # A value that was counted inside may be rounded outside.
        with np.errstate(under="ignore"):
            low, high = np.array(subset[:2], w.dtype)
            w = w.clip(np.nextafter(low, high), high)
    return w, None if rows is None else with_signs(method, "eigenvectors", rows, order)[0]


def result(
    solve: Callable[[tuple[int, ...]], Pairs],
    shape: tuple[int, ...],
    dtype: np.dtype[Any],
    subset: Subset,
    vectors: bool,
    info: Info,
) -> Any:
    """An `EighResult` or the values alone, from `solve` at each index of a stack of this shape."""
    *stack, n = shape[:-1]
    found = stacks.each(solve, stack, info)
    w, rows = found[0] if not stack else _stacked(found, stack, n, dtype, subset, vectors)
    if rows is None:
        return w
    pairs = EighResult(w, rows.mT)
    pairs.info = info
    return pairs


def _stacked(
    found: list[Pairs], stack: list[int], n: int, dtype: Any, subset: Subset, vectors: bool
) -> Pairs:
    counts = {w.size for w, _ in found} or {0 if subset.by_value else size(subset)}
    if len(counts) > 1:
        raise ValueError(
            f"the matrices of the stack give from {min(counts)} to {max(counts)} eigenvalues, "
            "which do not fit in one array; use subset_by_index, or solve them one by one"
        )
    shape = *stack, counts.pop()
    w = np.array([w for w, _ in found], inputs.REAL_OF[dtype]).reshape(shape)
    return w, np.array([rows for _, rows in found], dtype).reshape(*shape, n) if vectors else None
