"""QR and the three reductions, and what a solver declares once a reduction comes before it."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from eigenforge.plugin.declarations import Method, Option
from eigenforge.plugin.operands import Operand
from eigenforge.plugin.problem import Call, Problem

# What "auto" means for all of them, at every order. Before `eigh`, see `hermitian.choice`.
REDUCER = "householder"
# Shapes that reach the reduction tree of QR: as it is, and with its limits lowered.
TALL = [(20_000, 8), (300, 8)]

_RECTANGULAR = Operand("matrix", "rectangular")


def after_reduction(
    solver: Method, reduction: str, problem: str, solve: Callable[..., Any]
) -> Method:
    """The dense method that a solver for a real condensed form gives."""
    real = [name for name in solver.dtypes if np.dtype(name).kind == "f"]
    option = Option("auto", "The reduction that comes before the solver.", method_of=reduction)
    return solver.derive(
        problem,
        solve,
        dtypes=real + [np.result_type(name, np.complex64).name for name in real],
        options={**solver.options, "reduction": option},
        relative_accuracy=False,  # The reduction has already lost the small values.
        full_accuracy=False,
    )


def _problem(name: str, fields: list[str], modes: Sequence[str] = (), **declared: Any) -> Problem:
    keywords = {"mode": modes} if modes else {}
    call = Call(
        name,
        f"eigenforge:{name}",
        f"{__package__}.accuracy:{name}",
        fields,
        warmup_keywords=keywords,
    )
    return Problem(name, [call], auto=REDUCER, kind="transformation", **declared)


PROBLEMS = [
    _problem(
        "tridiagonalize",
        ["d", "e"],
        operands=[Operand("matrix", "hermitian", otherwise="eig")],
        position=19,
    ),
    _problem("hessenberg", ["H"], position=40),
    _problem("bidiagonalize", ["d", "e"], operands=[_RECTANGULAR], position=41),
    _problem(
        "qr",
        ["R"],
        ["complete", "r"],
        main=True,
        operands=[_RECTANGULAR],
        stacks=True,
        warmup_shapes=[*TALL, (2, 300)],
        position=42,
    ),
]
