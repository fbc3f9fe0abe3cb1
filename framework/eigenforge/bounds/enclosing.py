"""The enclosures for one matrix, by the cheapest theorem that does justice to the given values."""

import contextlib

import numpy as np

import eigenforge
from eigenforge._types import Array
from eigenforge.bounds import congruence, residuals
from eigenforge.bounds.rounding import Enclosure, scaled_up
from eigenforge.kernels.multiword import normalize
from eigenforge.kernels.projections import LEVEL

# Given vectors are replaced if their enclosures are wider than this many n ε ‖A‖.
_POOR_FROM = 100
# Full accuracy, in units of ε times the value.
_FULL = 4


def enclose(
    a: Array, values: Array, part: slice, sides: list[Array], singular: bool, eps: float
) -> Enclosure:
    """For a Hermitian or tall `a` in double precision, which is overwritten; `sides` is emptied.

    The ascending `values` stand for that `part` of the spectrum, and `sides` are all the vectors,
    as in `residuals.enclose`, or none. They and `eps`, which is their precision, decide how narrow
    the enclosures are, but not whether they hold.
    """
    # This may round entries by 2⁻¹⁰⁷⁴. The error bound of each product with `a` has room for that,
    # so what follows holds for the exactly scaled matrix.
    exponent = normalize(a)
    if exponent == 0 and not a.any():
        return Enclosure(*np.zeros((2, values.size)))
    limits = np.full(a.shape[1], 2.0 * len(a))  # Above ‖A‖_F.
    known = Enclosure(0 * limits if singular else -limits, limits)
    values, found = np.ldexp(values, -exponent), None
    if sides and (known.low <= values).all() and (values <= known.high).all():
        found = residuals.enclose(a, values, sides, eps)
    sides.clear()  # Room for what follows.
    if found is None or _is_poor(found, len(a), eps):
        shifts, sides = _solve(a, singular)
        found = residuals.enclose(a, shifts, sides, eps)
    known = known.within(found or known)
    if _deserves_more(values, known, part, eps):
        if not sides:
            shifts, sides = _solve(a, singular)
        del sides[1:]
        known = known.within(congruence.of_refined(a, shifts, sides, singular) or known)
    if ((values != 0) & (np.abs(values) < LEVEL * np.abs(known).max())).any():
        with contextlib.suppress(eigenforge.ConvergenceError):
            known = known.within(congruence.of_graded(a, singular) or known)
    return Enclosure(-scaled_up(-known.low[part], exponent), scaled_up(known.high[part], exponent))


def _solve(a: Array, singular: bool) -> tuple[Array, list[Array]]:
    if singular:
        u, s, vh = eigenforge.svd(a, full_matrices=False)
        return s[::-1].copy(), [vh[::-1].copy(), np.ascontiguousarray(u.T[::-1].conj())]
    w, v = eigenforge.eigh(a, "L")
    return w, [np.ascontiguousarray(v.T.conj())]


def _is_poor(found: Enclosure, order: int, eps: float) -> bool:
    return not (found.high - found.low).max() <= _POOR_FROM * order * eps * np.abs(found).max()


def _deserves_more(values: Array, known: Enclosure, part: slice, eps: float) -> bool:
    """Whether the values may all have full accuracy, while the enclosures are too wide to tell."""
    low, high = known.low[part], known.high[part]
    allowed = _FULL * eps * np.maximum(np.abs(values), LEVEL * np.abs(known).max())
    possible = (low - allowed <= values) & (values <= high + allowed)
    return bool(possible.all() and (high - low > allowed).any())
