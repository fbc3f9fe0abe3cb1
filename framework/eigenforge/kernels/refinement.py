"""Refining all eigenpairs of a Hermitian matrix, after Ogita and Aishima (2018).

The eigenvectors are the conjugates of the rows of a multiword matrix Z. A step projects the matrix
on them. A value that is weakly coupled to all others is then its Rayleigh quotient, and Newton's
method corrects its row. The others form clusters, and each cluster, after a shift, is a smaller
eigenproblem with a far smaller norm, which the fast solver resolves to ε times that norm.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

import eigenforge
from eigenforge._info import Info
from eigenforge._progress import report_progress
from eigenforge._types import Array
from eigenforge.kernels.blas import PLAIN, product
from eigenforge.kernels.compiler import kernel
from eigenforge.kernels.multiword import multiply, row_norms
from eigenforge.kernels.projections import Gram, Hermitian, Projection, of_residuals

__all__ = ["Refined", "gaps_between", "refine"]

_EPSILON = 2.0**-52
# Two values are in one cluster if their coupling is this fraction of their gap. Near √ε, what
# Newton's step leaves behind equals the error of solving the cluster.
_STRONG = 2.0**-28
# A value without a correct digit cannot be finished in one step, which gains about this factor.
_GAIN = 2.0**-26
# From this order, products cost more than steps. So the first steps, whose faults the next one
# would find, count on rounding errors being random, which puts them about n² below their bound.
_THRIFTY_FROM, _THRIFTY_STEPS = 64, 2
# The share of a tolerance that is left to the terms that a step neglects.
_TRUNCATION = 1 / 8


class Refined(NamedTuple):
    """The outcome of `refine`."""

    values: Array
    rows: Array
    """Z, as a multiword matrix."""
    turn: Array
    """The matrix by which the last step multiplied Z."""
    excess: float
    """The largest estimated error over its tolerance. Up to 1, the goal is reached."""


class _Step(NamedTuple):
    values: Array
    kept: Array
    """The new Z is (diag(kept) + change) Z. The identity is apart, for it would swamp the rest."""
    change: Array
    errors: Array
    """Estimates for the new values."""
    squares: Array
    """Of Newton's correction to each row. They estimate the error that it leaves."""
    noise: Array


def refine(
    matrix: Hermitian | Gram,
    values: Array,
    rows: Array,
    eps: float,
    cap: int,
    info: Info,
    *,
    vectors: bool = True,
) -> Refined:
    """Improve ascending values and nearly orthonormal rows, in at most `cap` steps.

    The goal is an error of `eps` times each value, down to the level. The rows come in one word,
    unless `eps` is below that of float64. Without `vectors` they have no meaning.
    """
    rows, aims, unresolved, done = rows[None], values, matrix.first_errors(values), 0
    while True:
        done += 1
        report_progress("refinement step", done)
        tolerances = matrix.tolerances(aims, eps)
        thrifty = values.size >= _THRIFTY_FROM and done <= _THRIFTY_STEPS
        slack = min(values.size, 2**10) if thrifty else 1
        if (unresolved > np.abs(values)).any():
            tolerances = np.maximum(tolerances, _GAIN * slack**2 * unresolved)
        projection = matrix.project(rows, values, tolerances, eps)
        step, residuals = _step(values, projection), projection.residuals
        del projection
        excess = _judge(matrix, step, eps, info)
        if excess <= 1 or done >= cap:
            return _finished(matrix, rows, step, eps, vectors, excess)
        if residuals is not None and (step.noise <= matrix.tolerances(step.values, eps)).all():
            turned, second = _step_on_residuals(values, rows[0], residuals, step)
            if (excess := _judge(matrix, second, eps, info)) <= 1:
                return _finished(matrix, turned[None], second, eps, vectors, excess)
            del turned, second
        values, unresolved, residuals = step.values, step.errors * (1 - step.kept), None
        # A value that is resolved and still lost in the noise is likely to be an exact zero.
        moduli = np.abs(values)
        aims = np.where((unresolved <= moduli) & (moduli <= step.noise), 0.0, values)
        if isinstance(matrix, Gram):
            del matrix.images  # Those of the old rows only take up room from here on.
        rows = _corrected(rows, step, matrix.row_tolerances(aims, eps), 4 * slack)
        del step


def _judge(matrix: Hermitian | Gram, step: _Step, eps: float, info: Info) -> float:
    """Count a step, and return its largest estimated error over the tolerance."""
    errors = np.maximum(step.errors / _TRUNCATION, step.noise) / matrix.tolerances(step.values, eps)
    excess = float(max(errors.max(), step.squares.max() / eps))
    info.count("iterations")
    info.record("estimated error over its goal", [excess])
    return excess


def _step_on_residuals(
    shifts: Array, rows: Array, residuals: Array, step: _Step
) -> tuple[Array, _Step]:
    """The rows after `step`, and one more step, by plain products alone.

    For the rows T Z and the new shifts μ, the residuals are T R + (T ∘ (λ_k - μ_i)) Z. That keeps
    their accuracy if T mixes only rows whose residuals and gaps are small enough.
    """
    turn = step.change + np.diag(step.kept)
    moved = turn * (shifts - step.values[:, None])
    errors = np.sqrt(np.square(np.abs(turn) * step.noise).sum(axis=1))
    errors += 4 * _EPSILON * row_norms(moved)
    residuals = product(turn, PLAIN, residuals, PLAIN)
    residuals += product(moved, PLAIN, rows, PLAIN)
    rows = product(turn, PLAIN, rows, PLAIN)
    del turn, moved
    return rows, _step(step.values, of_residuals(residuals, errors, rows))


