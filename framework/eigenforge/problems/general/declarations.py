"""The general eigenproblems, and eigenvectors from each method for the Schur form."""

from typing import Any

import numpy as np

from eigenforge._info import Info
from eigenforge._types import Array
from eigenforge.plugin.declarations import Method, Option
from eigenforge.plugin.problem import Call, Problem

# What "auto" means for `eig` and `schur`, at every order.
AUTOMATIC = "francis"
# What eigenvectors from a Schur form add to the options of its method.
EIG_OPTIONS = {
    "balance": Option(None, "Force scaling on or off.", choices=(None, True, False)),
    "left": Option(False, "Compute the left eigenvectors too."),
}


def _from_schur(method: Method) -> Method:
    def solve(
        a: Array, *, vectors: bool, info: Info, balance: bool | None, left: bool, **options: Any
    ) -> Any:
        from eigenforge.problems.general import schur_form

        return schur_form.eigensystem(method, info, a, vectors, left and vectors, balance, options)

    return method.derive("eig", solve, options={**method.options, **EIG_OPTIONS})


def _call(name: str, field: str, **declared: Any) -> Call:
    return Call(name, f"eigenforge:{name}", f"{__package__}.accuracy:{name}", [field], **declared)


PROBLEMS = [
    Problem(
        "eig",
        [
            _call("eig", "eigenvalues", spectrum=np.sort),
            _call("eigvals", "eigenvalues", spectrum=np.sort, values_only=True),
        ],
        auto=AUTOMATIC,
        composed_from={"schur": _from_schur},
        stacks=True,
        main=True,
        position=20,
    ),
    Problem(
        "schur",
        [_call("schur", "T", warmup_keywords={"output": ["complex"], "sort": ["lhp"]})],
        auto=AUTOMATIC,
        position=21,
    ),
    Problem(
        "dominant_eig",
        [_call("dominant_eig", "eigenvalue")],
        auto="power",
        least_order=1,
        position=22,
    ),
]
