"""A Hermitian matrix as square tiles, and their products.

A tile is as wide as a micropanel, and that width b is also the width of the band. The matrix is
padded with zeros to whole tiles. Those of its lower triangle lie column by column, so that each
column of tiles is a micropanel. The diagonal ones are kept whole.

    0
    1 4
    2 5 7
    3 6 8 9
"""

from typing import Any

from eigenforge import Array
from eigenforge.kernels.arrays import aligned_empty, is_complex, narrow
from eigenforge.kernels.compiler import inner, kernel, kernel_with
from eigenforge.kernels.grading import without_small
from eigenforge.kernels.micropanels import (
    MICROPANEL_BYTES,
    clear_rows,
    load_row,
    micropanel_width,
    plus_multiple,
    store_row,
    zero_row,
)
from eigenforge.kernels.threads import get_num_threads, next_turn, run_kernel
from eigenforge.kernels.vectors import (
    VECTOR_BYTES,
    as_dtype,
    as_real,
    broadcast,
    lanes,
    load,
    load_first,
    muladd,
    prefetch,
    splat,
    store,
)

# A thread pays for its waiting when it has about this many rows of the matrix.
ROWS_PER_THREAD = 100
# Rows of a product that are summed in registers. It divides the width of a tile in every dtype.
_ROWS = 6 if VECTOR_BYTES == 64 else 3

Three = tuple[Any, Any, Any]
inline = kernel_with(from_python=False, inline=True)


def tile_count(n: int, a: Array) -> int:
    """The tiles along one side of a matrix of order n, in the dtype of a."""
    return -(-n * a.itemsize // MICROPANEL_BYTES)


def empty_tiles(shape: tuple[int, ...], a: Array) -> Array:
    """An array of tiles in the dtype of a."""
    width = MICROPANEL_BYTES // a.itemsize
    return aligned_empty((*shape, width, width), a.dtype)


def threads_for(n: int) -> int:
    return max(1, min(get_num_threads(), n // ROWS_PER_THREAD))


def tiles_of(a: Array) -> Array:
    count = tile_count(len(a), a)
    tiles = empty_tiles((count * (count + 1) // 2,), a)
    run_kernel(_cut, threads_for(len(a)), a, count, tiles)
    return tiles


@inline
def place(i: int, j: int, count: int) -> int:
    """Where tile (i, j) lies, of a matrix with `count` along each side."""
    return j * count - j * (j + 1) // 2 + i


@kernel
def _cut(team: Array, rank: int, a: Array, count: int, tiles: Array) -> None:
    n, b = len(a), micropanel_width(a)
    j = next_turn(team)
    while j < count:
        for i in range(j, count):
            tile, rows = tiles[place(i, j, count)], min(b, n - i * b)
            for r in range(rows):
                for c in range(0, b, lanes(a)):
                    prefetch(a, (i * b + r + b, j * b + c))
                    store(tile, (r, c), load_first(a, (i * b + r, j * b + c), n - j * b - c))
            clear_rows(tile, rows, b)
        j = next_turn(team)


@inner
def copy_tile(source: Array, target: Array) -> None:
    for at in range(0, source.size, micropanel_width(source)):
        store_row(target, at, load_row(source, at))


@inner
def drop_small(x: Array, floor: float) -> None:
    """Zero the entries of a micropanel that are below `floor`."""
    for at in range(0, x.size, lanes(x)):
        store(x, (0, at), as_dtype(x, without_small(x, as_real(load(x, (0, at))), floor)))


@inner
def add_product(c: Array, addend: Array, left: Array, right: Array, coming: Array) -> None:
    """c = addend + left right. Meanwhile, fetch `coming`, which is a tile or some of its rows."""
    _add_product(c, addend, left, False, right, coming)


@inner
def add_adjoint_product(c: Array, addend: Array, left: Array, right: Array, coming: Array) -> None:
    """The same for leftᴴ."""
    _add_product(c, addend, left, True, right, coming)


@inline
def _add_product(
    c: Array, addend: Array, left: Array, adjoint: bool, right: Array, coming: Array
) -> None:
    b, fetched = micropanel_width(c), 0
    stride = (_ROWS * len(coming) + b - 1) // b
    down, along = (1, b) if adjoint else (b, 1)
    unit = splat(c, narrow(c, -1j if adjoint else 1j))
    for top in range(0, b, _ROWS):
        upper = _load_three(addend, top)
        lower = _load_three(addend, top + 3) if _ROWS > 3 else upper
        for k in range(b):
            prefetch(coming, (0, fetched))
            fetched += stride
            row, at = load_row(right, k * b), top * down + k * along
            rows = row, plus_multiple(c, zero_row(c), row, unit)
            upper = _plus_three(upper, rows, left, at, down)
            if _ROWS > 3:
                lower = _plus_three(lower, rows, left, at + 3 * down, down)
        _store_three(c, top, upper)
        if _ROWS > 3:
            _store_three(c, top + 3, lower)


@inline
def _load_three(c: Array, i: int) -> Three:
    b = micropanel_width(c)
    return load_row(c, i * b), load_row(c, (i + 1) * b), load_row(c, (i + 2) * b)


@inline
def _store_three(c: Array, i: int, rows: Three) -> None:
    b = micropanel_width(c)
    store_row(c, i * b, rows[0])
    store_row(c, (i + 1) * b, rows[1])
    store_row(c, (i + 2) * b, rows[2])


@inline
def _plus_three(sums: Three, rows: tuple[Any, Any], left: Array, at: int, down: int) -> Three:
    first, second = _plus(sums[0], rows, left, at), _plus(sums[1], rows, left, at + down)
    return first, second, _plus(sums[2], rows, left, at + 2 * down)


@inline
def _plus(sums: Three, rows: tuple[Any, Any], left: Array, at: int) -> Three:
    """Add the first of two rows times the real part of an entry, the second times the imaginary."""
    (x, y, z), (row, turned), factor = sums, rows, broadcast(left, (0, at), 0)
    x, y, z = muladd(row[0], factor, x), muladd(row[1], factor, y), muladd(row[2], factor, z)
    if is_complex(left):
        row, factor = turned, broadcast(left, (0, at), 1)
        x, y, z = muladd(row[0], factor, x), muladd(row[1], factor, y), muladd(row[2], factor, z)
    return x, y, z
