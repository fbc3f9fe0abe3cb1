"""What is measured: a call, posed from one matrix."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

import eigenforge as ef
from eigenforge_dashboard._measuring.bare import find_bare
from eigenforge_dashboard._measuring.machine import blas_threads
from eigenforge_dashboard._results.rows import AUTO, Entrant, is_bare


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

    def solver(self, method: Entrant) -> Callable[..., Any]:
        """The call, ready to be made. Finding its function is not solving, so it is done here."""
        if is_bare(method.name, method.plugin) and (bare := find_bare(self.call)):
            return bare.bound(self.arguments)
        return partial(self.call.solve, *self.arguments, method=method.name)

    def automatic(self) -> dict[str, str]:
        """For each accuracy that the call offers, what its problem declares that "auto" picks."""
        problem, shape = self.call.problem, np.shape(self.arguments[0])
        order = min(shape[-2:], default=self.order)
        stacked = max(shape[-2:]) if shape[2:] else None
        return {
            accuracy: problem.automatic(order, not self.call.values_only, accuracy, stacked)
            for accuracy in ("absolute", *problem.auto_by_accuracy)
        }

    def acting(self, method: Entrant) -> Entrant:
        """Whose declarations hold: for "auto", those of the method that it picks."""
        if method.name != AUTO:
            return method
        picked = self.automatic()["absolute"]
        return next((each for each in ef.methods(self.problem) if each.name == picked), method)


def typical_family(call: ef.Call) -> str:
    """The family to time a call on. A Hermitian matrix would flatter a general method."""
    offered = [family.name for family in ef.gallery.families(call.name)]
    return "normal" if "normal" in offered else "random"


def gallery_case(call: ef.Call, family: str, order: int, dtype: str) -> Case:
    with blas_threads(1):
        arguments = call.problem.test_arguments(ef.gallery.matrix(family, order, dtype))
    exact = ef.gallery.exact_values(call.name, family, order, dtype)
    return Case(call.name, family, order, dtype, arguments, exact)


def reason_to_skip(call: ef.Call, method: Entrant, order: int) -> str | None:
    """Why the method's own declarations rule this call or order out, if they do."""
    if not isinstance(method, ef.Method):
        return None
    if not (method.vectors or call.values_only):
        return "it computes only values"
    if method.max_order is not None and order > method.max_order:
        return f"it is meant for orders up to {method.max_order}"
    return None
