"""The names that version 0.1.0 gave to the kernels of `micropanel_qr`."""

from eigenforge.kernels.micropanel_qr import factor_micropanels as factor_strips
from eigenforge.kernels.micropanel_qr import qr_by_micropanels as qr_by_strips
from eigenforge.kernels.micropanel_qr import reduce_columns

__all__ = ["factor_strips", "qr_by_strips", "reduce_columns"]
