"""What a result says about how it was computed."""

from collections.abc import Iterable
from typing import Any, NamedTuple

_DIAGNOSTICS = ("backward_error", "condition", "growth", "inertia", "norm_ratio", "step_conditions")


class Blocks(NamedTuple):
    """How many independent blocks of one shape were solved, and by which method, if any."""

    shape: tuple[int, int]
    number: int
    method: str | None


class Info:
    """The `.info` of a result. A method with a parameter named `info` is given it to fill in.

    Attributes
    ----------
    problem, method
        What was solved, and the method that ran (never "auto").
    reduction
        The transformation that came before the solver, or None.
    triangle
        "L" or "U": the triangle of a Hermitian input that was read. Otherwise None.
    condition
        An estimate of the condition number: of the matrix for least squares (in a stack, the
        largest), of B for a Hermitian-definite pencil, and of Q for `jqr`. Without Q, it is that
        of the worst step.
    rank, type
        For a Hermitian-definite pencil: the rank of B (in a stack, the least), and its `type`.
    subset
        The `Subset` that was asked for, or None.
    blocks
        If the matrix was split into independent blocks, their `shape`, `number` and `method`,
        largest first. `method` and `reduction` are then those of the largest, and `counts` add up.
    inertia
        For an indefinite problem, the numbers of positive, negative and zero eigenvalues.
    step_conditions
        The condition number of each 1 × 1 or 2 × 2 step of `jqr`; 1 if it was not hyperbolic.
    growth
        About how many times cancellation between the signs magnifies rounding errors.
    norm_ratio
        ‖Gᴴ J G‖ / ‖Gᴴ G‖ in the Frobenius norm. It is at most 1, and small if much cancels.
    backward_error
        A first-order bound on ‖Rᴴ diag(signs) R - A‖ / ‖A‖ in that norm. For a
        Hermitian-definite pencil that had to be checked, the worst relative residual.
    iterations
        Steps of the method's main iteration, summed over a stack; None if it reports none.
    counts
        The method's counters by name, "iterations" among them.
    trace
        Whether the caller asked for `history`.
    history
        With ``trace=True``, lists of one value per step, by the name of the quantity.
    """

    condition: float | None = None
    inertia: tuple[int, int, int] | None = None
    step_conditions: list[float] | None = None
    growth: float | None = None
    norm_ratio: float | None = None
    backward_error: float | None = None
    rank: int | None = None
    type: int | None = None
    subset: Any = None
    blocks: list[Blocks] | None = None

    def __init__(self, problem: str, method: str, trace: bool = False) -> None:
        self.problem = problem
        self.method = method
        self.trace = trace
        self.reduction: str | None = None
        self.triangle: str | None = None
        self.counts: dict[str, int] = {}
        self.history: dict[str, list[float]] = {}

    @property
    def iterations(self) -> int | None:
        return self.counts.get("iterations")

    def count(self, name: str, amount: int = 1) -> None:
        """Add to a counter."""
        self.counts[name] = self.counts.get(name, 0) + int(amount)

    def record(self, name: str, values: Iterable[float]) -> None:
        """Extend a history; does nothing unless the caller asked for a trace."""
        if self.trace:
            self.history.setdefault(name, []).extend(map(float, values))

    def adopt(self, first: "Info") -> None:
        """Take over the diagnostics of a factorization that came first."""
        self.reduction = first.method
        for name in _DIAGNOSTICS:
            setattr(self, name, getattr(first, name))

    def __repr__(self) -> str:
        shown = {"method": self.method, "reduction": self.reduction, **self.counts}
        return f"Info({', '.join(f'{k}={v!r}' for k, v in shown.items() if v is not None)})"
