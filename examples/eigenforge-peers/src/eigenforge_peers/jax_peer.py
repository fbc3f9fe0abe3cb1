"""JAX."""

from typing import Any

import jax
import numpy as np

from eigenforge import Array
from eigenforge_peers.framework import Peer


def _call(name: str, a: Array, **keywords: Any) -> tuple[Array, ...]:
    # Without 64 bits, JAX would round the input to single precision.
    with jax.enable_x64(True), jax.default_device(jax.devices("cpu")[0]):
        result = getattr(jax.numpy.linalg, name)(a, **keywords)
        parts = result if isinstance(result, tuple) else [result]
        return tuple(np.array(part) for part in parts)  # Copies, since its own are read-only.


PEER = Peer(_call)
