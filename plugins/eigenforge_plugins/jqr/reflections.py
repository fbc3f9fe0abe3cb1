"""The steps of JQR by J-reflectors and block J-reflectors (Singer, 1997, section 4.3).

One J-reflector clears a whole column x (Theorem 4.3.2). But unless x is large in the row that it
goes to, that has a norm of about ‖x‖² / |xᴴ J x|, where the root of this would do. Q and the other
columns then grow from step to step, and their errors with them. So where the signs cancel, the rows
of the target's sign are first reflected into it, and the J-reflector has the least norm possible.
It changes all its rows by multiples of one computed row, which is as stable as the mixed form.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

import eigenforge as ef
from eigenforge import Array
from eigenforge.kernels.arrays import largest, norm, unit_scale
from eigenforge.kernels.compiler import kernel
from eigenforge.kernels.hyperbolic import j_reflect, j_reflect_rows, make_j_reflector
from eigenforge.kernels.rotations import jacobi
from eigenforge_plugins.jqr.reduction import Reduction
from eigenforge_plugins.jqr.steps import BLOCK_CONDITION, LEAST_SINE

# The signs of the rows in a 2 × 2 step, and the rows of each sign.
_SIGNS, _HALVES = np.array([1, -1, 1, -1]), (np.array([0, 2]), np.array([1, 3]))
# As for a block step: up to this condition, the growth of the other columns is harmless.
_WHOLE_COLUMN_UP_TO = BLOCK_CONDITION


class JReflector(NamedTuple):
    """H = I - tau w wᴴ J on some rows, whose signs are j. It is its own inverse."""

    rows: Array
    w: Array
    j: Array
    tau: float

    def apply(self, a: Array, first: int = 0) -> None:
        """To the columns of a C-ordered matrix from `first` on."""
        work = np.empty((2, a.shape[1] - first), self.w.dtype)
        j_reflect_rows(self.w, self.j, self.tau, a, self.rows, work)

    def apply_to_q(self, q: Array, first: int) -> None:
        """The same in Fortran order."""
        _reflect_each(self.w, self.j, self.tau, q.T[first:], self.rows, np.empty_like(self.w))


@kernel
def _reflect_each(w: Array, j: Array, tau: float, vectors: Array, rows: Array, x: Array) -> None:
    for k in range(len(vectors)):
        for i in range(rows.size):
            x[i] = vectors[k, rows[i]]
        j_reflect(w, j, tau, x)
        for i in range(rows.size):
            vectors[k, rows[i]] = x[i]


class _Step(NamedTuple):
    rows: list[int]
    """Those that it finished."""
    condition: float
    reflectors: list[JReflector]


class ReductionByReflectors(Reduction):
    """Takes one step at a time.

    Q is made by the reflectors themselves. Inverting their product as J Uᴴ J would not be stable.
    """

    @np.errstate(under="ignore")
    def advance(self, blocks: Array) -> int:
        if blocks[0] == 1:
            step = _single_step(self.g, self.j, [np.arange(*x) for x in self.spans], self.rank)
        else:
            step = self._pair_step()
        if step is None:
            return 0
        for reflector in step.reflectors:
            self._remember(reflector.apply_to_q)
        self._finish(step.rows, [len(step.rows)], [step.condition])
        return 1

    def _pair_step(self) -> _Step | None:
        """Ordinary reflectors shorten two columns to two rows of each sign, (4.3.8) in the text.

        The step is taken on a copy of those, in which a row that is missing is zero.
        """
        g, k, (rows, shortened, positives) = self.g, self.rank, self.triangularize(2)
        for top, bottom in self.spans:  # If the step fails, the columns need their zeros.
            g[top:bottom, k : k + 2] = 0
        g[rows, k:] = shortened
        places = np.r_[_HALVES[0][:positives], _HALVES[1][: len(rows) - positives]]
        four = np.zeros((4, shortened.shape[1]), np.result_type(g, np.float64))
        four[places] = shortened
        if not 0 < positives < len(rows) or (reflectors := _block_step(four)) is None:
            return None
        g[rows, k:], in_g = four[places], np.full(4, -1)
        in_g[places] = rows
        return _Step(
            in_g[:2].tolist(), _condition(reflectors), [_moved(x, in_g) for x in reflectors]
        )


def _moved(reflector: JReflector, new_rows: Array) -> JReflector:
    """The same on other rows; -1 is one that it leaves alone."""
    rows, w, j, tau = reflector
    kept = new_rows[rows] >= 0
    return JReflector(new_rows[rows][kept], w[kept], j[kept], tau)


def _single_step(a: Array, j: Array, halves: Sequence[Array], k: int) -> _Step | None:
    """Clear column k in these positive and negative rows, but for the first of the longer half.

    If the J-norm of the column is zero to working precision, a is left as it was.
    """
    x, unit = _scaled(a[:, k], np.concatenate(halves))
    lengths = norm(x[: len(halves[0])]), norm(x[len(halves[0]) :])
    if lengths[0] == lengths[1]:
        return None
    if lengths[0] < lengths[1]:
        halves, x = halves[::-1], np.roll(x, len(halves[1]))
    (shorter, longer), rows, own = sorted(lengths), np.concatenate(halves), halves[0]
    root, reflectors = math.sqrt((longer - shorter) * (longer + shorter)), []
    condition = _reflector_condition(longer, shorter, abs(x[0]), root)
    if condition > _WHOLE_COLUMN_UP_TO and x[1 : len(own)].any():
        head, tau = make_j_reflector(x[: len(own)], j[own], 0)  # Among equal signs: ordinary.
        reflectors.append(JReflector(own, x[: len(own)], j[own], tau))
        rows, x = np.r_[own[0], halves[1]], np.r_[head, x[len(own) :]]
    head = entry = x[0]
    if x[1:].any():
        try:
            entry, tau = make_j_reflector(x, j[rows], 0)
        except ValueError:  # Its sum is more exact than the two lengths.
            return None
        reflectors.append(JReflector(rows, x, j[rows], tau))
    for reflector in reflectors:
        reflector.apply(a, k + 1)
    a[own, k] = a[rows, k] = 0
    a[own[0], k] = entry * (1 / unit)
    condition = _reflector_condition(longer, shorter, abs(head), abs(entry))
    return _Step([int(own[0])], condition, reflectors)


def _reflector_condition(longer: float, shorter: float, head: float, root: float) -> float:
    """For a column whose halves have these lengths, with the J-norm ±root², and this first entry.

    The norm of the J-reflector is (‖w₁‖ + ‖w₂‖)² / |wᴴ J w|, for the two halves of its vector.
    """
    both = math.sqrt(longer**2 + root * (root + 2 * head)) + shorter
    return max(float(both**2 / (2 * root * (root + head))) ** 2, 1.0)


def _scaled(column: Array, rows: Array) -> tuple[Array, float]:
    """Those entries in double precision, times the power of two that takes them to about 1."""
    x = column[rows].astype(np.result_type(column, np.float64), copy=False)
    x *= (unit := unit_scale(largest(x)))
    return x, unit


def _block_step(four: Array) -> list[JReflector] | None:
    """Leave the first two columns in the first two rows. None if they are no indefinite pair."""
    (x, x_unit), (y, y_unit) = (_scaled(four[:, k], np.arange(4)) for k in range(2))
    if not (block := block_reflector(x, y)):
        return None
    sine = abs(x[0] * y[1] - x[1] * y[0])
    if not (sine >= LEAST_SINE * largest(y[:2]) and _condition(block) <= BLOCK_CONDITION):
        return _two_single_steps(four, x, y, (x_unit, y_unit))
    for reflector in block:
        reflector.apply(four)
    four[2:, :2] = 0
    return block


def block_reflector(x: Array, y: Array) -> list[JReflector]:
    """H(S) = I - 2 S (Sᴴ J S)⁻¹ Sᴴ J, which takes E = [x y] to -F, for S = E + F (Theorem 4.3.4).

    x ends in two zeros, and so do both columns of F. H(S) is the product of the J-reflectors of any
    two J-orthogonal vectors that span S; these are returned, or none unless Eᴴ J E is indefinite.

    F has the first column of E, so S is spanned by x and by a vector that is orthogonal to x and
    ends as y does. Its first half has the length det E₁ + det F₁, for the upper halves E₁ and F₁.
    The two have the same phase, so nothing cancels, and |det F₁|² = -det Eᴴ J E.
    """
    if not x.any():
        return []
    x = x / norm(x)
    (p, q), (r, s), determinant = abs(x[:2]), abs(y[2:]), x[0] * y[1] - x[1] * y[0]
    size = abs(determinant)
    if not (square := size**2 + (q - p) * (q + p) * (r - s) * (r + s)) > 0:
        return []
    length = (size + math.sqrt(square)) * (determinant / size if size > 2.0**-500 else 1)
    z = np.r_[-length * x[1].conjugate(), length * x[0].conjugate(), y[2:]]
    z /= norm(z)
    between = np.vdot(x, _SIGNS * z)
    z *= between.conjugate() / abs(between) if abs(between) > 2.0**-500 else 1
    cosine, sine, *_ = jacobi(_j_norm(x), float(abs(between)), _j_norm(z))
    vectors = cosine * x + sine * z, cosine * z - sine * x
    if not min(abs(_j_norm(w)) for w in vectors) > 2.0**-52:
        return []
    return [JReflector(np.arange(4), w, _SIGNS, 2 / _j_norm(w)) for w in vectors]


def _j_norm(x: Array) -> float:
    return float(np.vdot(x, _SIGNS * x).real)


def _two_single_steps(
    four: Array, x: Array, y: Array, units: tuple[float, float]
) -> list[JReflector] | None:
    """The 2 × 2 step where H(S) would magnify errors. x and y are the columns times `units`.

    The sum of the two, with the right phase, is a good 1 × 1 pivot, and y then one of the other
    sign. Afterwards y is subtracted again.
    """
    product = np.vdot(y, _SIGNS * x)
    phase = product / abs(product) if abs(product) > 2.0**-500 else 1
    phase *= math.copysign(1, _j_norm(x) + _j_norm(y))
    four[:, 0], four[:, 1] = x + phase * y, y
    if (first := _single_step(four, _SIGNS, _HALVES, 0)) is None:
        return None
    second = _single_step(four, _SIGNS, [half[half != first.rows[0]] for half in _HALVES], 1)
    if second is None or sorted(first.rows + second.rows) != [0, 1]:
        return None
    four[:, 0] -= phase * four[:, 1]
    four[:, :2] *= 1 / np.array(units)
    return first.reflectors + second.reflectors


def _condition(reflectors: list[JReflector]) -> float:
    """Of their product, on four rows. A J-unitary matrix has the same norm as its inverse."""
    u = np.eye(4, dtype=np.result_type(float, *(reflector.w for reflector in reflectors)))
    for reflector in reflectors:
        reflector.apply(u)
    return max(float(ef.svdvals(u)[0]) ** 2, 1.0)
