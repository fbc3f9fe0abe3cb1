"""A square matrix with independent blocks, each solved by itself."""

from collections.abc import Callable
from typing import Any

import numpy as np

import eigenforge
from eigenforge._info import Info
from eigenforge._types import Array
from eigenforge.conventions import inputs
from eigenforge.conventions.blocks import assembly, search, solving
from eigenforge.conventions.blocks.assembly import Rows
from eigenforge.conventions.blocks.search import Group
from eigenforge.conventions.blocks.solving import Solved
from eigenforge.plugin.selection import select
from eigenforge.problems.general import conventions as general
from eigenforge.problems.general import regions
from eigenforge.problems.general.results import SchurResult, SortedSchurResult


def eig(
    a: Array, vectors: bool, name: str, trace: bool, options: dict[str, Any]
) -> tuple[Info, list[Any]] | None:
    """The `.info`, with values, right and left vectors; or None if it is to be solved whole."""
    left = vectors and options.keys() == {"left"}
    if not search.is_wanted(a, search.LEAST_GENERAL_ORDER, name, trace, {} if left else options):
        return None
    if not (groups := search.of_square(a)[0]):
        return None
    info = Info("eig", select("eig", name, len(a), a.dtype, vectors, options)[0].name)

    def solve(group: Group) -> Solved:
        stack = group.taken_from(a)
        shape, blocks = stack.shape, stack if len(stack) > 1 else stack[0]
        if not vectors:
            return Solved(group, eigenforge.eigvals(blocks).reshape(shape[:2]))
        found = eigenforge.eig(blocks, left=left)
        sides = [found.eigenvectors, found.left_eigenvectors]
        rows = [x.mT.reshape(shape) for x in sides if x is not None]
        infos = [found.info] if shape[1] > 1 else []
        return Solved(group, found.eigenvalues.reshape(shape[:2]), rows, infos)

    def order_of(w: Array) -> Array:
        order, values = np.empty(len(w), np.int64), w.astype(inputs.COMPLEX_OF[a.dtype])
        general.passes.order_eigenvalues(values, a.dtype.kind == "f", order)
        return order

    if (solved := solving.solve_all(solve, groups, a, info)) is None:
        return None
    info.counts["balanced"] = min(info.counts.get("balanced", 0), 1)  # It counts matrices.
    return info, _eigensystem(solved, order_of)


def eig_in_schur_order(
    a: Array, name: str, vectors: bool, left: bool, of_block: Callable[[Array], Any]
) -> list[Any] | None:
    """Complex values, right and left vectors, block after block in the order `of_block` gives."""
    if not search.is_wanted(a, search.LEAST_GENERAL_ORDER, name, False, {}):
        return None
    groups = search.of_square(a)[0]
    if not groups or not solving.pay_one_by_one(groups, a):
        return None

    def solve(group: Group) -> Solved:
        stack = group.taken_from(a)
        if group.shape == (1, 1):
            inputs.require_finite("a", stack)
            w = stack[:, 0].astype(inputs.COMPLEX_OF[a.dtype])
            return Solved(group, w, [np.ones_like(stack)] * (vectors + left))
        values, *sides = zip(*map(of_block, stack), strict=True)
        rows = [_stacked([x.T for x in side]) for side in sides if side[0] is not None]
        return Solved(group, np.array(values), rows)

    solved = solving.solve_all(solve, groups, a, Info("eig", name))
    return None if solved is None else _eigensystem(solved, lambda w: np.arange(len(w)))


def _stacked(matrices: list[Array]) -> Array:
    return matrices[0][None] if len(matrices) == 1 else np.array(matrices)


def _eigensystem(solved: list[Solved], order_of: Callable[[Array], Array]) -> list[Any]:
    """The values, and the right and the left vectors or None. They are real if all blocks' are."""
    w, places = assembly.ranked(solved, order_of)
    sides: list[Any] = [None, None]
    for which in range(len(solved[0].vectors)):
        parts = assembly.rows_of(solved, which, places, True)
        dtype = np.result_type(*{part.stack.dtype for part in parts})
        sides[which] = assembly.assembled(parts, range(len(w)), len(w), dtype).T
    return [w, *sides]


def schur(a: Array, sort: regions.Sort, name: str, trace: bool, options: dict[str, Any]) -> Any:
    """The result of `schur`, or None if the matrix is to be solved whole.

    With `sort`, each block is sorted by itself. The chosen parts of all can then come first
    without a swap, because nothing couples one block to another.
    """
    if not search.is_wanted(a, search.LEAST_GENERAL_ORDER, name, trace, options):
        return None
    n, groups = len(a), search.of_square(a)[0]
    if not groups or not solving.pay_one_by_one(groups, a):
        return None
    info = Info("schur", select("schur", name, n, a.dtype, True, {})[0].name)

    def solve(group: Group) -> Solved:
        """Its values say which rows of T are not chosen."""
        stack, order = group.taken_from(a), group.shape[0]
        if order == 1:
            inputs.require_finite("a", stack)
            w = stack.ravel().astype(complex)
            chosen = np.ones(len(w), bool) if sort is None else regions.of_matrix(sort, w)
            return Solved(group, ~chosen[:, None], [stack, np.ones_like(stack)])
        found = [eigenforge.schur(block, sort=sort) for block in stack]
        rest = np.array([np.arange(order) >= getattr(x, "sdim", order) for x in found])
        factors = _stacked([x.T for x in found]), _stacked([x.Z.T for x in found])
        return Solved(group, rest, factors, [x.info for x in found])

    # The caller's own function may not expect other threads.
    if (solved := solving.solve_all(solve, groups, a, info, spread=not callable(sort))) is None:
        return None
    rest, places = assembly.ranked(solved, assembly.ascending)
    forms = [Rows(part.vectors[0], own, own) for part, own in zip(solved, places, strict=True)]
    bases = assembly.rows_of(solved, 1, places, True)
    t, zt = (assembly.assembled(parts, range(n), n, a.dtype) for parts in (forms, bases))
    sdim = n - int(np.count_nonzero(rest))
    result = SchurResult(t, zt.T) if sort is None else SortedSchurResult(t, zt.T, sdim)
    result.info = info
    return result
