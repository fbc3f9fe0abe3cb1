"""A Hermitian matrix with independent blocks, each solved by itself."""

from typing import Any

import numpy as np

import eigenforge
from eigenforge._info import Info
from eigenforge._types import Array
from eigenforge.conventions import outputs
from eigenforge.conventions.blocks import assembly, search, solving
from eigenforge.conventions.blocks.search import Group
from eigenforge.conventions.blocks.solving import Solved
from eigenforge.plugin.selection import select
from eigenforge.problems.hermitian import conventions as hermitian
from eigenforge.problems.hermitian.results import EighResult
from eigenforge.problems.subsets.subset import Subset


def eigh(
    a: Array,
    uplo: Any,
    subset: Subset | None,
    vectors: bool,
    accuracy: str,
    name: str,
    trace: bool,
    options: dict[str, Any],
    stacklevel: int,
) -> Any:
    """The result of `eigh` or `eigvalsh`, or None if the matrix is to be solved whole."""
    if not search.is_wanted(a, search.LEAST_ORDER, name, trace, options):
        return None
    n, which, usual = len(a), hermitian.triangle(uplo), accuracy == "absolute"
    groups, entries = search.of_square(a, which)
    if not groups or not (usual or solving.pay_one_by_one(groups, a)):
        return None
    if usual and subset is not None and not solving.pay_for_subset(groups, a):
        return None
    info = Info("eigh", select("eigh", name, n, a.dtype, vectors, {}, accuracy)[0].name)
    info.triangle, info.subset = which, subset
    blocks = _Blocks(a, which, uplo is None, vectors, accuracy)
    solved = solving.solve_all(blocks.solve, groups, a, info, spread=usual)
    if solved is None:
        return None
    if uplo is None and (blocks.disagree or sum(blocks.entries) < entries):
        hermitian.load(a, which, True, stacklevel + 1)  # It judges by the size of the whole.
    w, places = assembly.ranked(solved, assembly.ascending)
    wanted = range(n)
    if subset is not None:
        chosen = subset.positions(w)
        wanted, w = range(chosen[0], chosen[-1] + 1) if chosen.size else range(0), w[chosen]
    if not vectors:
        return w
    rows = assembly.assembled(assembly.rows_of(solved, 0, places, True), wanted, n, a.dtype)
    result = EighResult(w, rows.T)
    result.info = info
    return result


class _Blocks:
    """Solves groups of blocks and, if `compare`, notes what their other triangles hold.

    Attributes
    ----------
    disagree
        Whether some block is not Hermitian, for its own size.
    entries
        How many entries each group has. Any others lie between the blocks, in the other triangle.
    """

    def __init__(self, a: Array, which: str, compare: bool, vectors: bool, accuracy: str) -> None:
        self._a, self._which, self._compare = a, which, compare
        self._vectors, self._accuracy = vectors, accuracy
        self.disagree = False
        self.entries: list[int] = []

    def solve(self, group: Group) -> Solved:
        if solving.is_dominant(group, self._a):
            found = self._in_place(group)
        else:
            stack = group.taken_from(self._a)
            if self._compare:
                self._load(stack)
            call = eigenforge.eigh if self._vectors else eigenforge.eigvalsh
            found = call(
                stack if len(stack) > 1 else stack[0], self._which, accuracy=self._accuracy
            )
        number, n = group.rows.shape
        if not self._vectors:
            return Solved(group, found.reshape(number, n))
        rows, infos = found.eigenvectors.mT.reshape(number, n, n), [found.info] if n > 1 else []
        return Solved(group, found.eigenvalues.reshape(number, n), [rows], infos)

    def _load(self, stack: Array) -> tuple[Array, Array | None]:
        work, exponents, first = hermitian.load_part(stack, self._a, self._which, self._compare)
        self.entries.append(int(np.count_nonzero(stack != 0)))
        if first >= 0:
            self.disagree = True
        return work, exponents

    def _in_place(self, group: Group) -> Any:
        """As the public call, but holding only the copy that the method overwrites."""
        n, dtype, vectors = group.shape[0], self._a.dtype, self._vectors
        method, settings = select("eigh", "auto", n, dtype, vectors, {}, self._accuracy)
        info, keywords = Info("eigh", method.name), {"vectors": vectors, **settings}
        work, exponents = self._load(group.taken_from(self._a))
        work = work if method.stacks else work[0]
        found = method._run(info, (work,), keywords)
        w, rows = outputs.eigenpairs(method.name, found, work.shape[:-1], dtype, vectors)
        del work, found
        rows = None if rows is None else rows.reshape(1, n, n)
        return hermitian.finish(info, w.reshape(1, n), rows, exponents)
