"""A row of a panel that is `sequences.PANEL_BYTES` wide, as four vectors in registers."""

from typing import Any

from eigenforge._types import Array
from eigenforge.kernels.compiler import kernel_with
from eigenforge.kernels.vectors import lanes, load, store


@kernel_with(from_python=False, inline=True)
def load_four(panel: Array, i: int) -> tuple[Any, Any, Any, Any]:
    w = lanes(panel)
    x0, x1 = load(panel, (i, 0)), load(panel, (i, w))
    return x0, x1, load(panel, (i, 2 * w)), load(panel, (i, 3 * w))


@kernel_with(from_python=False, inline=True)
def store_four(panel: Array, i: Any, x0: Any, x1: Any, x2: Any, x3: Any) -> None:
    store(panel, (i, 0), x0)
    store(panel, (i, lanes(panel)), x1)
    store(panel, (i, 2 * lanes(panel)), x2)
    store(panel, (i, 3 * lanes(panel)), x3)
