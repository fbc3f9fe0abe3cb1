"""The Hermitian-definite pencil, and a method for it from each one for the standard problem."""

from collections.abc import Callable
from typing import Any

import numpy as np

from eigenforge._types import Array
from eigenforge.plugin.operands import Operand
from eigenforge.plugin.problem import Call, Problem
from eigenforge.problems.definite.calls import from_standard
from eigenforge.problems.hermitian import calls
from eigenforge.problems.hermitian.declarations import PROBLEMS as _STANDARD

_EIGH = _STANDARD[0]


def _pose(a: Array, b: Array | None = None) -> tuple[Array, Array]:
    """A test gets a seeded, full B whose eigenvalues lie between about 1 and 6."""
    if b is None:
        n, rng = a.shape[-1], np.random.default_rng(0)
        noise = rng.uniform(-1, 1, (n, n)) + 1j * rng.uniform(-1, 1, (n, n)) * (a.dtype.kind == "c")
        b = np.diag(rng.uniform(2, 5, n)) + (noise + noise.conj().T) / (4 * np.sqrt(max(n, 1)))
        b = np.array(
            np.broadcast_to(b if a.dtype.kind == "c" else b.real, a.shape), a.dtype, order="C"
        )
    return a, b


def _call(function: Callable[..., Any], values_only: bool) -> Call:
    def solve(a: Array, b: Array, low: int | None = None, high: Any = None, **keywords: Any) -> Any:
        if low is not None:
            keywords["subset_by_index"] = low, high
        return function(a, b=b, **keywords)

    name = f"{function.__name__}_pencil"
    return Call(
        name,
        solve,
        f"{__package__}.accuracy:{name}",
        ["eigenvalues"],
        values_only=values_only,
        variant_of=function.__name__,
        warmup_keywords={"type": [2, 3], "b_rcond": [1e-6], "subset_by_value": [(0.0, 0.1)]},
    )


PROBLEMS = [
    Problem(
        "eigh_pencil",
        [_call(calls.eigh, False), _call(calls.eigvalsh, True)],
        auto=_EIGH.auto,
        auto_by_accuracy={"relative": _EIGH.auto_by_accuracy["relative"]},
        operands=[_EIGH.matrix, Operand("b", "hermitian", otherwise="eig")],
        pose=_pose,
        composed_from={"eigh_subset": from_standard},
        stacks=True,
        position=16,
    )
]
