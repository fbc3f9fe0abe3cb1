"""The caller's starting vector."""

from typing import Any

import numpy as np

from eigenforge import Array


def checked_start(v0: Any, n: int, dtype: np.dtype[Any]) -> Array:
    """A copy in this dtype, with its largest part about 1."""
    if np.ma.is_masked(v0):
        raise ValueError("v0 has masked entries")
    try:
        x = np.asarray(v0.toarray() if hasattr(v0, "toarray") else v0)
        if x.dtype.kind == "O":
            x = x.astype(complex)
    except (TypeError, ValueError) as error:
        raise TypeError("v0 must be a vector of numbers") from error
    if x.dtype.kind not in "biufc":
        raise TypeError(f"v0 must be a vector of numbers, not of {x.dtype}")
    if x.shape not in ((n,), (n, 1)):
        raise ValueError(f"v0 must be a vector of length {n}, but has shape {x.shape}")
    x = x.astype(np.result_type(x, np.complex128)).ravel()
    if (bad := np.flatnonzero(~np.isfinite(x))).size:
        raise ValueError(f"v0[{bad[0]}] is NaN or infinite; every entry must be finite")
    if not x.any():
        raise ValueError("v0 must not be zero")
    if dtype.kind != "c" and (bad := np.flatnonzero(x.imag)).size:
        raise ValueError(f"a is real, so v0 must be, but v0[{bad[0]}] is not; or make a complex")
    parts = x.view(x.real.dtype)
    with np.errstate(under="ignore"):
        np.ldexp(parts, -np.frexp(np.abs(parts).max())[1], out=parts)
        return (x if dtype.kind == "c" else x.real).astype(dtype)