def _corrected(rows: Array, step: _Step, tolerances: Array, slack: float = 1) -> Array:
    """The new Z, in as many words as the tolerances of its rows ask for."""
    words = math.ceil(math.log2(tolerances.min() / 8) / math.log2(_EPSILON))
    minus = -step.kept, rows
    return multiply(step.change[None], rows, tolerances * slack, words=words, minus=minus)[0]


def _finished(
    matrix: Hermitian | Gram, rows: Array, step: _Step, eps: float, vectors: bool, excess: float
) -> Refined:
    if eps < _EPSILON:
        sizes = matrix.sizes(step.values)
        rows = _corrected(rows, step, eps * np.sqrt(sizes / sizes.max()))
    turn = step.change
    turn.reshape(-1)[:: len(turn) + 1] += step.kept
    if eps >= _EPSILON and vectors:
        rows = product(turn, PLAIN, rows[0], PLAIN)[None]
    return Refined(step.values, rows, turn, excess)


def gaps_between(low: Array, high: Array) -> Array:
    """For each interval but the first, whether all before it lie strictly below all the others.

    >>> gaps_between(np.array([0, 2, 1, 6]), np.array([1, 3, 5, 7]))
    array([False, False,  True])
    """
    return np.maximum.accumulate(high)[:-1] < np.minimum.accumulate(low[::-1])[-2::-1]


def _step(shifts: Array, projection: Projection) -> _Step:
    """It overwrites the projection."""
    couplings, change, noise, _ = projection
    n = shifts.size
    offsets = couplings.diagonal().real / (1 + change.diagonal().real)
    low, high = np.empty(n), np.empty(n)
    _reaches(couplings, shifts, low, high)
    starts = np.concatenate([[True], gaps_between(low, high)])
    errors, squares = np.zeros(n), np.zeros(n)
    _newton(couplings, shifts, offsets, np.cumsum(starts), change, errors, squares)
    values, kept = shifts + offsets, np.ones(n)
    edges = np.append(np.flatnonzero(starts), n)
    for first, stop in pairwise(edges.tolist()):
        if stop - first > 1:
            cluster = slice(first, stop)
            values[cluster], error = _solve_cluster(couplings, shifts, cluster, change)
            errors[cluster], kept[cluster] = errors[cluster].sum() + error, 0
    return _Step(values, kept, change, errors, squares, noise)


def _solve_cluster(
    couplings: Array, shifts: Array, cluster: slice, change: Array
) -> tuple[Array, float]:
    """Its values and their error. Its rows of `change` take up the vectors."""
    own, diagonal = shifts[cluster], np.arange(cluster.stop - cluster.start)
    centre = (own[0] + own[-1]) / 2
    # To first order in F, this is the shifted block in the basis (I - F/2) Z, which is orthonormal.
    block = couplings[cluster, cluster]
    block += block.conj().T
    block /= 2
    block[diagonal, diagonal] += own - centre
    offsets, vectors = eigenforge.eigh(block, "L")
    rows = change[cluster]
    overlap = math.sqrt(np.square(row_norms(rows[:, cluster])).sum())
    rows[diagonal, diagonal + cluster.start] += 1
    rows[...] = product(vectors.T.conj(), PLAIN, rows, PLAIN)
    norm = max(-offsets[0], offsets[-1])
    return centre + offsets, ((own.size + 8) * _EPSILON + overlap) * norm


@kernel
def _reaches(couplings: Array, shifts: Array, low: Array, high: Array) -> None:
    """An interval for each value: out to its strong partners, and well beyond where it may move."""
    for i in range(shifts.size):
        row, radius, first, last = couplings[i], 0.0, i, i
        for j in range(shifts.size):
            size = abs(row[j].real) + abs(row[j].imag)
            if size >= _STRONG * abs(shifts[i] - shifts[j]):
                radius += size
                first, last = min(first, j), max(last, j)
        low[i] = min(shifts[first], shifts[i] - 4 * radius)
        high[i] = max(shifts[last], shifts[i] + 4 * radius)


@kernel
def _newton(
    couplings: Array,
    shifts: Array,
    offsets: Array,
    clusters: Array,
    change: Array,
    errors: Array,
    squares: Array,
) -> None:
    """Turn the overlaps in `change` into the E for which (I + E) Z has no couplings between
    clusters and no overlaps, to first order. `errors` gets the second-order terms of the values.

    Of each pair, the row of the smaller value is corrected from its own coupling, which is the
    more accurate one. The other only has to stay orthogonal to it.
    """
    n = shifts.size
    for i in range(n):
        row, out, error = couplings[i], change[i], 0.0
        for j in range(n):
            if clusters[j] == clusters[i]:
                out[j] *= -0.5
                continue
            coupling = row[j] - offsets[i] * out[j]
            inverse = 1 / ((shifts[i] - shifts[j]) + (offsets[i] - offsets[j]))
            error += (coupling * coupling.conjugate()).real * abs(inverse)
            if (shifts[i] + shifts[j] >= 0) == (i < j):
                out[j] = coupling * inverse
        errors[i] = error
    for i in range(n):
        out, square = change[i], 0.0
        for j in range(n):
            if clusters[j] != clusters[i] and (shifts[i] + shifts[j] >= 0) != (i < j):
                out[j] = -out[j] - change[j, i].conjugate()
            square += (out[j] * out[j].conjugate()).real
        squares[i] = square
