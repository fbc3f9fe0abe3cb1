"""What is measured: a call, posed from one matrix."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import eigenforge as ef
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
    def call(self) -> ef.Call:
        return ef.find_call(self.problem)

    @cached_property
    def _function(self) -> Callable[..., Any]:
        """Finding it is not solving, so it is done once."""
        return self.call.solve

    def solve(self, method: str, **options: Any) -> Any:
        return self._function(*self.arguments, method=method, **options)


def typical_family(call: ef.Call) -> str:
    """The family to time a call on. A Hermitian matrix would flatter a general method."""
    offered = [family.name for family in ef.gallery.families(call.name)]
    return "normal" if "normal" in offered else "random"


def gallery_case(call: ef.Call, family: str, order: int, dtype: str) -> Case:
    with blas_threads(1):
        arguments = call.problem.test_arguments(ef.gallery.matrix(family, order, dtype))
    exact = ef.gallery.exact_values(call.name, family, order, dtype)
    return Case(call.name, family, order, dtype, arguments, exact)


def reason_to_skip(call: ef.Call, method: ef.Method, order: int) -> str | None:
    """Why the method's own declarations rule this call or order out, if they do."""
    if not (method.vectors or call.values_only):
        return "it computes only values"
    if method.max_order is not None and order > method.max_order:
        return f"it is meant for orders up to {method.max_order}"
    return None
