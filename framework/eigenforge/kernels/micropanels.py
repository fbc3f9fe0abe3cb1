"""Householder reflectors on a micropanel: a few columns, packed so that they stay in the cache.

A micropanel is a C-ordered array, `MICROPANEL_BYTES` wide and padded with zeros to a multiple of
four rows. It is as wide as the registers allow, like the packed operand of a BLAS kernel.
Reflectors are kept in blocks of the same width. The micropanel meets one block after another, in
products that are written for just this shape and so, unlike BLAS, pack nothing. They are real
products in every dtype: a complex block counts as twice as many real columns.

All the blocks lie in one array. Each starts with a square: the factors tau (t) on its diagonal, and
the inner products of its vectors (g) beside that. The vectors follow as columns, from the row `top`
on, which is that of the block's first reflector rounded down to a multiple of four. For a width of
three:

    block 0  t g g                 block 1  t g g
             g t g                          g t g
             g g t                          g g t
             1 0 0  <- row 0                0 0 0  <- row top, here 0
             v 1 0                            :
             v v 1                          1 0 0  <- row 3
             v v v                          v 1 0
               :                              :
             0 0 0  <- padding              0 0 0

Only `blocks_shape` can be called from Python. A row is given by the index of its first entry in the
flattened micropanel, and is held as three real vectors.
"""

from typing import Any

from eigenforge._types import Array
from eigenforge.kernels.arrays import is_complex, narrow
from eigenforge.kernels.compiler import inner, kernel_with
from eigenforge.kernels.threads import await_turns
from eigenforge.kernels.vectors import (
    VECTOR_BYTES,
    as_dtype,
    as_real,
    broadcast,
    lanes,
    load,
    muladd,
    prefetch,
    splat,
    store,
    zero,
)

__all__ = [
    "MICROPANEL_BYTES",
    "add_to_row",
    "block_rows",
    "blocks_shape",
    "clear_rows",
    "load_row",
    "micropanel_width",
    "plus_multiple",
    "reflect_micropanel",
    "seal_block",
    "store_row",
    "zero_row",
]

# Three vectors: four rows of them, one more row and a factor fill AVX2's sixteen registers.
MICROPANEL_BYTES = 3 * VECTOR_BYTES
# Rows of the micropanel and of two blocks that fit in the first-level cache together.
CHUNK = 6 * 2**10 // MICROPANEL_BYTES
_VECTORS_PER_LINE = 64 // VECTOR_BYTES

Row = tuple[Any, Any, Any]
_inline = kernel_with(from_python=False, inline=True)


@_inline
def micropanel_width(a: Array) -> int:
    """The columns in a micropanel of a's dtype; a compile-time constant."""
    return 3 * lanes(a)


