"""For a plugin that calls SciPy's BLAS through a pointer. Importing this loads no compiler."""

from eigenforge._blas_library import integer_bits

__all__ = ["integer_bits"]
