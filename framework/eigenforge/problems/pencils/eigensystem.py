"""The eigenvalues and vectors of a pencil, from a method for its generalized Schur form."""

from collections.abc import Callable

import numpy as np

from eigenforge._accuracy import ACCURACY_LIMIT
from eigenforge._info import Info
from eigenforge._types import Array
from eigenforge.conventions import inputs, measures
from eigenforge.kernels.blas import ADJOINT, PLAIN, product
from eigenforge.kernels.pencils import Pencil
from eigenforge.problems.general import packed_rows
from eigenforge.problems.pencils import balancing, schur_form, singularity
from eigenforge.problems.pencils.back_substitution import eigenvectors
from eigenforge.problems.pencils.conventions import Eigensystem, Given

# (a and b to overwrite, whether Q is wanted, whether Z is) -> the standard form
Decompose = Callable[[Array, Array, bool, bool], Pencil]

# The share of the accuracy limit that a result from a balanced pencil may use up.
_MARGIN = 0.25


def eigensystem(
    given: Given, decompose: Decompose, right: bool, left: bool, balance: bool | None, info: Info
) -> Eigensystem:
    """Balance, take the Schur form and substitute back. Vectors of real input stay packed.

    Scaling can ruin the result for the given pencil, so unless `balance` forces it, it is checked.
    """
    found = _balanced(given, decompose, right, left, balance)
    info.count("balanced", found is not None)
    return found or _solve(decompose(*given.copies(), left, right))


def _balanced(
    given: Given, decompose: Decompose, right: bool, left: bool, balance: bool | None
) -> Eigensystem | None:
    if not (balance or balance is None):
        return None
    a, b = given.copies()
    if (scaling := balancing.equilibrate(a, b)) is None:
        return None
    found = _solve(decompose(a, b, left, right or not balance))
    del a, b
    for rows, powers in ((found.right, scaling.columns), (found.left, scaling.rows)):
        if rows is not None:
            packed_rows.in_proportion(found.alpha, rows)
            inputs.times_power_of_two(rows, powers, in_place=True)
            packed_rows.in_proportion(found.alpha, rows)
    # Only the ratio matters, so the two share the difference of their scales.
    gap = scaling.exponents[0] - scaling.exponents[1]
    inputs.times_power_of_two(found.alpha, gap // 2, in_place=True)
    inputs.times_power_of_two(found.beta, gap // 2 - gap, in_place=True)
    if not (balance or (_is_accurate(given, found) and _fits_determinant(given, found))):
        return None
    return found if right else found._replace(right=None)


def _solve(p: Pencil) -> Eigensystem:
    """It uses up the form."""
    alpha, beta = schur_form.eigenvalues(p)
    s, t, qh, zh = p
    if zh.size:
        zh[...] = eigenvectors(s, t, np.conjugate(zh, out=zh), alpha, beta)
    if qh.size:  # They are the right vectors of the adjoint, which is upper triangular backwards.
        for m in (s, t):
            m[...] = m.T[::-1, ::-1].conj()
        qh[...] = qh[::-1].conj()
        qh[::-1] = eigenvectors(s, t, qh, alpha[::-1].conj(), beta[::-1])
    return Eigensystem(alpha, beta, zh if zh.size else None, qh if qh.size else None)


def _is_accurate(given: Given, found: Eigensystem) -> bool:
    """Whether the scaled residuals against the given pencil are well within the limit."""
    a, b = given.copies()
    allowed = _MARGIN * ACCURACY_LIMIT * len(a) * np.finfo(a.dtype).eps
    size = np.maximum(np.maximum(np.abs(found.alpha), found.beta), np.finfo(a.dtype).tiny)
    alphas, betas = found.alpha / size, found.beta / size
    for rows, is_left in ((found.right, False), (found.left, True)):
        if rows is None:
            continue
        norms = [measures.norm(m.T if is_left else m) for m in (a, b)]
        for part in packed_rows.groups(found.alpha, rows):
            # These rows are the conjugates of A x and B x, or yᴴ A and yᴴ B.
            x, w, how = rows[part].conj(), found.alpha[part], PLAIN if is_left else ADJOINT
            by_a, by_b = (packed_rows.unpacked(w, product(x, PLAIN, m, how)) for m in (a, b))
            alpha, beta = alphas[part, None], betas[part, None]
            alpha = alpha.conj() if is_left != (a.dtype.kind == "c") else alpha
            errors = np.abs(beta * by_a - alpha * by_b).sum(axis=1)
            scales = (beta * norms[0] + np.abs(alpha) * norms[1])[:, 0]
            lengths = np.sqrt((np.abs(packed_rows.unpacked(w, x)) ** 2).sum(axis=1))
            if not (errors <= allowed * scales * lengths).all():
                return False
    return True


def _fits_determinant(given: Given, found: Eigensystem) -> bool:
    """Whether the eigenvalues are right together: each alone may belong to another nearby pencil.

    They fix the ratio of the determinants at two points.
    """
    alpha, beta = measures.double(found.alpha), measures.double(found.beta)
    mismatch = sensitivity = np.float64(0)
    with np.errstate(all="ignore"):
        for sign, angle in zip((1, -1), singularity.ANGLES[::2], strict=False):
            size, least, logarithm = singularity.probe(*given.copies(), angle)
            factors = np.abs(np.cos(angle) * alpha - np.sin(angle) * beta)
            mismatch += sign * (np.log(factors).sum() - logarithm)
            sensitivity += np.divide(size, least)
        allowed = _MARGIN * ACCURACY_LIMIT * len(alpha) * inputs.EPSILON[given.a.dtype]
        return not abs(mismatch) > allowed * sensitivity
