"""The classic QR iteration, one bulge at a time (Francis, 1961): for small matrices and windows."""

import math

from eigenforge import Array
from eigenforge.kernels import chasing
from eigenforge.kernels.arrays import epsilon, is_complex, largest, narrow
from eigenforge.kernels.compiler import inner, kernel, kernel_with
from eigenforge.kernels.polishing import polish
from eigenforge.kernels.schur import block_eigenvalues, magnitude, standardize, unreduced_start
from eigenforge.kernels.vectors import lanes

# From this sweep without a deflation, which few eigenvalues need, shifts are polished.
_POLISH_FROM = 7
# After this many sweeps without a deflation, and each time again, the shift is exceptional.
_EXCEPTIONAL_EVERY = 10
# After this many, an entry that is negligible beside the whole block is good enough.
_PATIENCE = 30
# Products within this factor of 1 need no scaling, which would take longer than a short sweep.
_SAFE_PRODUCT = 2.0**400


@kernel
def iterate(h: Array, zh: Array, cap: int, history: Array) -> tuple[bool, int]:
    """Reduce h to Schur form. Returns whether it converged, and the number of sweeps.

    If zh has no columns, only the diagonal blocks come out right. `history` gets the subdiagonal
    entry that is converging, before each sweep, for as long as it has room. It is fastest if
    columns of zeros fill the rows of h and zh up to whole vectors.
    """
    last, stalled, sweeps = len(h) - 1, 0, 0
    while last > 0:
        first = block_start(h, last, stalled >= _PATIENCE)
        if first == last or (first == last - 1 and not is_complex(h)):
            if first < last:
                standardize(h, zh, first)
            last, stalled = first - 1, 0
            continue
        if stalled == cap:
            return False, sweeps
        if sweeps < history.size:
            history[sweeps] = converging_entry(h, first, last)
        stalled, sweeps = stalled + 1, sweeps + 1
        if stalled % _EXCEPTIONAL_EVERY == 0:
            shift = chasing.exceptional_shift(h, last, stalled // _EXCEPTIONAL_EVERY)
        else:
            shift = _wilkinson_shift(h, last - 1)
            if stalled >= _POLISH_FROM:
                shift = polish(h, first, last, shift)
        _sweep(h, zh, first, last, shift)
    return True, sweeps


@kernel
def converging_entry(h: Array, first: int, last: int) -> float:
    """The smaller of the subdiagonal entries that could split off the last block."""
    entry = magnitude(h[last, last - 1])
    if is_complex(h) or last - 2 < first:
        return entry
    return min(entry, magnitude(h[last - 1, last - 2]))


@kernel
def block_start(h: Array, last: int, impatient: bool) -> int:
    """The first row of the active block. If `impatient`, its own rounding error splits it too."""
    first = unreduced_start(h, 0, last, 0.0)
    return unreduced_start(h, first, last, _negligible(h, first, last)) if impatient else first


@inner
def _negligible(h: Array, first: int, last: int) -> float:
    """The rounding error of a block."""
    size = 0.0
    for i in range(first, last + 1):
        size = max(size, largest(h[i, max(first, i - 1) : last + 1]))
    return epsilon(h) * size


@kernel_with(from_python=False, inline=True)
def _wilkinson_shift(h: Array, k: int) -> complex:
    """The eigenvalue of the block at row k that is nearer to its last entry."""
    corner, product = h[k + 1, k + 1].real * 1.0, h[k, k + 1].real * 1.0 * h[k + 1, k].real
    half_gap = 0.5 * (h[k, k].real - corner)
    if is_complex(h) or not 1 / _SAFE_PRODUCT < half_gap**2 + abs(product) < _SAFE_PRODUCT:
        return block_eigenvalues(h, k)[0]
    square = half_gap**2 + product
    root = math.sqrt(abs(square))
    if square < 0:
        return complex(corner + half_gap, root)
    return complex(corner - product / (half_gap + math.copysign(root, half_gap)), 0.0)


@kernel_with(from_python=False, inline=True)
def _introduce(h: Array, k: int, shift: complex) -> chasing.Reflector:
    """The reflector that starts a sweep at row k."""
    if is_complex(h):
        return chasing.reflector(h, h[k, k] - narrow(h, shift), h[k + 1, k], h.dtype.type(0))[0]
    gap, below = h[k, k].real - shift.real, h[k + 1, k].real * 1.0
    x = gap * gap + shift.imag * shift.imag + h[k, k + 1].real * below
    y, z = below * (gap + (h[k + 1, k + 1].real - shift.real)), below * h[k + 2, k + 1].real
    if abs(z) > 1 / _SAFE_PRODUCT and abs(x) + abs(y) + abs(z) < _SAFE_PRODUCT:
        return chasing.reflector(h, x, y, z)[0]
    return chasing.introduce(h, k, shift, shift.conjugate())


@inner
def _sweep(h: Array, zh: Array, first: int, last: int, shift: complex) -> None:
    """One shift for a complex matrix; for a real one, the shift and its conjugate."""
    # Rows of whole vectors are changed in whole vectors: what they hold before the bulge is zero.
    step = lanes(h) if h.shape[1] % lanes(h) == 0 else 1
    top, right = (0, h.shape[1]) if zh.shape[1] else (first, (last + step) & -step)
    made, beta = _introduce(h, first, shift), h.dtype.type(0)
    for k in range(first, last):
        size = 2 if is_complex(h) or k == last - 1 else 3
        if k > first:
            third = h[k + 2, k - 1] if size == 3 else h.dtype.type(0)
            made, beta = chasing.reflector(h, h[k, k - 1], h[k + 1, k - 1], third)
        chasing.from_left(h, k, size, made, k & -step, right)
        if k > first:
            h[k, k - 1], h[k + 1, k - 1], h[k + size - 1, k - 1] = beta, 0, 0
        chasing.from_right(h, k, size, made, top, min(k + size, last) + 1)
        chasing.from_left(zh, k, size, made, 0, zh.shape[1])