def blocks_shape(length: int, count: int, itemsize: int) -> tuple[int, int]:
    """The shape of the array for `count` reflectors of this length. Not for kernels."""
    width = MICROPANEL_BYTES // itemsize
    blocks = -(-count // width)
    return blocks * (length + 8 + width) - width * blocks * (blocks - 1) // 2, width


@_inline
def block_rows(blocks: Array, length: int, block: int) -> tuple[int, int]:
    """The first row that a block holds, and the row of `blocks` where its row 0 would lie."""
    width = micropanel_width(blocks)
    before = block * (length + 8 + width) - width * block * (block - 1) // 2
    top = block * width & ~3
    return top, before + width - top


@_inline
def load_row(x: Array, at: int) -> Row:
    """The row that starts at entry `at` of the flattened x."""
    step = lanes(x)
    first, second, third = load(x, (0, at)), load(x, (0, at + step)), load(x, (0, at + 2 * step))
    return as_real(first), as_real(second), as_real(third)


@_inline
def store_row(x: Array, at: int, row: Row) -> None:
    """Write a row, starting at entry `at` of the flattened x."""
    store(x, (0, at), as_dtype(x, row[0]))
    store(x, (0, at + lanes(x)), as_dtype(x, row[1]))
    store(x, (0, at + 2 * lanes(x)), as_dtype(x, row[2]))


@_inline
def zero_row(x: Array) -> Row:
    """A row of zeros for the dtype of x."""
    return as_real(zero(x)), as_real(zero(x)), as_real(zero(x))


@_inline
def plus_real_multiple(total: Row, row: Row, factor: Any) -> Row:
    """total + row × a real vector."""
    first, second = muladd(row[0], factor, total[0]), muladd(row[1], factor, total[1])
    return first, second, muladd(row[2], factor, total[2])


@_inline
def plus_multiple(x: Array, total: Row, row: Row, factor: Any) -> Row:
    """total + row × a factor in the dtype of x."""
    return (
        as_real(muladd(as_dtype(x, row[0]), factor, as_dtype(x, total[0]))),
        as_real(muladd(as_dtype(x, row[1]), factor, as_dtype(x, total[1]))),
        as_real(muladd(as_dtype(x, row[2]), factor, as_dtype(x, total[2]))),
    )


@_inline
def add_to_row(x: Array, at: int, row: Row) -> None:
    """Add a row to the one that starts at entry `at` of the flattened x."""
    old = load_row(x, at)
    store_row(x, at, (old[0] + row[0], old[1] + row[1], old[2] + row[2]))


@inner
def clear_rows(x: Array, start: int, stop: int) -> None:
    """Set the rows start:stop of a micropanel to zero."""
    for i in range(start, stop):
        store_row(x, i * micropanel_width(x), zero_row(x))


@_inline
def real_parts(x: Array) -> int:
    """The real numbers in an entry of x; a compile-time constant."""
    return 2 if is_complex(x) else 1


@_inline
def store_weights(x: Array, j: int, row: Row) -> None:
    """Row j of a right factor and, for the imaginary parts of the left one, i times it."""
    store_row(x, real_parts(x) * j * micropanel_width(x), row)
    if is_complex(x):
        turned = plus_multiple(x, zero_row(x), row, splat(x, narrow(x, 1j)))
        store_row(x, (2 * j + 1) * micropanel_width(x), turned)


@inner
def _project(v: Array, x: Array, rows: int, sums: Array) -> None:
    """sums += Vᵀ x over the first rows, with a row of sums for each real column of V."""
    width = micropanel_width(x)
    for j in range(0, real_parts(x) * width, 4):
        s0 = s1 = s2 = s3 = zero_row(x)
        at = 0
        while at < rows * width:
            row = load_row(x, at)
            s0 = plus_real_multiple(s0, row, broadcast(v, (0, at), j))
            s1 = plus_real_multiple(s1, row, broadcast(v, (0, at), j + 1))
            s2 = plus_real_multiple(s2, row, broadcast(v, (0, at), j + 2))
            s3 = plus_real_multiple(s3, row, broadcast(v, (0, at), j + 3))
            at += width
        add_to_row(sums, j * width, s0)
        add_to_row(sums, (j + 1) * width, s1)
        add_to_row(sums, (j + 2) * width, s2)
        add_to_row(sums, (j + 3) * width, s3)


@inner
def _update(v: Array, weights: Array, rows: int, x: Array, coming: Array) -> None:
    """x += V weights in the first rows. Meanwhile, fetch as many rows of `coming`."""
    width, at = micropanel_width(x), 0
    while at < rows * width:
        for part in range(0, 12, _VECTORS_PER_LINE):
            prefetch(coming, (0, at + part * lanes(x)))
        x0, x1 = load_row(x, at), load_row(x, at + width)
        x2, x3 = load_row(x, at + 2 * width), load_row(x, at + 3 * width)
        for j in range(len(weights)):
            row = load_row(weights, j * width)
            x0 = plus_real_multiple(x0, row, broadcast(v, (0, at), j))
            x1 = plus_real_multiple(x1, row, broadcast(v, (0, at + width), j))
            x2 = plus_real_multiple(x2, row, broadcast(v, (0, at + 2 * width), j))
            x3 = plus_real_multiple(x3, row, broadcast(v, (0, at + 3 * width), j))
        store_row(x, at, x0)
        store_row(x, at + width, x1)
        store_row(x, at + 2 * width, x2)
        store_row(x, at + 3 * width, x3)
        at += 4 * width


@_inline
def _inner_products(sums: Array, j: int) -> Row:
    """vⱼᴴ x, from what `_project` has left."""
    width = micropanel_width(sums)
    if not is_complex(sums):
        return load_row(sums, j * width)
    real, imaginary = load_row(sums, 2 * j * width), load_row(sums, (2 * j + 1) * width)
    return plus_multiple(sums, real, imaginary, splat(sums, narrow(sums, -1j)))


@inner
def _weigh(gram: Array, adjoint: bool, sums: Array) -> None:
    """Replace the projections of x by the weights with which the vectors are added to it.

    Each reflector sees x as the ones before have left it, which the inner products tell.
    """
    width, parts = micropanel_width(sums), real_parts(sums)
    first, step = (0, 1) if adjoint else (width - 1, -1)
    for done in range(width):
        j = first + step * done
        row = _inner_products(sums, j)
        for earlier in range(done):
            i = first + step * earlier
            row = plus_multiple(
                sums, row, load_row(sums, parts * i * width), splat(sums, gram[j, i])
            )
        tau = gram[j, j].conjugate() if adjoint else gram[j, j]
        store_weights(sums, j, plus_multiple(sums, zero_row(sums), row, splat(sums, -tau)))


@inner
def seal_block(blocks: Array, length: int, block: int, tau: Array, work: Array) -> None:
    """Complete a block whose vectors are in place.

    `tau` has their factors, and may be short; `work` is as for `reflect_micropanel`.
    """
    width, (top, origin) = micropanel_width(blocks), block_rows(blocks, length, block)
    sums, gram = work[: real_parts(blocks) * width], blocks[origin + top - width :]
    clear_rows(sums, 0, len(sums))
    for low in range(top, length, CHUNK):
        _project(blocks[origin + low :], blocks[origin + low :], min(CHUNK, length - low), sums)
    for j in range(width):
        store_row(gram, j * width, _inner_products(sums, j))
        gram[j, j] = tau[j] if j < tau.size else 0


@inner
def reflect_micropanel(
    blocks: Array,
    length: int,
    first: int,
    stop: int,
    adjoint: bool,
    x: Array,
    work: Array,
    team: Array,
    ready: int,
) -> None:
    """Multiply a micropanel by the product of the blocks first:stop, or its adjoint.

    `work` is a micropanel of four times as many rows as columns. The blocks before `ready` are
    sealed, and each turn that the pipeline `team` finishes seals one more.
    """
    width, end = micropanel_width(x), length + 3 & ~3
    weights, sums = work[: real_parts(x) * width], work[2 * width : (2 + real_parts(x)) * width]
    old_top, old_origin = end, 0
    # Each pass over the micropanel finishes one block and starts the next.
    for done in range(stop - first + 1 if stop > first else 0):
        block = first + done if adjoint else stop - 1 - done
        top, origin = block_rows(blocks, length, block) if first <= block < stop else (end, 0)
        if ready <= block < stop:
            await_turns(team, block + 1 - ready)
        clear_rows(sums, 0, len(sums))
        for low in range(min(top, old_top), end, CHUNK):
            high = min(low + CHUNK, end)
            start = max(low, old_top)
            coming = blocks[origin + high :]
            _update(blocks[old_origin + start :], weights, high - start, x[start:], coming)
            start = max(low, top)
            if start < high:
                _project(blocks[origin + start :], x[start:], high - start, sums)
        if top < end:
            _weigh(blocks[origin + top - width :], adjoint, sums)
        weights, sums, old_top, old_origin = sums, weights, top, origin
