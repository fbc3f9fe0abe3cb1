"""The least-squares problem, and a method for it from each method for QR."""

from dataclasses import replace
from typing import Any

import numpy as np

from eigenforge._info import Info
from eigenforge.plugin.declarations import Method
from eigenforge.plugin.operands import Operand
from eigenforge.plugin.problem import Call, Problem
from eigenforge.plugin.registry import registry
from eigenforge.problems.qr.declarations import TALL
from eigenforge.problems.qr.factoring import factorizer


def _from_qr(method: Method) -> Method:
    lookup = registry().get

    def solve(system: Any, rcond: Any, refine: Any, *, info: Info, **options: Any) -> Any:
        from eigenforge.problems.least_squares import solving

        return solving.solve(system, rcond, refine, factorizer(method, lookup, info, options), info)

    options = {name: option for name, option in method.options.items() if name != "pivoting"}
    if "reorthogonalize" in options:  # Without it, R hides the rank of an ill-conditioned matrix.
        options["reorthogonalize"] = replace(options["reorthogonalize"], default=True)
    return method.derive("lstsq", solve, options=options, vectors=True, loses_orthogonality=False)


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
