"""The SVD of a matrix with independent blocks, each solved by itself.

The thin factors of oblong blocks give fewer than min(m, n) triples. The others have the value 0,
and their vectors come from the null spaces of those blocks.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import eigenforge
from eigenforge._info import Blocks, Info
from eigenforge._types import Array
from eigenforge.conventions import inputs, rectangular
from eigenforge.conventions.blocks import assembly, search, solving
from eigenforge.conventions.blocks.assembly import Rows
from eigenforge.conventions.blocks.search import Group
from eigenforge.conventions.blocks.solving import Solved
from eigenforge.plugin.selection import select
from eigenforge.problems.singular import conventions as singular
from eigenforge.problems.singular.results import SVDResult
from eigenforge.problems.subsets.subset import Subset

# Beside zero rows and columns alone, an oblong block with this share of the entries saves less than
# its null space costs.
_NEARLY_ALL = 0.75


def svd(
    a: Array,
    subset: Subset | None,
    full: bool,
    vectors: bool,
    accuracy: str,
    name: str,
    trace: bool,
    options: dict[str, Any],
) -> Any:
    """The result of `svd` or `svdvals`, or None if the matrix is to be solved whole."""
    if not search.is_wanted(a, search.LEAST_ORDER, name, trace, options) or not (
        found := search.of_rectangular(a)
    ):
        return None
    (m, n), k, usual = a.shape, min(a.shape), accuracy == "absolute"
    groups, zeros = ([x for x in found if all(x.shape) == kept] for kept in (True, False))
    if not groups or _is_nearly_all(groups, a) or not (usual or solving.pay_one_by_one(groups, a)):
        return None
    if usual and subset is not None and not solving.pay_for_subset(groups, a):
        return None
    info = Info("svd", select("svd", name, k, a.dtype, vectors, {}, accuracy)[0].name)
    solved = solving.solve_all(partial(_solve, a, vectors, accuracy), groups, a, info, spread=usual)
    if solved is None:
        return None
    values, places = assembly.ranked(solved, lambda s: assembly.ascending(-s))
    wanted = range(k) if subset is None else range(subset.low, subset.high + 1)
    s = np.concatenate([values, np.zeros(k - values.size, values.dtype)])[wanted]
    if not vectors:
        return s

    def factor(which: int, length: int) -> Array:
        rows = range(length) if full and subset is None else wanted
        parts = assembly.rows_of(solved, which, places, by_rows=which == 0)
        lines = [group[which] for group in zeros if group[which].size]
        parts += _null_vectors(parts, lines, range(values.size, rows.stop), a.dtype)
        return assembly.assembled(parts, rows, length, a.dtype)

    result = SVDResult(factor(0, m).T, s, factor(1, n))
    result.info, info.subset = info, subset
    info.blocks = [*(info.blocks or ()), *(Blocks(x.shape, x.number, None) for x in zeros)]
    info.count("blocks", sum(group.number for group in zeros))
    return result


def _is_nearly_all(groups: list[Group], a: Array) -> bool:
    m, n = groups[0].shape
    return len(groups) == 1 and m != n and m * n > _NEARLY_ALL * a.size


def _solve(a: Array, vectors: bool, accuracy: str, group: Group) -> Solved:
    number, (m, n), k = group.number, group.shape, min(group.shape)
    if solving.is_dominant(group, a):
        return _in_place(a, vectors, accuracy, group)
    stack = group.taken_from(a)
    accuracy = accuracy if m * n > 1 else "absolute"  # The modulus of one entry has every digit.
    found = eigenforge.svd(stack if number > 1 else stack[0], False, vectors, accuracy=accuracy)
    if not vectors:
        return Solved(group, found.reshape(number, k))
    sides = found.U.mT.reshape(number, k, m), found.Vh.reshape(number, k, n)
    return Solved(group, found.S.reshape(number, k), sides, [found.info])


def _in_place(a: Array, vectors: bool, accuracy: str, group: Group) -> Solved:
    """`_solve` for one block, holding only the copy that the method overwrites."""
    (n, m), wide = sorted(group.shape), group.shape[0] < group.shape[1]
    method, settings = select("svd", "auto", n, a.dtype, vectors, {}, accuracy)
    info, block = Info("svd", method.name), group.taken_from(a)[0]
    work, exponent = rectangular.load(block.T if wide else block, a)
    del block
    shape = (1, m, n) if method.stacks else (m, n)
    found = method._run(info, (work.reshape(shape),), {"vectors": vectors, **settings})
    del work
    found = singular.triples(method.name, found, shape, a.dtype, vectors)
    out = singular.allocate(1, m, n, a.dtype, vectors, False)
    singular.finish(method.name, found, exponent or None, wide, out)
    return Solved(
        group, out.values, (out.right, out.left) if wide else (out.left, out.right), [info]
    )


def _null_vectors(parts: list[Rows], lines: list[Array], places: range, dtype: Any) -> list[Rows]:
    """Orthonormal vectors for these places: from zero lines, then from the blocks' null spaces."""
    sources = [(np.empty((len(indices), 0, 1), dtype), indices) for indices in lines]
    sources += [(part.stack, part.indices) for part in parts]
    found, start = [], places.start
    for stack, indices, extra in _portions(sources, len(places)):
        new = _completion(stack, extra)
        own = np.arange(start, start + math.prod(new.shape[:2])).reshape(new.shape[:2])
        found.append(Rows(new, own, indices[:, : new.shape[2]]))
        start += own.size
    return found


def _portions(
    sources: list[tuple[Array, Array]], needed: int
) -> Iterator[tuple[Array, Array, int]]:
    """Blocks, and how many vectors each of them is to give, until there are enough."""
    for stack, indices in sources:
        number, k, length = stack.shape
        if length == k:
            continue
        whole = min(number, needed // (length - k))
        needed -= whole * (length - k)
        if whole:
            yield stack[:whole], indices[:whole], length - k
        if whole < number:
            if needed:
                yield stack[whole : whole + 1], indices[whole : whole + 1], needed
            return


def _completion(stack: Array, extra: int) -> Array:
    """For each matrix of k orthonormal rows, `extra` more, without their trailing zeros.

    The first k + extra entries leave room for them. So a long block needs no square factor.
    """
    number, k, _ = stack.shape
    if k == 0:
        return np.ones((number, 1, 1), stack.dtype)
    leading = stack[:, :, : k + extra].mT
    q = eigenforge.qr(leading if number > 1 else leading[0], "complete").Q
    new = inputs.for_kernel(q.mT[..., k:, :], stack.dtype).reshape(number, extra, k + extra)
    singular.passes.finish_completion(new, 0, False)
    return new
