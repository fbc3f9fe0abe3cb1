"""A Numba that lacks a private part gives a clear error, and the baseline goes on working."""

import pytest

from support import run_python

SCRIPT = """
import numpy as np
import eigenforge as ef

for dtype in "float32", "complex128":
    a = ef.gallery.matrix("random", 9, dtype) * 1e-30
    for name in "eigh eigvalsh eig eigvals schur svd svdvals qr hessenberg bidiagonalize".split():
        result = getattr(ef, name)(a, method="lapack")
        assert ef.accuracy(result, a, problem=name).ok, name
    for b in a, a[:, :4], a[:4], np.stack([a, a]):
        assert ef.accuracy(ef.svd(b, method="lapack"), b).ok
        assert ef.accuracy(ef.qr(b, pivoting=True, method="lapack"), b).ok
        side = b[..., :2]
        assert ef.accuracy(ef.lstsq(b, side, method="lapack"), b, side).ok
    try:
        ef.eigh(a)
    except ef.CompilerError as error:
        print(error)
"""


@pytest.mark.parametrize(
    "damage",
    [
        "import sys; sys.modules['numba'] = None",
        "import numba.core.compiler_lock as part; del part.global_compiler_lock",
        "from numba.core.codegen import CPUCodeLibrary as part; del part._optimize_functions",
    ],
)
def test_the_baseline_works(damage, tmp_path):
    done = run_python("-W", "error", "-c", damage + SCRIPT, env={"EIGENFORGE_CACHE_DIR": tmp_path})
    assert done.stdout.count("lacks a part") == done.stdout.count("method='lapack'") == 2
