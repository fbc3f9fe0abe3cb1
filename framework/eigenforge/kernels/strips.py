"""The names that version 0.1.0 gave to the kernels of `micropanels`."""

from eigenforge.kernels.micropanels import MICROPANEL_BYTES as STRIP_BYTES
from eigenforge.kernels.micropanels import (
    add_to_row,
    block_rows,
    blocks_shape,
    clear_rows,
    load_row,
    plus_multiple,
    seal_block,
    store_row,
    zero_row,
)
from eigenforge.kernels.micropanels import micropanel_width as strip_width
from eigenforge.kernels.micropanels import reflect_micropanel as reflect_strip

__all__ = [
    "STRIP_BYTES",
    "add_to_row",
    "block_rows",
    "blocks_shape",
    "clear_rows",
    "load_row",
    "plus_multiple",
    "reflect_strip",
    "seal_block",
    "store_row",
    "strip_width",
    "zero_row",
]
