"""The problems with signs, and indefinite least squares from each method for JQR."""

from typing import Any

import numpy as np

from eigenforge._info import Info
from eigenforge._types import Array
from eigenforge.conventions import inputs
from eigenforge.plugin.declarations import Method
from eigenforge.plugin.operands import Operand, default_signs, random_sides
from eigenforge.plugin.problem import Call, Problem
from eigenforge.problems.hermitian.declarations import hyperbolic_solver
from eigenforge.problems.singular.declarations import moduli

_FACTOR, _SIGNS = Operand("matrix", "factor"), Operand("signs")


def _pose_squared(g: Array, j: Array | None = None) -> tuple[Any, ...]:
    """For a test, an extreme matrix is scaled so that its squares are still in range."""
    if j is not None:
        return g, j
    exponent = inputs.safe_exponent(inputs.largest_part(g), g.dtype)
    if abs(exponent) > np.finfo(g.dtype).maxexp // 3:
        g = inputs.times_power_of_two(g, -(2 * exponent // 3))
    return g, default_signs(g)


def _pose_fit(a: Array, *given: Array) -> tuple[Any, ...]:
    """For a test, a problem that has a minimum: a and a multiple of I, less half of a."""
    if given:
        return a, *given
    a = np.vstack([a, (inputs.largest_part(a) or 1) / 8 * np.eye(a.shape[1], dtype=a.dtype), a / 2])
    negative = (len(a) - a.shape[1]) // 2
    return a, random_sides(a), np.where(np.arange(len(a)) < len(a) - negative, 1, -1)


def _from_jqr(method: Method) -> Method | None:
    def solve(a: Array, b: Array, j: Array, *, info: Info, **options: Any) -> Array:
        from eigenforge.problems.indefinite import fit

        return fit.solve(a, b, j, method.name, info, options)

    return method.derive("ilstsq", solve) if method.vectors else None


def _call(name: str, fields: list[str], **declared: Any) -> Call:
    return Call(name, f"eigenforge:{name}", f"{__package__}.accuracy:{name}", fields, **declared)


PROBLEMS = [
    Problem(
        "jqr",
        [_call("jqr", ["R", "signs"], warmup_keywords={"mode": ["complete", "r"]})],
        auto="jqr-blocked",
        kind="transformation",
        operands=[_FACTOR, _SIGNS],
        position=60,
    ),
    Problem(
        "eigh_factored",
        [
            _call("eigh_factored", ["eigenvalues"], spectrum=np.sort, degree=2),
            _call(
                "eigvalsh_factored",
                ["eigenvalues"],
                spectrum=np.sort,
                degree=2,
                values_only=True,
            ),
        ],
        auto=hyperbolic_solver,
        auto_by_accuracy={"relative": hyperbolic_solver, "full": "ogita-aishima"},
        operands=[_FACTOR, _SIGNS],
        pose=_pose_squared,
        position=61,
    ),
    Problem(
        "hsvd",
        [_call("hsvd", ["S", "signs"], spectrum=lambda w: np.sqrt(moduli(w)))],
        auto="jacobi-hyperbolic",
        operands=[_FACTOR, _SIGNS],
        may_refuse=True,
        position=62,
    ),
    Problem(
        "jbidiagonalize",
        [_call("jbidiagonalize", ["d", "e", "signs"])],
        auto="householder",
        kind="transformation",
        operands=[_FACTOR, _SIGNS],
        may_refuse=True,
        position=63,
    ),
    Problem(
        "signed_cholesky",
        [_call("signed_cholesky", ["R", "signs"])],
        auto="bunch-parlett",
        kind="transformation",
        operands=[Operand("matrix", "hermitian", otherwise="eig")],
        position=64,
    ),
    Problem(
        "ilstsq",
        [_call("ilstsq", ["x"], values_only=True)],
        auto="jqr-blocked",
        operands=[_FACTOR, Operand("rhs"), _SIGNS],
        pose=_pose_fit,
        composed_from={"jqr": _from_jqr},
        position=65,
    ),
]
