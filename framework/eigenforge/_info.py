"""What a result says about how it was computed."""

from collections.abc import Iterable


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
        For least squares, an estimate of the condition number; of a stack, the largest.
    iterations
        Steps of the method's main iteration, summed over a stack; None if it reports none.
    counts
        The method's counters by name, "iterations" among them.
    trace
        Whether the caller asked for `history`.
    history
        With ``trace=True``, lists of one value per step, by the name of the quantity.
    """

    __slots__ = (
        "condition",
        "counts",
        "history",
        "method",
        "problem",
        "reduction",
        "trace",
        "triangle",
    )

    def __init__(self, problem: str, method: str, trace: bool = False) -> None:
        self.problem = problem
        self.method = method
        self.trace = trace
        self.reduction: str | None = None
        self.triangle: str | None = None
        self.condition: float | None = None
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

    def __repr__(self) -> str:
        shown = {"method": self.method, "reduction": self.reduction, **self.counts}
        return f"Info({', '.join(f'{k}={v!r}' for k, v in shown.items() if v is not None)})"
