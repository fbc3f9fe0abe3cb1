"""Methods that follow from other methods.

A tridiagonal or bidiagonal solver is also a dense one, a Schur method finds eigenvectors, and a QR
method solves least-squares problems.
"""

from collections.abc import Callable
from dataclasses import fields, replace
from functools import partial
from typing import Any

import numpy as np

from eigenforge._info import Info
from eigenforge._operator import Operator
from eigenforge._types import Array
from eigenforge.conventions import outputs
from eigenforge.plugin.declarations import Method, Option, Solver
from eigenforge.problems.catalog import PROBLEMS
from eigenforge.problems.qr import factoring as qr
from eigenforge.problems.singular import conventions as singular

Lookup = Callable[[str, str], Method]

_REDUCTION = Option("auto", "The reduction that comes before the solver.")
_BALANCE = Option(None, "Force scaling on or off.", choices=(None, True, False))
_LEFT = Option(False, "Compute the left eigenvectors too.")


class ComposedSolver(Solver):
    """A registered method together with the framework's steps before and after it."""

    def _check_options(self) -> None:
        """They were checked with the inner solver, and "reduction" is ours to add."""


def derived(method: Method, lookup: Lookup) -> list[Method]:
    """The methods for other problems that `method` gives rise to."""
    if method.problem == "eigh_tridiagonal":
        return [_dense_hermitian(method, lookup)]
    if method.problem == "svd_bidiagonal":
        return [_dense_singular(method, lookup)]
    if method.problem == "jqr" and method.vectors:
        return [_indefinite_least_squares(method)]
    if method.problem == "schur":
        return [_eigenvectors(method)]
    if method.problem == "qr":
        return [_least_squares(method, lookup)]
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

    return _after_reduction(solver, "eigh", solve)


def _dense_singular(solver: Method, lookup: Lookup) -> Method:
    def solve(a: Array, *, vectors: bool, info: Info, reduction: str, **options: Any) -> Any:
        if reduction == "auto":
            reduction = PROBLEMS["bidiagonalize"].choose(a.shape[1], vectors)
        first, reducer = lookup("qr", "householder"), lookup("bidiagonalize", reduction)
        info.reduction = reduction
        return singular.by_reduction(first, reducer, solver, info, a, vectors, options)

    return _after_reduction(solver, "svd", solve)


def _after_reduction(solver: Method, problem: str, solve: Callable[..., Any]) -> Method:
    real = [name for name in solver.dtypes if np.dtype(name).kind == "f"]
    return _composed(
        solver,
        problem=problem,
        function=solve,
        dtypes=real + [np.result_type(name, np.complex64).name for name in real],
        options={**solver.options, "reduction": _REDUCTION},
        relative_accuracy=False,  # The reduction has already lost the small values.
    )


def _composed(method: Method, **changes: Any) -> Method:
    return ComposedSolver(**{f.name: getattr(method, f.name) for f in fields(method)} | changes)


def _eigenvectors(method: Method) -> Method:
    def solve(
        a: Array, *, vectors: bool, info: Info, balance: bool | None, left: bool, **options: Any
    ) -> Any:
        from eigenforge.problems.general import schur_form

        decompose = partial(schur_form.schur, method, info, settings=options)
        return schur_form.eigensystem(a, decompose, vectors, left and vectors, balance, info)

    options = {**method.options, "balance": _BALANCE, "left": _LEFT}
    return _composed(method, problem="eig", function=solve, options=options)


def factorizer(
    method: Method, lookup: Lookup, info: Info, options: dict[str, Any]
) -> Callable[[Array, str, bool], qr.Factors]:
    """QR by `method`; or by `householder`, for a step that the method does not offer."""

    def factorize(a: Array, mode: str, pivoting: bool) -> qr.Factors:
        able = (not pivoting or "pivoting" in method.options) and (mode == "r" or method.vectors)
        chosen, given = (method, options) if able else (lookup("qr", "householder"), {})
        settings = chosen._settings(a.dtype, given | ({"pivoting": True} if pivoting else {}))
        return qr.factor(chosen, info, a, mode, settings)

    return factorize


def _least_squares(method: Method, lookup: Lookup) -> Method:
    def solve(system: Any, rcond: Any, refine: Any, *, info: Info, **options: Any) -> Any:
        from eigenforge.problems.least_squares import solving as least_squares

        return least_squares.solve(
            system, rcond, refine, factorizer(method, lookup, info, options), info
        )

    options = {name: option for name, option in method.options.items() if name != "pivoting"}
    if "reorthogonalize" in options:  # Without it, R hides the rank of an ill-conditioned matrix.
        options["reorthogonalize"] = replace(options["reorthogonalize"], default=True)
    return _composed(
        method,
        problem="lstsq",
        function=solve,
        options=options,
        vectors=True,
        loses_orthogonality=False,
    )


def _indefinite_least_squares(method: Method) -> Method:
    def solve(a: Array, b: Array, j: Array, *, info: Info, **options: Any) -> Array:
        from eigenforge.problems.indefinite import fit as indefinite_fit

        return indefinite_fit.solve(a, b, j, method.name, info, options)

    return _composed(method, problem="ilstsq", function=solve)
