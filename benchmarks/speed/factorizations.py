"""The rows for QR, the Hessenberg form and least squares."""

from functools import partial
from typing import Any

import numpy as np
import scipy.linalg

import eigenforge as ef

from . import flops, mkl
from .race import Race, normals

_R = partial(ef.qr, mode="r")
_GENTLEMAN = partial(_R, method="gentleman")
_PEERS_R = [partial(np.linalg.qr, mode="r"), partial(scipy.linalg.qr, mode="r")]
_PEERS = [np.linalg.qr, partial(scipy.linalg.qr, mode="economic")]
_MKL_R = partial(mkl.qr, q=False)
_FASTER = "NumPy or SciPy"
_BLOCK = 10_000


def _stream(a: Any, b: Any) -> Any:
    fit = ef.StreamingLstsq(a.shape[1])
    for top in range(0, len(a), _BLOCK):
        fit.add(a[top : top + _BLOCK], b[top : top + _BLOCK])
    return fit.solve()


RACES = [
    Race(
        "`qr`, 2000×2000, `r`",
        _FASTER,
        1.15,
        1.6,
        normals((2000, 2000)),
        _R,
        _PEERS_R,
        flops.qr(2000, 2000),
        _MKL_R,
    ),
    Race(
        "`qr`, 2000×2000, `reduced`",
        _FASTER,
        1.15,
        1.6,
        normals((2000, 2000)),
        ef.qr,
        _PEERS,
        2 * flops.qr(2000, 2000),
        mkl.qr,
    ),
    Race(
        "`qr`, 200000×50, `r`",
        _FASTER,
        2,
        4,
        normals((200_000, 50)),
        _R,
        _PEERS_R,
        flops.qr(200_000, 50),
        _MKL_R,
    ),
    Race(
        "`qr`, 1000×1000, pivoting",
        "SciPy",
        1.1,
        1.5,
        normals((1000, 1000)),
        partial(ef.qr, pivoting=True),
        [partial(scipy.linalg.qr, pivoting=True)],
        2 * flops.qr(1000, 1000),
        partial(mkl.qr, pivoting=True),
    ),
    Race(
        "`gentleman`, 1000×1000, `r`",
        "SciPy",
        0.4,
        1,
        normals((1000, 1000)),
        _GENTLEMAN,
        _PEERS_R[1:],
        flops.qr(1000, 1000),
        _MKL_R,
    ),
    Race(
        "`gentleman`, 1000×1000, `r`",
        "our `givens`",
        1.1,
        1.5,
        normals((1000, 1000)),
        _GENTLEMAN,
        [partial(_R, method="givens")],
        flops.qr(1000, 1000),
    ),
    Race(
        "`hessenberg`, order 1000, with Q",
        "SciPy",
        1.0,
        1.4,
        normals((1000, 1000)),
        ef.hessenberg,
        [partial(scipy.linalg.hessenberg, calc_q=True)],
        flops.hessenberg(1000),
        mkl.hessenberg,
    ),
    Race(
        "`lstsq`, 200000×50",
        "NumPy",
        1.5,
        3,
        normals((200_000, 50), (200_000,)),
        ef.lstsq,
        [np.linalg.lstsq],
        flops.lstsq(200_000, 50),
        mkl.lstsq,
    ),
    Race(
        "`StreamingLstsq`, 1000000×20 in blocks of 10000",
        "NumPy `lstsq`",
        1.5,
        4,
        normals((1_000_000, 20), (1_000_000,)),
        _stream,
        [np.linalg.lstsq],
        flops.lstsq(1_000_000, 20),
        mkl.lstsq,
    ),
]
