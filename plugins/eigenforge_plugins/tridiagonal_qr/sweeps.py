"""Implicit QR sweeps on a symmetric tridiagonal matrix (Parlett, 1998, chapter 8).

A sweep chases a bulge from `start` to `end`, where an eigenvalue converges. Going down (`step` 1)
it is QR, going up it is QL; each block takes the direction that ends at its smaller entries.
Rotations are only recorded here. The arithmetic is double precision in every dtype.
"""

import math

from eigenforge import Array
from eigenforge.kernels.arrays import largest, scale, unit_scale
from eigenforge.kernels.compiler import inner, kernel, kernel_with
from eigenforge.kernels.rotations import givens, jacobi

# The entries of `progress`, which lets the iteration stop when its record is full and go on later.
# The block in hand is FIRST:NEXT; its rows from FAR to END have not converged.
FIRST, NEXT, FAR, END, EXPONENT, SWEEPS = range(6)
# In a block scaled to 1, the square of an entry that is negligible even between zeros. It keeps
# bulges, and the squares in the root-free sweep, clear of underflow.
_NEGLIGIBLE_SQUARE = 2.0**-600
# A squared cosine below this is as good as zero, and dividing by it could meet underflow.
_ZERO_COSINE = 2.0**-208


@kernel
def iterate(
    d: Array,
    e: Array,
    progress: Array,
    eps: float,
    cap: int,
    root_free: bool,
    rotations: Array,
    sweeps: Array,
    history: Array,
) -> int:
    """Sweep until d holds the eigenvalues, the record is full, or `cap` sweeps have been made.

    Each sweep leaves its (start, end) in `sweeps`, its (c, s) in `rotations` unless `root_free`,
    and the size of the converging entry in `history`. Returns the number of sweeps recorded.
    """
    count = used = 0
    while progress[FIRST] < d.size:
        far, end = progress[FAR], progress[END]
        if far == end:
            _next_block(d, e, progress, eps, root_free)
            continue
        step = 1 if end > far else -1
        start = _unreduced_start(d, e, far, end, step, eps, root_free)
        if start == end:
            progress[END] -= step
            continue
        length = 0 if root_free else abs(end - start)
        if count == len(sweeps) or used + length > len(rotations) or progress[SWEEPS] >= cap:
            break
        last = min(end, end - step)
        coupling = math.sqrt(e[last]) if root_free else e[last]
        c, s, upper, shift = jacobi(d[end - step], coupling, d[end])
        if start + step == end:
            d[start], d[end], e[last] = upper, shift, 0.0
            rotations[used, 0], rotations[used, 1] = c, s
        elif root_free:
            _root_free_sweep(d, e, start, end, step, shift)
        else:
            _sweep(d, e, start, end, step, shift, rotations[used:])
        sweeps[count, 0], sweeps[count, 1], history[count] = start, end, abs(coupling)
        count, used = count + 1, used + length
        progress[SWEEPS] += 1
    return count


@inner
def _next_block(d: Array, e: Array, progress: Array, eps: float, root_free: bool) -> None:
    """Scale the finished block back; find the next one, scale it to 1 and choose its direction."""
    done = d[progress[FIRST] : progress[NEXT]]
    scale(math.ldexp(1.0, -progress[EXPONENT]), done, done)
    first = last = progress[FIRST] = progress[NEXT]
    if first == d.size:
        return
    while last < e.size and abs(e[last]) > eps * math.sqrt(abs(d[last])) * math.sqrt(
        abs(d[last + 1])
    ):
        last += 1
    factor = unit_scale(max(largest(d[first : last + 1]), largest(e[first:last])))
    scale(factor, d[first : last + 1], d[first : last + 1])
    for i in range(first, last):
        e[i] = (e[i] * factor) ** 2 if root_free else e[i] * factor
    progress[NEXT], progress[EXPONENT] = last + 1, math.frexp(factor)[1] - 1
    progress[FAR], progress[END] = (first, last) if abs(d[last]) <= abs(d[first]) else (last, first)


@kernel_with(from_python=False, inline=True)
def _unreduced_start(
    d: Array, e: Array, far: int, end: int, step: int, eps: float, root_free: bool
) -> int:
    """Walk back from `end` to the first negligible off-diagonal entry, and make that zero."""
    start = end
    while start != far:
        i = min(start, start - step)
        square = e[i] if root_free else e[i] * e[i]
        if square <= eps * eps * abs(d[i] * d[i + 1]) + _NEGLIGIBLE_SQUARE:
            e[i] = 0.0
            break
        start -= step
    return start


@inner
def _sweep(
    d: Array, e: Array, start: int, end: int, step: int, shift: float, rotations: Array
) -> None:
    side = min(step, 0)  # e[i + side] couples i with i + step.
    x, c, s, moved = d[start] - shift, 1.0, 1.0, 0.0
    for k in range(abs(end - start)):
        i = start + k * step
        bulge, coupling = s * e[i + side], c * e[i + side]
        c, s, r = givens(x, bulge)
        if k > 0:
            e[i - step + side] = r
        # A rotation keeps the trace of its 2 × 2 block: what one entry gains, the other loses.
        top = d[i] - moved
        t = (d[i + step] - top) * s + 2 * c * coupling
        moved = s * t
        d[i] = top + moved
        x = c * t - coupling
        rotations[k, 0], rotations[k, 1] = c, s
    d[end] -= moved
    e[end - step + side] = x


@inner
def _root_free_sweep(
    d: Array, squares: Array, start: int, end: int, step: int, shift: float
) -> None:
    """The same sweep on the squares of e, c and s (Pal, Walker and Kahan)."""
    side = min(step, 0)
    c, s, gamma = 1.0, 0.0, d[start] - shift
    p = gamma * gamma
    for k in range(abs(end - start)):
        i = start + k * step
        square = squares[i + side]
        r = p + square
        if k > 0:
            squares[i - step + side] = s * r
        previous_c, previous_gamma = c, gamma
        c, s, secant = p / r, square / r, r / p
        gamma = c * (d[i + step] - shift) - s * previous_gamma
        d[i] = previous_gamma + (d[i + step] - gamma)
        p = gamma * gamma * secant if c > _ZERO_COSINE else previous_c * square
    squares[end - step + side] = s * p
    d[end] = shift + gamma
