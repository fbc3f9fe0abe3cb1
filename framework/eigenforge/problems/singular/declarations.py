"""The singular value problems, and a dense method from each bidiagonal one."""

from collections.abc import Callable
from typing import Any

import numpy as np

import eigenforge
from eigenforge._info import Info
from eigenforge._types import Array
from eigenforge.conventions import inputs
from eigenforge.plugin.declarations import Method
from eigenforge.plugin.operands import Operand
from eigenforge.plugin.problem import Call, Problem
from eigenforge.plugin.registry import registry
from eigenforge.problems.qr.declarations import REDUCER, after_reduction
from eigenforge.problems.singular import conventions as singular

# The order from which divide and conquer beats implicit QR.
_DIVIDE_FROM = 80
# Up to this dimension, Jacobi across a stack beats reducing its matrices one by one.
_JACOBI_STACKS_UP_TO = 24


def _bidiagonal_solver(order: int, vectors: bool) -> str:
    if not vectors:
        return "dqds"
    return "divide-and-conquer" if order >= _DIVIDE_FROM else "golub-kahan"


def moduli(eigenvalues: Array) -> Array:
    """The singular values of a normal matrix with these eigenvalues."""
    return np.sort(np.abs(eigenvalues))[::-1]


def _pose_bidiagonal(a: Array) -> tuple[Any, ...]:
    """d and e of an upper bidiagonal matrix; any other is reduced first, which keeps its values."""
    a = inputs.matrix("a", a, stacks=False)
    if a.shape[0] != a.shape[1] or np.tril(a, -1).any() or np.triu(a, 2).any():
        return eigenforge.bidiagonalize(a, method="lapack")[1:3]
    return a.diagonal().copy(), a.diagonal(1).copy()


def through_bidiagonal(
    a: Array, reduction: str, solve: Callable[[Array, Array], Any], vectors: bool, info: Info
) -> Any:
    """U, S and Vh of a tall matrix, by the reduction of that name and `solve` for its d and e."""
    info.reduction, lookup = REDUCER if reduction == "auto" else reduction, registry().get
    first, reducer = lookup("qr", "householder"), lookup("bidiagonalize", info.reduction)
    return singular.by_reduction(first, reducer, solve, info, a, vectors)


def _from_bidiagonal(solver: Method) -> Method:
    def solve(a: Array, *, vectors: bool, info: Info, reduction: str, **options: Any) -> Any:
        def inner(d: Array, e: Array) -> Any:
            return singular.solve_bidiagonal(solver, info, d, e, a.dtype, vectors, options)

        return through_bidiagonal(a, reduction, inner, vectors, info)

    return after_reduction(solver, "bidiagonalize", "svd", solve)


def _call(name: str, values_only: bool = False) -> Call:
    function, measure = f"eigenforge:{name}", f"{__package__}.accuracy:{name}"
    # An option leads past the kernels for small matrices, to those of a stack of larger ones.
    keywords = {"reduction": ["auto"]} if name == "svd" else {}
    return Call(
        name,
        function,
        measure,
        ["S"],
        values_only=values_only,
        spectrum=moduli,
        warmup_keywords=keywords,
    )


_RECTANGULAR = Operand("matrix", "rectangular")

PROBLEMS = [
    Problem(
        "svd",
        [_call("svd"), _call("svdvals", values_only=True)],
        auto=_bidiagonal_solver,
        auto_by_accuracy={"relative": "jacobi-one-sided", "full": "ogita-aishima"},
        auto_for_stacks=("jacobi-one-sided", _JACOBI_STACKS_UP_TO),
        operands=[_RECTANGULAR],
        composed_from={"svd_bidiagonal": _from_bidiagonal},
        stacks=True,
        batched=True,
        warmup_shapes=[(300, 8), (8, 300)],
        main=True,
        position=30,
    ),
    Problem(
        "svd_bidiagonal",
        [_call("svd_bidiagonal"), _call("svdvals_bidiagonal", values_only=True)],
        auto=_bidiagonal_solver,
        operands=[_RECTANGULAR],
        pose=_pose_bidiagonal,
        position=31,
    ),
]
