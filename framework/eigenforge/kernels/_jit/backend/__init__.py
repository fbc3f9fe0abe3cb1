"""All that touches Numba's private parts: look here first after an upgrade.

Importing it checks that those parts exist. `arrays`, `blas`, `threads` and `vectors` make the code
for the intrinsics that the modules of those names in `kernels` declare.
"""

import os
from typing import Any

from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

from eigenforge.kernels._jit.backend import arrays, blas, threads, vectors
from eigenforge.kernels._jit.backend.dispatchers import dispatcher
from eigenforge.kernels._jit.backend.object_code import compile_entry

__all__ = ["compile_entry", "dispatcher", "intrinsic_type"]

_INTRINSICS = {"arrays": arrays, "blas": blas, "threads": threads, "vectors": vectors}


def intrinsic_type(module: str, name: str) -> Any:
    """Numba's type for one of our intrinsics."""
    with global_compiler_lock:
        context = cpu_target.typing_context
        context.refresh()
        return context.resolve_value_type(getattr(_INTRINSICS[module], name))


if hasattr(os, "register_at_fork"):  # A child would wait for ever for a lock that a thread held.
    os.register_at_fork(
        before=global_compiler_lock.acquire,
        after_in_parent=global_compiler_lock.release,
        after_in_child=global_compiler_lock.release,
    )
