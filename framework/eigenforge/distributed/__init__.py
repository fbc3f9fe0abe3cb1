"""Tall matrices and stacks that are held as Dask arrays.

The calls for a tall matrix compute at once, since their results are small, and return what the
local calls return. `map_stack` is lazy, since its result is as large as its input.
"""

try:
    import dask.array  # noqa: F401
except ImportError as error:
    raise ModuleNotFoundError(
        "eigenforge.distributed needs Dask: pip install 'eigenforge[distributed]'", name="dask"
    ) from error

from eigenforge.distributed._lstsq import lstsq
from eigenforge.distributed._stacks import map_stack
from eigenforge.distributed._tall import eigh_factored, eigvalsh_factored, jqr, qr, svdvals

__all__ = ["eigh_factored", "eigvalsh_factored", "jqr", "lstsq", "map_stack", "qr", "svdvals"]
