"""The classic QR iteration, one bulge at a time (Francis, 1961): for small matrices and windows."""

from eigenforge import Array
from eigenforge.kernels import chasing
from eigenforge.kernels.arrays import epsilon, is_complex, largest, narrow
from eigenforge.kernels.compiler import inner, kernel
from eigenforge.kernels.polishing import polish
from eigenforge.kernels.schur import block_eigenvalues, magnitude, standardize, unreduced_start

# From this sweep without a deflation, which few eigenvalues need, shifts are polished.
_POLISH_FROM = 7
# After this many sweeps without a deflation, and each time again, the shift is exceptional.
_EXCEPTIONAL_EVERY = 10
# After this many, an entry that is negligible beside the whole block is good enough.
_PATIENCE = 30


@kernel
def iterate(h: Array, zh: Array, cap: int, history: Array) -> tuple[bool, int]:
    """Reduce h to Schur form. Returns whether it converged, and the number of sweeps.

    If zh has no columns, only the diagonal blocks come out right. `history` gets the subdiagonal
    entry that is converging, before each sweep, for as long as it has room.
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
            shift = block_eigenvalues(h, last - 1)[0]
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


@inner
def _sweep(h: Array, zh: Array, first: int, last: int, shift: complex) -> None:
    """One shift for a complex matrix; for a real one, the shift and its conjugate."""
    top, right = (0, len(h)) if zh.shape[1] else (first, last + 1)
    for k in range(first, last):
        size = 2 if is_complex(h) or k == last - 1 else 3
        if k > first:
            made = chasing.advance(h, k, size)
        elif is_complex(h):
            made = chasing.reflector(h, h[k, k] - narrow(h, shift), h[k + 1, k], h.dtype.type(0))[0]
        else:
            made = chasing.introduce(h, k, shift, shift.conjugate())
        chasing.from_left(h, k, size, made, k, right)
        chasing.from_right(h, k, size, made, top, min(k + size, last) + 1)
        chasing.from_left(zh, k, size, made, 0, zh.shape[1])
