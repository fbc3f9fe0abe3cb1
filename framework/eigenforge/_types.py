"""Names for the array types used throughout."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
DTYPES = ("float32", "float64", "complex64", "complex128")
