"""The 1 × 1 and 2 × 2 steps of JQR, on the few rows that ordinary transformations leave."""

import math

import numpy as np

from eigenforge import Array
from eigenforge.kernels.arrays import axpy, copy, fill, scale
from eigenforge.kernels.compiler import inner, kernel_with
from eigenforge.kernels.hyperbolic import block_rotation, hyperbolic, hyperbolic_rotate
from eigenforge.kernels.rotations import givens, rotate


@kernel_with(allocates=True)
def take_steps(
    a: Array, positives: int, blocks: Array, reflect: bool, finished: Array, conditions: Array
) -> bool:
    """Reduce the first columns of a, whose positive rows come first. False if a pivot is singular.

    Each step finishes the first free row of one sign, or of both; `finished` lists them.
    `conditions` gets the condition number of each step. With `reflect` the steps are J-reflectors.
    """
    p, q, k = 0, positives, 0
    u, old = np.empty((4, 4), a.dtype), np.empty((4, a.shape[1]), a.dtype)
    for index in range(blocks.size):
        for i in range(blocks[index]):
            _gather(a, p + i, positives, k + i)
            _gather(a, q + i, len(a), k + i)
        if blocks[index] == 2:
            rows = p, q, p + 1 if p + 1 < positives else -1, q + 1 if q + 1 < len(a) else -1
            if p == positives or q == len(a) or not _block_step(a, rows, k, reflect, u, old):
                return False
            conditions[index], finished[k], finished[k + 1] = _condition(u), p, q
            p, q, k = p + 1, q + 1, k + 2
            continue
        x, y = abs(a[p, k]) if p < positives else 0.0, abs(a[q, k]) if q < len(a) else 0.0
        if x == y:
            return False
        winner, loser = (p, q) if x > y else (q, p)
        if min(x, y) > 0:
            t, c = hyperbolic(a[winner, k], a[loser, k])
            hyperbolic_rotate(a[winner, k + 1 :], a[loser, k + 1 :], t, c)
            a[winner, k], a[loser, k] = a[winner, k] * c, 0
            if reflect:  # On two rows, the J-reflector is the rotation with one sign changed.
                scale(a.dtype.type(-1), a[winner, k:], a[winner, k:])
        conditions[index], finished[k] = (x + y) / abs(x - y), winner
        p, q, k = p + (x > y), q + (x < y), k + 1
    return True


@inner
def _gather(a: Array, top: int, bottom: int, k: int) -> None:
    """Rotate column k of some rows of one sign into the first of them."""
    for i in range(top + 1, bottom):
        if a[i, k] != 0:
            c, s, a[top, k] = givens(a[top, k], a[i, k])
            a[i, k] = 0
            rotate(a[top, k + 1 :], a[i, k + 1 :], a.dtype.type(c), a.dtype.type(s))


@inner
def _block_step(
    a: Array, rows: tuple[int, int, int, int], k: int, reflect: bool, u: Array, old: Array
) -> bool:
    for i in range(4):
        if rows[i] < 0:
            fill(old[i], 0.0)
        else:
            copy(a[rows[i], k:], old[i])
    if not block_rotation(old, reflect, u):
        return False
    for i in range(4):
        if rows[i] >= 0:
            new = a[rows[i], k:]
            fill(new, 0.0)
            for j in range(4):
                axpy(u[i, j], old[j, : new.size], new)
            if i >= 2:
                new[0] = new[1] = 0
    return True


@inner
def _condition(u: Array) -> float:
    """Singular values of a J-unitary matrix come in pairs σ, 1 / σ; this is exact for one pair."""
    squares = 0.0
    for i in range(4):
        for j in range(4):
            squares += abs(u[i, j]) ** 2
    half = max(squares / 2 - 1, 1.0)
    return half + math.sqrt(half * half - 1)
