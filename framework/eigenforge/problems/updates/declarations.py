"""The problems that change a decomposition."""

from typing import Any

import numpy as np

import eigenforge
from eigenforge._types import Array
from eigenforge.conventions import inputs
from eigenforge.plugin.operands import Operand
from eigenforge.plugin.problem import Call, Problem


def _pose_update(a: Array, u: Array | None = None) -> tuple[Any, ...]:
    """w and v of the matrix, and u; by default a seeded random u, with rho to match the matrix."""
    w, v = eigenforge.eigh(inputs.square("a", a, stacks=False), "L", method="lapack")
    if u is not None:
        return w, v, u.ravel() if 1 in u.shape else u, 1.0
    u = np.random.default_rng(0).standard_normal(len(w)).astype(v.dtype)
    return w, v, u, inputs.largest_part(w) / max(len(w), 1)


_UPDATE = Call(
    "eigh_update", "eigenforge:eigh_update", f"{__package__}.accuracy:eigh_update", ["eigenvalues"]
)

PROBLEMS = [
    Problem(
        "eigh_update",
        [_UPDATE],
        auto="cuppen",
        operands=[Operand("matrix", "hermitian", otherwise="eig"), Operand("rhs")],
        pose=_pose_update,
        position=15,
    ),
]
