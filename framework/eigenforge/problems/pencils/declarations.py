"""The problems of general pencils, and eigenvectors from each method for the Schur form."""

from functools import partial
from typing import Any

import numpy as np

from eigenforge._info import Info
from eigenforge._types import Array
from eigenforge.conventions import inputs
from eigenforge.plugin.declarations import Method
from eigenforge.plugin.operands import Operand
from eigenforge.plugin.problem import Call, Problem
from eigenforge.problems.general.declarations import EIG_OPTIONS
from eigenforge.problems.pencils.conventions import Given

_B = Operand("b")


def _from_qz(method: Method) -> Method:
    def solve(
        given: Given, *, vectors: bool, info: Info, balance: bool | None, left: bool, **options: Any
    ) -> Any:
        from eigenforge.problems.pencils import eigensystem, schur_form

        decompose = partial(schur_form.decompose, method, info, options)
        return eigensystem.eigensystem(given, decompose, vectors, left and vectors, balance, info)

    return method.derive("eig_pencil", solve, options={**method.options, **EIG_OPTIONS})


def _pose(a: Array, b: Array | None = None) -> tuple[Array, Array]:
    """A test gets a seeded b with no structure, of a size that keeps the result in range.

    At odd orders it is singular, so that every method meets an infinite eigenvalue. At even ones a
    Hermitian a gets a definite b instead, so that the values are fit to be compared.
    """
    if b is not None:
        return a, b
    n, rng = a.shape[-1], np.random.default_rng(1)
    if n % 2 == 0 and np.array_equal(a, a.conj().mT):
        return a, _B.made_up(a)
    parts = rng.uniform(-1, 1, (*a.shape, 2))
    b = parts.view(complex)[..., 0] if a.dtype.kind == "c" else parts[..., 0]
    if n % 2 and a.any(axis=(-2, -1)).all():  # With a zero a, the pencil would be singular.
        b[..., -1] = (b[..., :-1] * rng.uniform(-1, 1, n - 1)).sum(axis=-1) / n**0.5
    return a, inputs.times_power_of_two(b.astype(a.dtype), inputs.exponents(a) // 2)


def _variant(name: str, values_only: bool) -> Call:
    return Call(
        f"{name}_pencil",
        f"eigenforge:{name}",
        f"{__package__}.accuracy:{name}",
        ["eigenvalues"],
        values_only=values_only,
        may_overflow=["eigenvalues"],
        variant_of=name,
    )


_QZ = Call(
    "qz",
    "eigenforge:qz",
    f"{__package__}.accuracy:qz",
    ["AA", "BB"],
    warmup_keywords={"output": ["complex"], "sort": ["lhp"]},
)
_SHARED: dict[str, Any] = {
    "auto": "moler-stewart",
    "operands": [Operand("matrix"), _B],
    "pose": _pose,
}

PROBLEMS = [
    Problem(
        "eig_pencil",
        [_variant("eig", values_only=False), _variant("eigvals", values_only=True)],
        composed_from={"qz": _from_qz},
        stacks=True,
        position=25,
        **_SHARED,
    ),
    Problem("qz", [_QZ], position=26, **_SHARED),
]
