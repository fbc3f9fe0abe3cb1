"""A pencil by a method for the standard problem, with as much care as the condition of B needs.

With B = Rᴴ R the pencil has the eigenvalues of C = R⁻ᴴ A R⁻¹. Errors of ε ‖C‖ there may be κ(B)
times too large for the pencil. So unless κ is small the residuals are checked, and if they are too
large there are two remedies, taken in turn: Newton's method; and a pivoted R, which makes C graded,
with a solver that respects the grading (Davies, Higham and Tisseur, 2001).
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from eigenforge._errors import ResultOverflowError
from eigenforge._info import Info
from eigenforge._types import Array
from eigenforge.conventions import inputs, triangular
from eigenforge.kernels.arrays import largest, real_view
from eigenforge.plugin.declarations import Method
from eigenforge.plugin.registry import registry
from eigenforge.problems.definite import cholesky
from eigenforge.problems.definite.cholesky import Factor
from eigenforge.problems.definite.refinement import ACCEPTED, Checked, Pencil
from eigenforge.problems.subsets import conventions as subsets
from eigenforge.problems.subsets.conventions import Pairs
from eigenforge.problems.subsets.hermitian import solve_dense
from eigenforge.problems.subsets.subset import Subset, everything, scaled

# Up to κ = 1 / ε to this power an estimate of the residuals will do; beyond it they are formed,
# and improve the values.
ESTIMATED_UP_TO = 0.3
# From κ = 1 / ε to this power B is pivoted at once: a small residual no longer vouches for the
# large values, and rounding errors may have let a singular B pass.
GRADED_FROM = 0.7
# The solvers for a graded C, in the order in which they are tried.
GRADED_SOLVERS = ("refined", "jacobi-cyclic")


@dataclass(frozen=True)
class _Solver:
    """A method for `eigh_subset` with its keywords, applied to a pencil of some type."""

    method: Method
    keywords: dict[str, Any]
    type: int
    info: Info

    def standard(self, c: Array, subset: Subset, vectors: bool) -> Pairs:
        """The eigenpairs of C, which is overwritten."""
        peak = largest(real_view(c).ravel())
        if not peak < math.inf:
            raise _overflow(c.dtype)
        if exponent := inputs.safe_exponent(peak, c.dtype):
            inputs.times_power_of_two(c, -exponent, in_place=True)
        keywords = {**self.keywords, "vectors": vectors}
        w, rows = solve_dense(self.method, self.info, c, scaled(subset, -exponent), keywords)
        return inputs.times_power_of_two(w, exponent) if exponent else w, rows

    def pairs(self, factor: Factor, a: Array, subset: Subset) -> tuple[Array, Array]:
        """Those of the pencil. It leaves a as it is."""
        c = factor.reduced(a.copy() if factor.order is None else a, self.type)
        w, rows = self.standard(c, subset, True)
        assert rows is not None
        return w, factor.vectors(rows, self.type)


def _overflow(dtype: np.dtype[Any]) -> ResultOverflowError:
    return ResultOverflowError(f"the eigenvalues would overflow {dtype}; scale a down")


def _trusted(n: int, vectors: bool) -> float:
    """The κ up to which errors of a few ε κ cannot come near the limit of 20 n ε."""
    return 2 + (math.sqrt(n) if vectors else n / 2)


def solve(
    method: Method,
    a: Array,
    b: Array,
    type: int,
    subset: Subset,
    /,
    *,
    vectors: bool,
    info: Info,
    _automatic: bool = False,
    **options: Any,
) -> Pairs:
    """Eigenvalues, and vectors as columns. If `_automatic`, a better method may take over."""
    solver, factor = _Solver(method, options, type, info), cholesky.factor(b)
    condition = min(triangular.condition(factor.r), 1e154) ** 2
    if condition <= _trusted(len(a), vectors):
        w, rows = solver.standard(factor.reduced(a, type), subset, vectors)
        info.condition, info.backward_error = condition, None  # Not the inner method's own.
        return w, None if rows is None else factor.vectors(rows, type).T
    with np.errstate(all="ignore"):  # What overflows has a large error, and is found by that.
        pencil, found = Pencil(a, b, type), None
        lost = math.log(condition, 1 / inputs.EPSILON[a.dtype])
        # Beyond κ = 1 / ε, any large number has a small residual.
        limit = GRADED_FROM if _automatic else math.inf if method.relative_accuracy else 1
        skipped = lost >= limit or not method.vectors
        if not skipped:
            if lost >= GRADED_FROM or method.relative_accuracy:
                factor = cholesky.pivoted(b, b.dtype)
            found = _checked(solver, factor, pencil, subset, lost)
        del factor
        if found is None or found.error > ACCEPTED:
            del found
            found, name = _graded(pencil, subset, info)
            info.method = name if skipped else info.method
    if np.isinf(found.w).any():
        raise _overflow(a.dtype)
    info.condition, info.backward_error = condition, found.error * len(a) * inputs.EPSILON[a.dtype]
    return found.w, found.x.T if vectors else None


def _checked(
    solver: _Solver, factor: Factor, pencil: Pencil, subset: Subset, lost: float
) -> Checked:
    """By this solver, and Newton's method if need be. κ(B) costs the share `lost` of the digits."""
    is_whole = subset == everything(len(pencil.a))
    # Far-off values would put the wrong ones into a range, and all its residuals may be small.
    if is_whole or lost <= (ESTIMATED_UP_TO if subset.by_value else GRADED_FROM):
        w, x = solver.pairs(factor, pencil.a, subset)
        if lost <= ESTIMATED_UP_TO:
            error = pencil.estimated_error(w, x)
        else:
            error = math.inf if is_whole else pencil.polish(w, x)
        if error <= ACCEPTED:
            return Checked(w, x, error)
    if not is_whole:  # Newton's method needs all the vectors.
        w, x = solver.pairs(factor, pencil.a, everything(len(pencil.a)))
    return _part(pencil.refine(w, x, factor, solver.info), subset)


def _graded(pencil: Pencil, subset: Subset, info: Info) -> tuple[Checked, str]:
    """From the graded C, in double precision; and the name of the solver that did best."""
    a, b, type = pencil.a, pencil.b, pencil.type
    dtype, tried = inputs.DOUBLE_OF[a.dtype], []
    for name in GRADED_SOLVERS:
        info.count("graded solves")
        method = registry().get("eigh_subset", name)
        solver = _Solver(method, method._settings(dtype, {}), type, Info(info.problem, name))
        c = cholesky.pivoted(b, dtype).reduced(a, type)
        w, x = solver.standard(c, everything(len(a)), True)
        del c
        assert x is not None
        factor = cholesky.pivoted(b, dtype)  # Making it again leaves its memory to the solver.
        w, x = w.astype(a.real.dtype), factor.vectors(x, type).astype(a.dtype, copy=False)
        tried.append((_part(pencil.refine(w, x, factor, info), subset), name))
        del factor, x
        if tried[-1][0].error <= ACCEPTED:
            break
    return min(tried, key=lambda attempt: attempt[0].error)


def _part(whole: Checked, subset: Subset) -> Checked:
    """The wanted pairs, with the error of all: a wrong one elsewhere may have shifted the range."""
    w, x = subsets.chosen(subset, whole.w, whole.x)
    assert x is not None
    return Checked(w, x, whole.error)
