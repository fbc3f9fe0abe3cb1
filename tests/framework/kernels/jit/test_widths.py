"""The kernels whose layout follows the width of a vector, at the width this processor lacks."""

import pytest

from support import run_python

# LLVM splits or joins the vectors as it must. float32 has the most lanes.
SCRIPT = """
from eigenforge.kernels._jit import target
target.VECTOR_BYTES = {32: 64, 64: 32}[target.VECTOR_BYTES]

import eigenforge as ef
from eigenforge.kernels.micropanels import MICROPANEL_BYTES

assert MICROPANEL_BYTES == 3 * target.VECTOR_BYTES
for n in 5, 37, 101:
    a = ef.gallery.matrix("random", n, "float32")
    for call in ef.qr, ef.tridiagonalize, ef.hessenberg:
        assert ef.accuracy(call(a), a).ok, (call, n)
    assert ef.accuracy(ef.lstsq(a, a[0], refine=True), a, a[0]).ok, n
assert ef.accuracy(ef.tridiagonalize(a, method="two-stage"), a).ok
print("right")
"""


@pytest.mark.slow
def test_the_other_width():
    done = run_python("-c", SCRIPT)
    assert done.stdout == "right\n"
