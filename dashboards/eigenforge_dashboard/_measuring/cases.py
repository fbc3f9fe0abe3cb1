"""What is measured: a call, posed from one matrix."""

from dataclasses import dataclass
from typing import Any

import eigenforge as ef
from eigenforge.problems.catalog import CALLS, Call
from eigenforge_dashboard._measuring.machine import blas_threads


@dataclass(frozen=True, eq=False)
class Case:
    """The input that every method of a call is given. With a method, it makes a cell."""

    problem: str
    matrix: str
    order: int
    dtype: str
    arguments: tuple[Any, ...]
    exact: ef.Array | None = None
    """The values that the call should give, where the gallery knows them."""

    @property
    def call(self) -> Call:
        return CALLS[self.problem]

    def solve(self, method: str, **options: Any) -> Any:
        return getattr(ef, self.problem)(*self.arguments, method=method, **options)


def typical_family(call: Call) -> str:
    """The family to time a call on. A Hermitian matrix would flatter a general method."""
    offered = [family.name for family in ef.gallery.families(call.name)]
    return "normal" if "normal" in offered else "random"


def exact_values(call: Call, family: str, order: int, dtype: str) -> ef.Array | None:
    applies = call.spectrum and ef.gallery.family(family).factor == call.problem.takes_signs
    eigenvalues = ef.gallery.spectrum(family, order, dtype) if applies else None
    return None if eigenvalues is None else call.exact(eigenvalues)


def gallery_case(call: Call, family: str, order: int, dtype: str) -> Case:
    with blas_threads(1):
        arguments = call.problem.pose(ef.gallery.matrix(family, order, dtype), None)
    exact = exact_values(call, family, order, dtype)
    return Case(call.name, family, order, dtype, arguments, exact)


def reason_to_skip(call: Call, method: ef.Method, order: int) -> str | None:
    """Why the method's own declarations rule this call or order out, if they do."""
    if not (method.vectors or call.values_only):
        return "it computes only values"
    if method.max_order is not None and order > method.max_order:
        return f"it is meant for orders up to {method.max_order}"
    return None
