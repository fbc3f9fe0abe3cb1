"""Taking rows out of a streaming fit."""

import bisect
import math

import numpy as np
from numpy.linalg import LinAlgError

from eigenforge._types import Array
from eigenforge.conventions import inputs, triangular
from eigenforge.kernels.threads import serial_blas
from eigenforge.problems.least_squares.system import default_tolerance
from eigenforge.problems.updates import fits, loading, products, refactoring
from eigenforge.problems.updates.fits import Fit
from eigenforge.problems.updates.refactoring import Indefinite, Undecided
from eigenforge.problems.updates.updating import Updater

# Downdating costs κ ε over the share of its square that some combination of columns has kept. A
# triangle is trusted down to this share, while κ leaves no doubt of the rank.
_LEAST_SHARE, _CLEAR_CONDITION = 1 / 64, 1e6
# That share is a product of bounds, which soon says little. The cost is also below κ² ε with κ
# taken against the columns' peaks, so a triangle is trusted as well while that κ is below this or
# n. Either holds for four times as many changes.
_SMALL_CONDITION = 16
_EPSILON = inputs.EPSILON[np.dtype(np.float64)]


def remove(fit: Fit, a: Array, b: Array, weights: Array | None, updater: Updater) -> Fit:
    """The fit without these rows."""
    fits.explain_not_finite(a, b)
    fit, rows, _ = fits.with_rows(fit, a, b, None if weights is None else np.sqrt(weights))
    peaks = np.maximum(fit.peaks, fits.column_sizes(fit))
    before = fit._replace(products=fits.products_of(fit, updater), peaks=peaks)
    fit = _without(before, rows, weights is not None, updater)
    if (downdated := _downdated(fit, rows, updater)) and _is_trusted(downdated):
        return downdated
    try:
        return _refactored(fit, updater)
    except Indefinite:
        reason = _first_stranger(before, rows, weights is not None, updater)
    except Undecided as error:
        reason = f"these rows: without them, {_hidden(fit, *error.args)}"
    raise LinAlgError(f"cannot remove {reason}; the fit is unchanged")


def settled(fit: Fit, updater: Updater) -> Fit:
    """The fit with a triangle that shows its rank.

    After a removal a dependency among the columns is known less well than new rows obey it, and
    rotating those in would give a pivot that is only noise.
    """
    if fit.products is None or not fit.products.stale or not fit.peaks.any() or _is_trusted(fit):
        return fit
    try:
        return _refactored(fit, updater)
    except Indefinite:
        raise LinAlgError("rows were removed that were never in the fit; build it anew") from None
    except Undecided as error:
        raise LinAlgError(f"{_hidden(fit, *error.args)}; add rows, or build it anew") from None


def _without(fit: Fit, rows: Array, weighted: bool, updater: Updater) -> Fit:
    """All but the triangle and the residual norms brought up to date."""
    assert fit.products is not None
    rest = products.with_rows(fit.products, rows, -1)
    if weighted:  # Each later row may have faded these, with a rounding error in their weight.
        size = fits.WEIGHTING_ERROR + _EPSILON * fit.rows
        rest = products.with_errors(rest, rows, size, updater)
    return fit._replace(
        products=rest,
        entries=fit.entries - loading.survey(rows)[1],
        rows=fit.rows - len(rows),
        changes=fit.changes + len(rows),
    )


def _downdated(fit: Fit, rows: Array, updater: Updater) -> Fit | None:
    """With the rows out of a copy of the triangle too, unless that is due to be made anew."""
    assert fit.products is not None
    pivots, triangle, norms = (
        fit.triangle.diagonal(),
        fit.triangle.copy(),
        fit.residual_norms.copy(),
    )
    if fit.products.stale >= 4 * max(_SMALL_CONDITION, len(pivots)) or not pivots.all():
        return None
    if not updater.remove(triangle, norms, rows):
        return None
    pairs = zip(norms.tolist(), fit.residual_norms.tolist(), strict=True)
    residual_share = min([(new / old) ** 2 for new, old in pairs if old], default=1.0)
    if residual_share < _LEAST_SHARE:
        return None
    # No combination of columns has shrunk by more than the determinant has.
    share = math.prod((triangle.diagonal().real / pivots.real).tolist()) ** 2 * residual_share
    rest = fit.products._replace(share=fit.products.share * share)
    return fit._replace(triangle=triangle, residual_norms=norms, products=rest)


def _is_trusted(fit: Fit) -> bool:
    assert fit.products is not None
    n, sizes = len(fit.triangle), fits.column_sizes(fit)
    peaks = np.maximum(fit.peaks, sizes)
    limit = _CLEAR_CONDITION if fit.products.share >= _LEAST_SHARE else max(_SMALL_CONDITION, n)
    if not (limit * sizes >= peaks).all() or not fit.triangle.diagonal().all():
        return False
    condition = triangular.condition(fit.triangle[:, :n] / peaks[:n])
    return condition <= limit * (sizes[:n] / peaks[:n]).max()


def _refactored(fit: Fit, updater: Updater) -> Fit:
    """The fit with its triangle made from its products."""
    assert fit.products is not None
    n, peaks = len(fit.triangle), np.maximum(fit.peaks, fits.column_sizes(fit))
    floors = math.sqrt(_EPSILON * default_tolerance(fit.changes, n, fit.triangle.dtype)) * peaks
    with serial_blas():
        rows, norms, vanished = refactoring.factor(
            fit.products, floors, fit.entries > 0, fits.rank_tolerance(fit)
        )
    triangle = np.zeros_like(fit.triangle)
    updater.add(triangle, norms, rows)
    rest = products.cleared(fit.products, vanished) if vanished.any() else fit.products
    return fit._replace(
        triangle=triangle,
        residual_norms=norms,
        peaks=fit.peaks * ~vanished,
        entries=fit.entries * ~vanished,
        products=rest._replace(stale=0, share=float(len(rows) == n)),
    )


def _first_stranger(fit: Fit, rows: Array, weighted: bool, updater: Updater) -> str:
    """Name the first of the rows that cannot have been in the fit."""

    def fault(row: int) -> Indefinite | None:
        try:
            _refactored(_without(fit, rows[: row + 1], weighted, updater), updater)
        except Indefinite as error:
            return error
        except Undecided:
            pass
        return None

    row = bisect.bisect_left(range(len(rows) - 1), True, key=lambda row: fault(row) is not None)
    if (error := fault(row)) and error.args[0]:
        why = "the sum of squares would be negative, so it was never in the fit with this b"
        return f"row {row} of a: {why}"
    return f"row {row} of a: it was never in the fit"


def _hidden(fit: Fit, column: int) -> str:
    what = f"what column {column} of a adds to" if column < len(fit.triangle) else "b in"
    return f"the rounding errors of earlier rows hide {what} the fit"
