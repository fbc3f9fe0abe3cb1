"""The Hermitian eigenproblems, and a dense method from each tridiagonal one."""

from typing import Any

import numpy as np

import eigenforge
from eigenforge._info import Info
from eigenforge._operator import Operator
from eigenforge._types import Array
from eigenforge.conventions import inputs, outputs
from eigenforge.plugin.declarations import Method
from eigenforge.plugin.operands import Operand
from eigenforge.plugin.problem import Call, Problem
from eigenforge.plugin.registry import registry
from eigenforge.problems.hermitian import choice
from eigenforge.problems.qr.declarations import after_reduction

# Orders from which divide and conquer beats implicit QR, with and without vectors.
_CUPPEN_FROM = {True: 60, False: 200}
# The order from which starting from approximate vectors saves more sweeps than it costs.
_REFINED_FROM = 64
# Up to this order, Jacobi across a stack beats reducing its matrices one by one.
_JACOBI_STACKS_UP_TO = 24

_HERMITIAN = Operand("matrix", "hermitian", otherwise="eig")


def _tridiagonal_solver(order: int, vectors: bool) -> str:
    return "cuppen" if order >= _CUPPEN_FROM[vectors] else "tridiagonal-qr"


def hyperbolic_solver(order: int, vectors: bool) -> str:
    """The fastest method with relative accuracy."""
    return "refined" if order >= _REFINED_FROM else "jacobi-hyperbolic"


def _pose_tridiagonal(a: Array) -> tuple[Any, ...]:
    """d and e of a tridiagonal matrix; a full one is reduced first, which keeps its spectrum."""
    a = inputs.square("a", a, stacks=False)
    if np.tril(a, -2).any():
        return eigenforge.tridiagonalize(a, "L", method="lapack")[:2]
    return a.diagonal().real.copy(), a.diagonal(-1).copy()


def reduce(
    a: Array, reduction: str, vectors: int, info: Info
) -> tuple[Array, Array, Array | Operator]:
    """d, e and Q, by the reduction of that name, for about so many vectors. For none, Q is void."""
    info.reduction = choice.automatic(a, vectors) if reduction == "auto" else reduction
    reducer = registry().get("tridiagonalize", info.reduction)
    settings = reducer._settings(a.dtype, {})
    drop_q = not vectors and choice.can_drop_q(reducer)
    reduced = reducer._run(info, (a,), {**settings, "keep_q": False} if drop_q else settings)
    if drop_q:  # Any matrix of the right shape stands in.
        reduced = *outputs.unpack(reducer.name, reduced, "d", "e", "Q")[:2], a
    d, e, q = outputs.tridiagonal_form(reducer.name, reduced, len(a), a.dtype)
    if reduction != "auto":  # A solver may take NaN for a split, and hide it in a finite result.
        outputs.require_finite(reducer.name, d=d, e=e)
    return d, e, q


def transformed_back(q: Array | Operator, rows: Array) -> Array:
    """Q times each row, as columns."""
    return q.apply_to_rows(rows).T if isinstance(q, Operator) else q @ rows.T


def _from_tridiagonal(solver: Method) -> Method:
    def solve(
        a: Array, *, vectors: bool, info: Info, reduction: str, **options: Any
    ) -> tuple[Array, Array | None]:
        d, e, q = reduce(a, reduction, len(a) if vectors else 0, info)
        options["vectors"] = vectors
        solved = solver._run(info, (d, e), options)
        w, rows = outputs.eigenpairs(solver.name, solved, d.shape, a.dtype, vectors)
        del solved  # For complex input it holds a second, real copy of the vectors.
        return w, None if rows is None else transformed_back(q, rows)

    return after_reduction(solver, "tridiagonalize", "eigh", solve)


def _call(name: str, values_only: bool = False) -> Call:
    function, measure = f"eigenforge:{name}", f"{__package__}.accuracy:{name}"
    return Call(name, function, measure, ["eigenvalues"], values_only=values_only, spectrum=np.sort)


PROBLEMS = [
    Problem(
        "eigh",
        [_call("eigh"), _call("eigvalsh", values_only=True)],
        auto=_tridiagonal_solver,
        auto_by_accuracy={"relative": hyperbolic_solver, "full": "ogita-aishima"},
        auto_for_stacks=("jacobi-cyclic", _JACOBI_STACKS_UP_TO),
        operands=[_HERMITIAN],
        composed_from={"eigh_tridiagonal": _from_tridiagonal},
        stacks=True,
        batched=True,
        main=True,
        position=10,
    ),
    Problem(
        "eigh_tridiagonal",
        [_call("eigh_tridiagonal"), _call("eigvalsh_tridiagonal", values_only=True)],
        auto=_tridiagonal_solver,
        operands=[_HERMITIAN],
        pose=_pose_tridiagonal,
        position=11,
    ),
]
