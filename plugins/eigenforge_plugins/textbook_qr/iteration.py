"""H - shift = Q R, then H = R Q + shift, until the subdiagonal is gone.

A real matrix stays real, so a conjugate pair can only converge as a 2 × 2 block, and linearly.
"""

import math

import numpy as np

import eigenforge as ef
from eigenforge import Array, ConvergenceError, Info
from eigenforge.kernels.arrays import is_complex, narrow
from eigenforge.kernels.compiler import inner, kernel
from eigenforge.kernels.rotations import givens, rotate
from eigenforge.kernels.schur import block_eigenvalues, magnitude, unreduced_start

_NONE, _RAYLEIGH, _WILKINSON = range(3)
_SHIFTS = {None: _NONE, "rayleigh": _RAYLEIGH, "wilkinson": _WILKINSON}
# Work between two looks at the progress, in steps × order²: hundredths of a second.
_ROUND_WORK = 10**7
_ROUND_STEPS = 200
# Giving up early is for when the best rate seen would need this many times the steps that are left.
_BENEFIT_OF_DOUBT = 4
# Without a deflation, and beyond this much work, waiting for the rate to improve is not prompt.
_PATIENT_WORK = 2 * 10**8
# The scaled error of the Schur form that leaves eigenvectors within the limit of 20.
_MOST_ERROR = 10


def solve(
    a: Array,
    *,
    vectors: bool,
    max_iterations: int,
    reduction: str,
    info: Info,
    shift: str | None = None,
) -> tuple[Array, Array]:
    reduced = ef.hessenberg(a, method=reduction)
    h, zh, info.reduction = reduced.H, np.conjugate(reduced.Q.T, order="C"), reduced.info.method
    n = len(h)
    floor = float(np.finfo(a.dtype).eps * np.abs(h).max()) / 2
    history = np.empty(max(2, min(_ROUND_STEPS, _ROUND_WORK // n**2)))
    last, stalled, rotations = n - 1, 0, np.empty((n, 2), a.dtype)
    while last > 0:
        before = np.abs(h.diagonal(-1)[:last]).astype(float)
        room = history[: max_iterations - stalled]
        last, stalled, steps = _iterate(
            h, zh, last, stalled, _SHIFTS[shift], floor, rotations, room
        )
        info.count("iterations", steps)
        info.record("subdiagonal entry", history[:steps])
        if last > 0 and stalled * n * n > _PATIENT_WORK:
            needed = steps * _rounds_needed(before[:last], np.abs(h.diagonal(-1)[:last]), floor)
            if needed > _BENEFIT_OF_DOUBT * (max_iterations - stalled):
                raise _failure(info, f"is not converging after {stalled} steps", shift, a)
        if last > 0 and stalled >= max_iterations:
            raise _failure(info, f"made no deflation in {stalled} steps", shift, a)
    z = zh.conj().T
    residual, orthogonality = ef.accuracy((h, z), a, problem="schur")
    if not max(residual, orthogonality or 0) < _MOST_ERROR:
        raise _failure(info, "took so many steps that their rounding errors spoil it", shift, a)
    return h, z


def _rounds_needed(before: Array, after: Array, floor: float) -> float:
    """For the first entry to become negligible, if each goes on shrinking as it just did."""
    shrinking = (after > floor) & (after < before)
    rounds = np.log(after[shrinking] / floor) / np.log(before[shrinking] / after[shrinking])
    return float(rounds.min(initial=math.inf))


def _failure(info: Info, what: str, shift: str | None, a: Array) -> ConvergenceError:
    cause = "two eigenvalues have equal or nearly equal modulus"
    if shift is not None:
        cause = "two eigenvalues are equally far from the shift (equal modulus after shifting)"
        if a.dtype.kind == "f":
            cause += ", as a complex pair is from any real one"
    return ConvergenceError(f"{info.method} {what}: probably {cause}; try method='francis'")


@kernel
def _iterate(
    h: Array,
    zh: Array,
    last: int,
    stalled: int,
    kind: int,
    floor: float,
    rotations: Array,
    history: Array,
) -> tuple[int, int, int]:
    """Take steps until `history` is full. Returns the new `last` and `stalled`, and the steps."""
    steps = 0
    while last > 0:
        first = unreduced_start(h, 0, last, floor)
        nearest = block_eigenvalues(h, last - 1)[0]
        if first == last or (first == last - 1 and nearest.imag != 0 and not is_complex(h)):
            last, stalled = first - 1, 0
            continue
        if steps == history.size:
            break
        history[steps] = magnitude(h[last, last - 1])
        if nearest.imag != 0 and not is_complex(h):
            history[steps] = min(history[steps], magnitude(h[last - 1, last - 2]))
        shift = nearest if kind == _WILKINSON else h[last, last] + 0j if kind == _RAYLEIGH else 0j
        _step(h, zh, first, last, narrow(h, shift), rotations)
        steps, stalled = steps + 1, stalled + 1
    return last, stalled, steps


@inner
def _step(h: Array, zh: Array, first: int, last: int, shift: complex, rotations: Array) -> None:
    for k in range(first, last + 1):
        h[k, k] -= shift
    for k in range(first, last):
        rotations[k, 0], rotations[k, 1], h[k, k] = givens(h[k, k], h[k + 1, k])
        h[k + 1, k] = 0
        rotate(h[k, k + 1 :], h[k + 1, k + 1 :], rotations[k, 0], rotations[k, 1])
        rotate(zh[k], zh[k + 1], rotations[k, 0], rotations[k, 1])
    for k in range(first, last):
        c, s = rotations[k, 0].conjugate(), rotations[k, 1].conjugate()
        rotate(h[: k + 2, k], h[: k + 2, k + 1], c, s)
    for k in range(first, last + 1):
        h[k, k] += shift
