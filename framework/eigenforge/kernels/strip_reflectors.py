"""The names that version 0.1.0 gave to the kernels of `micropanel_reflectors`."""

from eigenforge.kernels.micropanel_reflectors import MicropanelReflectors as StripReflectors
from eigenforge.kernels.micropanel_reflectors import apply_once
from eigenforge.kernels.micropanel_reflectors import longest_micropanel as longest_strip

__all__ = ["StripReflectors", "apply_once", "longest_strip"]
