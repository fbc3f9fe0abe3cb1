"""One merge of divide and conquer for the SVD (Gu and Eisenstat, 1995).

In the bases of its two halves the matrix is diagonal but for one full row z, whose own diagonal
entry is 0. Its squared singular values are the eigenvalues of diag(d²) + z zᵀ, so the secular
equation and the right vectors are those of the symmetric merge. Rounding d² changes d by less than
ε. A left vector has the coefficients of the right one times d, and -1 for the full row.

`right` and `left` are two workspaces that share their values, poles and roots.
"""

import math

from eigenforge import Array
from eigenforge.kernels.arrays import copy, epsilon, largest, unit_scale
from eigenforge.kernels.compiler import inner, kernel
from eigenforge.kernels.rotations import givens, rotate
from eigenforge_plugins.cuppen import deflation
from eigenforge_plugins.cuppen.workspace import (
    BOTH,
    LEFT,
    RIGHT,
    Block,
    Deflation,
    Fields,
    Workspace,
)


@kernel
def couple(
    right: Workspace, d: Array, e: Array, low: int, middle: int, high: int
) -> tuple[Fields, Fields]:
    """Join the halves with columns low:middle and middle:high, through row middle - 1.

    Each half has one more column than rows, and keeps its null vector in its last place. Returns
    the blocks of the right and the left vectors.
    """
    full, null, basis, z = middle - 1, high - 1, right.basis, right.z
    for row in range(low, high):
        z[row] = (
            d[full] * 1.0 * basis[row, full] if row < middle else e[full] * 1.0 * basis[row, middle]
        )
        right.support[row] = LEFT if row < middle else RIGHT
    # One combination of the two null vectors is still a null vector.
    _gather_z(right, low, high, full, null)
    right.values[full], right.support[full] = 0.0, BOTH
    merged = right.active[low : null - 1]
    deflation.merge_runs(right.values, right.order[low:full], right.order[middle:null], merged)
    copy(merged, right.order[low + 1 : null])
    return (low, null, low, middle, high, 0), (low, null, low, middle, null, 0)


@inner
def _gather_z(right: Workspace, left: int, stop: int, winner: int, loser: int) -> None:
    basis = right.basis
    c, s, right.z[winner] = givens(right.z[winner], right.z[loser])
    kind = basis.dtype.type
    rotate(basis[winner, left:stop], basis[loser, left:stop], kind(c), kind(s))


@kernel
def deflate(right: Workspace, left: Workspace, v_block: Block, u_block: Block) -> Fields:
    """As for the symmetric merge. A negligible singular value also gives its z to the full row."""
    low, high, full, values, z = v_block.low, v_block.high, v_block.split - 1, right.values, right.z
    active, deflated = right.active[low:high], right.deflated[low:high]
    norm = max(largest(values[low:high]), largest(z[low:high]))
    factor = unit_scale(norm)
    tolerance = deflation.TOLERANCE * epsilon(right.basis) * (norm * factor)
    left.basis[full, full], active[0], size, dropped = 1, full, 1, 0
    for index in range(low + 1, high):
        row, last = right.order[index], active[size - 1]
        loser = row
        if abs(z[row]) * factor <= tolerance:
            pass
        elif values[row] * factor <= tolerance:
            _gather_z(right, low, v_block.right, full, row)
            values[row] = 0.0
        elif size > 1 and deflation.too_close(right, last, row, factor, tolerance):
            c, s = deflation.rotate_away(right, v_block, last, row)
            kind = left.basis.dtype.type
            rotate(left.basis[row, low:high], left.basis[last, low:high], kind(c), kind(s))
            loser, active[size - 1] = last, row
        else:
            active[size] = row
            size += 1
            continue
        dropped += 1
        deflation.insert(values, deflated[:dropped], loser)
    if size == 1 and abs(z[full]) * factor <= tolerance:
        size = 0
        deflation.insert(values, deflated, full)
    for j in range(size):
        right.poles[low + j] = (values[active[j]] * factor) ** 2
        right.weights[low + j] = max(abs(z[active[j]]) * factor, tolerance) ** 2
    copy(deflated, left.deflated[low:high])
    return size, deflation.assign_places(right, v_block, size), factor, 0.0


@kernel
def left_weights(right: Workspace, left: Workspace, block: Block, problem: Deflation) -> Fields:
    """The problem for the left vectors, once the right ones have their recomputed z."""
    low = block.low
    for j in range(low, low + problem.size):
        left.weights[j] = right.weights[j] * right.poles[j]
    for half in range(2):
        for j in range(low, low + problem.half_sizes[half]):
            left.half_z[half, j] = right.half_z[half, j] * math.sqrt(right.half_poles[half, j])
    return problem.size, problem.half_sizes, problem.scale, 1.0


@kernel
def set_full_row(left: Workspace, block: Block, size: int) -> None:
    """The components of the left vectors along the full row."""
    for row in range(block.low, block.low + size):
        left.basis[row, block.split - 1] = -1 / left.norms[row]
