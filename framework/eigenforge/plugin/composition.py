"""Methods that follow from other methods: a tridiagonal solver is also a dense one."""

from collections.abc import Callable
from dataclasses import fields
from typing import Any

import numpy as np

from eigenforge._info import Info
from eigenforge._operator import Operator
from eigenforge._types import Array
from eigenforge.plugin.declarations import Method, Option, Solver
from eigenforge.problems import outputs
from eigenforge.problems.catalog import PROBLEMS

Lookup = Callable[[str, str], Method]

_REDUCTION = Option("auto", "The `tridiagonalize` method that comes before the solver.")


class ComposedSolver(Solver):
    """A reduction followed by a solver for the reduced form."""

    def _check_options(self) -> None:
        """They were checked with the inner solver, and "reduction" is ours to add."""


def derived(method: Method, lookup: Lookup) -> list[Method]:
    """The methods for other problems that `method` gives rise to."""
    if method.problem == "eigh_tridiagonal":
        return [_dense_hermitian(method, lookup)]
    return []


def _dense_hermitian(solver: Method, lookup: Lookup) -> Method:
    def solve(
        a: Array, *, vectors: bool, info: Info, reduction: str, **options: Any
    ) -> tuple[Array, Array | None]:
        n = len(a)
        if automatic := reduction == "auto":
            reduction = PROBLEMS["tridiagonalize"].choose(n, vectors)
        reducer = lookup("tridiagonalize", reduction)
        info.reduction = reduction
        reduced = reducer._run(info, (a,), reducer._settings(a.dtype, {}))
        d, e, q = outputs.tridiagonal_form(reducer.name, reduced, n, a.dtype)
        if not automatic:  # A solver may take NaN for a split, and hide it in a finite result.
            outputs.require_finite(reducer.name, d=d, e=e)
        options["vectors"] = vectors
        solved = solver._run(info, (d, e), options)
        w, rows = outputs.eigenpairs(solver.name, solved, (n,), a.dtype, vectors)
        del solved  # For complex input it holds a second, real copy of the vectors.
        if rows is None:
            return w, None
        return w, q.apply_to_rows(rows).T if isinstance(q, Operator) else q @ rows.T

    real = [name for name in solver.dtypes if np.dtype(name).kind == "f"]
    declared = {field.name: getattr(solver, field.name) for field in fields(solver)}
    declared.update(
        problem="eigh",
        function=solve,
        dtypes=real + [np.result_type(name, np.complex64).name for name in real],
        options={**solver.options, "reduction": _REDUCTION},
        relative_accuracy=False,  # The reduction has already lost the small values.
    )
    return ComposedSolver(**declared)
