"""The names that version 0.1.0 gave to the kernels of `annihilation` and `pivot_rotations`."""

from eigenforge.kernels.annihilation import annihilate as make_fan
from eigenforge.kernels.pivot_rotations import adjoint_sequence as adjoint_program
from eigenforge.kernels.pivot_rotations import apply_to_panel, apply_to_rows
from eigenforge.kernels.pivot_rotations import new_sequence as new_program

__all__ = ["adjoint_program", "apply_to_panel", "apply_to_rows", "make_fan", "new_program"]
