"""For a plugin that calls SciPy's BLAS through a pointer. Importing this loads no compiler."""

from eigenforge._blas_library import exported_address, integer_bits

__all__ = ["exported_address", "integer_bits"]
