"""Adding rows to a Cholesky factor by plane rotations, and removing them by hyperbolic ones."""

import math

import numpy as np

from eigenforge import Array, SingularError
from eigenforge.kernels.arrays import epsilon, fill, transpose
from eigenforge.kernels.compiler import inner, kernel, kernel_with
from eigenforge.kernels.hyperbolic import hyperbolic
from eigenforge.kernels.rotations import givens
from eigenforge.kernels.threads import get_num_threads, parallel_for, tiles

# Where columns are contiguous, the factor is transposed in tiles of this shape.
TILE_ROWS, TILE_COLUMNS = 256, 64
# From this size, clearing fresh memory is most of the work, and worth sharing out.
_THREADED_BYTES = 2**22
# Entries × rows in one kernel call, so that Ctrl-C is prompt.
_CALL_WORK = 2 * 10**8

Span = tuple[int, int]


def update(r: Array, add: Array, remove: Array) -> Array:
    if not len(add) + len(remove):  # The diagonal must still be made positive, and checked.
        add = np.zeros((1, len(r)), r.dtype)
    rows, added = np.concatenate([add, remove]), len(add)
    n, by_columns = len(r), r.flags.fnc
    out = np.empty_like(r)
    flat, threads = out.ravel("K"), get_num_threads() if out.nbytes >= _THREADED_BYTES else 1
    parallel_for(
        lambda piece: flat[slice(*piece)].fill(0), tiles(0, flat.size, 2**22, threads), threads
    )
    steps, slack = np.empty((n, len(rows) + 1, 2), r.dtype), np.ones(len(rows))
    rotate, old, new = (_by_tiles, r.T, out.T) if by_columns else (_by_rows, r, out)
    for left, right in tiles(0, n, max(TILE_COLUMNS, _CALL_WORK // (n * len(rows)))):
        column, row = rotate(old, new, rows, added, steps, slack, left, right)
        if column >= 0:
            cause = f"removing row {row - added} of `remove`" if row >= 0 else "the update"
            raise SingularError(
                f"the matrix would not be positive definite: {cause} leaves no positive pivot in "
                f"column {column}"
            )
    return out


@kernel
def _by_rows(
    r: Array, out: Array, rows: Array, added: int, steps: Array, slack: Array, left: int, right: int
) -> tuple[int, int]:
    return _block(r, out, (0, 0), rows, added, steps, slack, (0, right), (left, right))


@kernel_with(allocates=True)
def _by_tiles(
    r: Array, out: Array, rows: Array, added: int, steps: Array, slack: Array, start: int, stop: int
) -> tuple[int, int]:
    """`_by_rows` for the transposes of r and out, through tiles that are transposed back."""
    old, new = (
        np.empty((TILE_ROWS, TILE_COLUMNS), r.dtype),
        np.empty((TILE_ROWS, TILE_COLUMNS), r.dtype),
    )
    for left in range(start, stop, TILE_COLUMNS):
        right = min(left + TILE_COLUMNS, stop)
        for top in range(0, right, TILE_ROWS):
            bottom = min(top + TILE_ROWS, right)
            transpose(r[left:right, top:bottom], old)
            for k in range(max(top, left), bottom):
                fill(new[k - top, : k - left], 0.0)
            spans = (top, bottom), (left, right)
            failure = _block(old, new, (top, left), rows, added, steps, slack, *spans)
            if failure[0] >= 0:
                return failure
            transpose(new[: bottom - top, : right - left], out[left:right, top:bottom])
    return -1, -1


@inner
def _block(
    r: Array,
    out: Array,
    corner: Span,
    rows: Array,
    added: int,
    steps: Array,
    slack: Array,
    own_rows: Span,
    columns: Span,
) -> tuple[int, int]:
    """Some rows and columns of the factor, of which r and out hold the part from `corner` on."""
    (top, shift), (left, right) = corner, columns
    for k in range(own_rows[0], own_rows[1]):
        if k >= left:
            at = k - top, k - shift
            out[at], failed = _rotations(r[at], rows[:, k], added, steps[k], slack, len(steps))
            if failed >= -1:
                return k, failed
        first, phase = max(left, k + 1), steps[k, len(rows), 0]
        old, new = (
            r[k - top, first - shift : right - shift],
            out[k - top, first - shift : right - shift],
        )
        for j in range(new.size):
            new[j] = old[j] * phase
        for i in range(len(rows)):
            x, a, b = rows[i, first:right], steps[k, i, 0], steps[k, i, 1]
            if i < added:
                for j in range(new.size):
                    new[j], x[j] = a * new[j] + b * x[j], a * x[j] - b.conjugate() * new[j]
            else:
                cosh = r.dtype.type(1 / b.real)
                for j in range(new.size):
                    value = (new[j] - a.conjugate() * x[j]) * cosh
                    new[j], x[j] = value, b * x[j] - a * value
    return -1, -1


@inner
def _rotations(
    diagonal: complex, column: Array, added: int, steps: Array, slack: Array, n: int
) -> tuple[float, int]:
    """The new diagonal entry, and -2; or the row that fails, -1 if it is the factor itself."""
    size = abs(diagonal) * 1.0
    steps[column.size, 0] = diagonal.conjugate() / size if size > 0 else 1
    for i in range(column.size):
        if i < added:
            steps[i, 0], steps[i, 1], size = givens(size + 0 * column[i], column[i])
            continue
        if not abs(column[i]) < size:
            return size, i
        steps[i, 0], secant = hyperbolic(size + 0 * column[i], column[i])
        # The product of these is det(new) / det(old); it is known only to a few rounding errors.
        steps[i, 1], size, slack[i] = secant, size * secant, slack[i] * secant * secant
        if slack[i] <= (4 + math.sqrt(n)) * epsilon(steps):
            return size, i
    return size, -2 if 0 < size < math.inf else -1
