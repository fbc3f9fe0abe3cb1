"""Eigenpairs in the order of the Schur form, where our own calls sort them.

No library promises that order, but programs rely on it: the large eigenvalues tend to come first.
"""

from functools import partial
from typing import Any

import numpy as np

from eigenforge._info import Info
from eigenforge._types import Array
from eigenforge.conventions import inputs, outputs, rectangular
from eigenforge.plugin.declarations import ComposedSolver
from eigenforge.plugin.selection import select
from eigenforge.problems.general import blocks
from eigenforge.problems.general import conventions as general


def eig(a: Array, name: str, vectors: bool, left: bool) -> tuple[Array, Any, Any]:
    """Complex eigenvalues, and unit right and left vectors or None."""
    of_block = partial(eig, name=name, vectors=vectors, left=left)
    if split := blocks.eig_in_schur_order(a, name, vectors, left, of_block):
        return split[0], split[1], split[2]
    n = len(a)
    method, settings = select("eig", name, n, a.dtype, vectors, {"left": True} if left else {})
    if n == 1:
        inputs.require_finite("a", a)
        ones = [np.ones_like(a) if asked else None for asked in (vectors, left)]
        return a[0].astype(inputs.COMPLEX_OF[a.dtype]), ones[0], ones[1]
    work, exponent = rectangular.load(a, a)
    returned = method._run(Info("eig", method.name), (work,), {"vectors": vectors, **settings})
    del work
    if not isinstance(method, ComposedSolver):
        returned = general.eigenpairs(method.name, returned, n, a.dtype, vectors)
    w, *sides = returned
    x, y = columns(method.name, sides, real=a.dtype.kind == "f" and not w.imag.any())
    return outputs.unscaled("the eigenvalues", w, exponent), x, y


def columns(method: str, sides: list[Any], real: bool) -> list[Any]:
    """Each set of rows as unit columns, in the same order."""
    found = [x if x is None else general.arranged(method, x, np.arange(len(x))) for x in sides]
    return [x.real if real and x is not None else x for x in found]
