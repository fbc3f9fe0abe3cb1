"""General pencils: unsorted, and with no warning of ours."""

from typing import Any

from eigenforge._info import Info
from eigenforge._types import Array
from eigenforge.conventions.inputs import COMPLEX_OF
from eigenforge.drop_in.attempts import GivenUp
from eigenforge.plugin.selection import select
from eigenforge.problems.pencils import solving
from eigenforge.problems.pencils.conventions import Given, pencil


def _require_regular(info: Info) -> None:
    if info.counts.get("singular"):  # Some eigenvalues are arbitrary: let them stay as they were.
        raise GivenUp("the pencil is singular")


def eig(
    a: Array, b: Array, name: str, vectors: bool, left: bool, homogeneous: bool
) -> tuple[Array, Any, Any]:
    """Complex eigenvalues, and unit right and left vectors or None."""
    options = {"left": True} if left else {}
    method, settings = select("eig_pencil", name, len(a), a.dtype, vectors, options)
    info, given = Info("eig_pencil", method.name), Given.of(*pencil(a, b, stacks=False))
    w, x, y = solving.eig(method, info, settings, given, vectors, homogeneous, sort=False)
    _require_regular(info)
    return w.astype(COMPLEX_OF[a.dtype], copy=False), x, y


def qz(a: Array, b: Array, name: str) -> tuple[Array, ...]:
    """AA, BB, Q and Z."""
    method, settings = select("qz", name, len(a), a.dtype, True, {})
    info, given = Info("qz", method.name), Given.of(*pencil(a, b, stacks=False))
    form = solving.qz(method, info, settings, given)
    _require_regular(info)
    return solving.finished(form, given, None)
