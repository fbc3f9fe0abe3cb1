"""A call of every family, large enough to use threads. Subprocesses import it, so it is light."""

import hashlib

import numpy as np
import threadpoolctl

import eigenforge as ef

ORDER = 400


def _signs(a):
    return np.resize([1, 1, -1], len(a))


def _stack(a):
    return a.reshape(-1, 10, 10)


# Each takes a square matrix whose order is a multiple of 20.
CALLS = {
    "eigh": lambda a: ef.eigh(a, "L"),
    "eig": ef.eig,
    "svd": ef.svd,
    "qr": ef.qr,
    "lstsq": lambda a: ef.lstsq(a, a[0], refine=True),
    "jqr": lambda a: ef.jqr(a, _signs(a)),
    "eigh-stack": lambda a: ef.eigh(_stack(a), "L"),
    "svd-stack": lambda a: ef.svd(_stack(a)),
}


def matrix(order=ORDER):
    return np.random.default_rng(0).standard_normal((order, order))


def fingerprint(name):
    """A hash of every bit of the result of one call."""
    parts = [np.asarray(part).tobytes() for part in CALLS[name](matrix()) if part is not None]
    return hashlib.sha256(b"".join(parts)).hexdigest()


def fingerprints():
    """Those of all calls on two threads, since the last bits depend on the number."""
    ef.set_num_threads(2)
    try:
        return {name: fingerprint(name) for name in CALLS}
    finally:
        ef.set_num_threads(None)


def blas_threads():
    import scipy.linalg  # noqa: F401  (threadpoolctl sees only what is loaded)

    return [p["num_threads"] for p in threadpoolctl.threadpool_info() if p["user_api"] == "blas"]
