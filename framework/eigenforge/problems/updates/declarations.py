"""The problems that change a decomposition."""

from typing import Any

import numpy as np

import eigenforge
from eigenforge._types import Array
from eigenforge.conventions import inputs
from eigenforge.plugin.operands import Operand, random_sides
from eigenforge.plugin.problem import Call, Problem

# In a larger square fit, a removal would time the framework's factorization and not the method.
_REMOVALS_UP_TO = 17


def _pose_update(a: Array, u: Array | None = None) -> tuple[Any, ...]:
    """w and v of the matrix, and u; by default a seeded random u, with rho to match the matrix."""
    w, v = eigenforge.eigh(inputs.square("a", a, stacks=False), "L", method="lapack")
    if u is not None:
        return w, v, u.ravel() if 1 in u.shape else u, 1.0
    u = np.random.default_rng(0).standard_normal(len(w)).astype(v.dtype)
    return w, v, u, inputs.largest_part(w) / max(len(w), 1)


def _pose_factor(r: Array, columns: Array | None = None) -> tuple[Any, ...]:
    """For a test, the factor of rᴴ r plus a multiple of I, two rows to add and one to remove."""
    if columns is not None:
        return r, columns.T
    n, limits, exponent = len(r), np.finfo(r.dtype), int(inputs.exponents(r).item())
    unit = inputs.times_power_of_two(r, -exponent)
    size = np.sqrt((np.abs(unit) ** 2).sum(axis=0)).max(initial=0) or 1
    ridge = (size / 8 * np.eye(n)).astype(r.dtype)
    r = eigenforge.qr(np.vstack([unit, ridge]), "r", method="lapack")
    parts = np.random.default_rng(0).uniform(-size, size, (2, 2, n)) / max(n, 1) ** 0.5
    add = (parts[0] + 1j * parts[1] if r.dtype.kind == "c" else parts[0]).astype(r.dtype)
    remove = r.sum(axis=0) / (2 * max(n, 1) ** 0.5)  # Its leverage is at most 1/4.
    # The factor is larger than the entries of the matrix, and the multiple of I smaller.
    exponent = min(max(exponent, limits.minexp + 16), limits.maxexp - 16)
    return tuple(inputs.times_power_of_two(x, exponent) for x in (r, add, remove))


def _pose_stream(a: Array, b: Array | None = None) -> tuple[Any, ...]:
    """For a small test, also two rows that come and go."""
    if b is not None:
        return a, b
    b = random_sides(a)
    return (a, b, a[:2] / 2, b[:2] / 2) if a.shape[1] <= _REMOVALS_UP_TO else (a, b)


_STREAM = Call(
    "streaming_lstsq",
    f"{__package__}.driving:streaming_lstsq",
    f"{__package__}.accuracy:streaming_lstsq",
    ["x", "residuals", "rank"],
    may_overflow=["residuals"],
    warmup_keywords={
        "forgetting": [0.5],
        "rcond": [1e-3],
        "weights": [lambda a, *_: np.arange(len(a)) ** 3.0],
    },
)
_CHOLESKY = Call(
    "cholesky_update",
    "eigenforge:cholesky_update",
    f"{__package__}.accuracy:cholesky_update",
    ["R"],
    values_only=True,
)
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
    Problem(
        "streaming_lstsq",
        [_STREAM],
        auto="gentleman",
        operands=[Operand("matrix", "rectangular"), Operand("rhs")],
        pose=_pose_stream,
        warmup_shapes=[(30, 4), (4, 9), (12_000, 4)],
        position=51,
    ),
    Problem(
        "cholesky_update",
        [_CHOLESKY],
        auto="givens",
        kind="transformation",
        operands=[Operand("matrix", requires="upper triangular", impose=np.triu), Operand("rhs")],
        pose=_pose_factor,
        position=66,
    ),
]
