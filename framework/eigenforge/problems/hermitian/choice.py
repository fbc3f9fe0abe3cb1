"""What ``reduction="auto"`` means for a Hermitian matrix, and telling it that Q is not needed."""

import functools
import inspect

from eigenforge._types import Array
from eigenforge.plugin.declarations import Method

ONE_STAGE, TWO_STAGES = "householder", "two-stage"

# Two stages save time in the reduction, and spend some on each vector. As measured on two cores
# with AVX-512, they win for up to s (n - m) vectors of order n. These are m and s, by dtype.
_BREAK_EVEN = {"f": (1350, 1.5), "d": (1000, 1.7), "F": (1100, 0.8), "D": (900, 0.5)}
# A band needs only the second stage, which wins from this order on with any number of vectors.
_BANDS_FROM = 400
# No choice is to be made below this order, which is also m while compiling ahead of time.
_LEAST = 40
# Chasing bulges mixes rows that one stage keeps apart. Where their sizes differ by more than this
# factor, in any order, that can cost the small eigenvalues digits.
_GRADED_FROM = 100


def automatic(a: Array, vectors: int) -> str:
    """The faster reduction when this many vectors are transformed back, if it is as accurate."""
    if len(a) < _LEAST or not _two_are_faster(a, vectors):
        return ONE_STAGE
    from eigenforge.kernels.grading import row_sizes

    least, greatest = row_sizes(a)
    return ONE_STAGE if greatest > _GRADED_FROM * least else TWO_STAGES


def _two_are_faster(a: Array, vectors: int) -> bool:
    n = len(a)
    order, slope = _break_even(a.dtype.char)
    if n >= min(order, _BANDS_FROM):
        from eigenforge.kernels.bands import upper_bandwidth
        from eigenforge.kernels.micropanels import MICROPANEL_BYTES

        widest = MICROPANEL_BYTES // a.itemsize
        if (width := upper_bandwidth(a, widest)) <= widest:
            # One stage makes no reflector at all for a real tridiagonal matrix.
            return width > (a.dtype.kind == "f")
    return vectors <= slope * (n - order)


@functools.cache
def _break_even(dtype: str) -> tuple[int, float]:
    from eigenforge.kernels.compiler import size_limit  # Listing the methods must not load LLVM.

    order, slope = _BREAK_EVEN[dtype]
    return size_limit(order, _LEAST), slope


@functools.lru_cache(maxsize=32)
def can_drop_q(reducer: Method) -> bool:
    """Whether its function has the keyword-only parameter `keep_q`, other than as an option."""
    try:
        parameter = inspect.signature(reducer._implementation[0]).parameters.get("keep_q")
    except ValueError:  # Some functions written in C have no signature.
        return False
    is_keyword = parameter is not None and parameter.kind is parameter.KEYWORD_ONLY
    return is_keyword and "keep_q" not in reducer.options
