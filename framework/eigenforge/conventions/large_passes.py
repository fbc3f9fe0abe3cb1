"""The passes of `passes` for one large matrix, on all threads and with the same results."""

import math

import numpy as np

from eigenforge._types import Array
from eigenforge.conventions.passes import copy_with_sign, mirror, tie_ratio
from eigenforge.conventions.rectangular_passes import in_far_apart_order, in_tiles
from eigenforge.kernels.arrays import conjugate_transpose, largest
from eigenforge.kernels.compiler import kernel, kernel_with

# Rows that are mirrored together. Their image stays in the second-level cache.
_STRIP = 32


def copy_hermitian(
    a: Array, work: Array, upper: bool, conjugate: bool, safe: float
) -> tuple[bool, int, bool]:
    """work = a, and then `passes.mirror_triangle`, whose result it returns."""
    in_tiles(lambda rows: np.copyto(work[rows], a[rows]), work)
    found = []

    def strip(top: int) -> None:
        found.append(_mirror_strip(work, top, min(top + _STRIP, len(a)), upper, conjugate))

    in_far_apart_order(strip, range(0, len(a), _STRIP)[::-1])
    sizes, mismatches, finite = zip(*found, strict=True)
    size = max(sizes)
    differ = max(mismatches) > math.sqrt(np.finfo(a.dtype).eps) * size
    return all(finite), 0 if differ else -1, size == 0 or 1 / safe <= size <= safe


@kernel_with(allocates=True)
def _mirror_strip(
    a: Array, top: int, bottom: int, upper: bool, conjugate: bool
) -> tuple[float, float, bool]:
    """`passes.mirror` for these rows of the lower triangle, and their image in the upper."""
    square = a[top:bottom, top:bottom]
    size, mismatch, finite = mirror(square, square, len(square), upper, conjugate)
    image, gap = np.empty((bottom - top, top), a.dtype), np.empty(top, a.dtype)
    conjugate_transpose(a[:top, top:bottom], image)
    for i in range(bottom - top):
        below, above = a[top + i, :top], image[i]
        for j in range(top):
            gap[j] = below[j] - above[j]
            finite &= gap[j] - gap[j] == 0
            x = above[j] if upper else below[j]
            below[j] = above[j] = x.conjugate() if conjugate else x
        size, mismatch = max(size, largest(below)), max(mismatch, largest(gap))
    conjugate_transpose(image, a[:top, top:bottom])
    return size, mismatch, finite


def sort_eigenpairs(
    w: Array, rows: Array, sorted_w: Array, sorted_rows: Array
) -> tuple[bool, bool]:
    """Sort a spectrum and fix the signs. Returns whether the values, and the rows, are finite."""
    order, finite = np.argsort(w, kind="stable"), []
    sorted_w[:] = w[order]
    in_tiles(lambda x: finite.append(_copy_with_signs(rows, order[x], sorted_rows[x])), rows)
    return bool(np.isfinite(w).all()), all(finite)


@kernel
def _copy_with_signs(rows: Array, order: Array, out: Array) -> bool:
    finite = True
    for i in range(order.size):
        finite &= copy_with_sign(rows[order[i]], out[i], rows.shape[1], tie_ratio(rows)) != 0
    return finite
