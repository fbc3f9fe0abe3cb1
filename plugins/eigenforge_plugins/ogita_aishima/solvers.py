"""The three problems, each solved in double precision and then refined.

Vectors are held as in `kernels.refinement`: conjugated, as rows, by ascending value.
"""

import inspect
import math
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import eigenforge as ef
from eigenforge import Array, Info
from eigenforge.kernels.blas import PLAIN, product
from eigenforge.kernels.multiword import multiply, normalize, row_norms
from eigenforge.kernels.projections import LEVEL, Gram, Hermitian
from eigenforge.kernels.refinement import refine
from eigenforge_plugins.ogita_aishima import graded

_EPSILON = float(np.finfo(np.float64).eps)
# Gᴴ J G is formed to no smaller an error than this; `multiply` resolves little more.
_LEAST_ERROR = 2.0**-370

Pairs = tuple[Array, Array | None]


@np.errstate(under="ignore")
def eigh(a: Array, *, vectors: bool, max_iterations: int, info: Info) -> Pairs:
    a, eps, exponent = _in_double(a)
    relative = partial(ef.eigh, a, "L", accuracy="relative")
    w, v = _eigenpairs(a[None], a, relative, eps, vectors, max_iterations, info)
    return np.ldexp(w, exponent), v


@np.errstate(under="ignore")
def eigh_factored(g: Array, j: Array, *, vectors: bool, max_iterations: int, info: Info) -> Pairs:
    g, eps, exponent = _in_double(g)
    words = _signed_gram(g, j, eps)
    cancelled = normalize(words)

    def relative() -> tuple[Array, Array]:
        # Its values are checked against the refined ones, so its own doubts do not matter.
        with warnings.catch_warnings(action="ignore", category=ef.GrowthWarning):
            w, v = ef.eigh_factored(g, j)
        return np.ldexp(w, -cancelled), v

    w, v = _eigenpairs(words, g, relative, eps, vectors, max_iterations, info)
    return np.ldexp(w, 2 * exponent + cancelled), v


@np.errstate(under="ignore")
def svd(a: Array, *, vectors: bool, max_iterations: int, info: Info) -> tuple[Any, Array, Any]:
    a, eps, exponent = _in_double(a)
    u, s, rows = ef.svd(a, full_matrices=False)
    if _is_enough(s, len(a), eps):
        info.count("iterations", 0)
        return u, np.ldexp(s, exponent), rows
    del u
    matrix, start = Gram(a), [rows[::-1].copy()]
    del rows
    squares, [rows, *_], turn, excess = refine(
        matrix, s[::-1] ** 2, start.pop(), eps, max_iterations, info, vectors=vectors
    )
    _warn_if_short(excess, max_iterations)
    s = graded.without_noise(np.sqrt(np.maximum(squares, 0)), eps)
    left = product(turn, PLAIN, matrix.images, PLAIN) if vectors else None
    del matrix, turn
    if graded.may_have_more(a, s):
        u, relative, vh = ef.svd(a, full_matrices=False, accuracy="relative")
        taken = graded.adopt(s, rows if vectors else None, relative[::-1], vh[::-1], eps)
        if left is not None:
            left[taken] = u.T[::-1][taken].conj()
        del u, vh
    s = np.ldexp(s[::-1], exponent)
    if left is None:
        return None, s, None
    # What is left in A v of the vectors of larger values goes, and zero columns are completed.
    return ef.qr(left[::-1].conj().T).Q, s, rows[::-1]


def _in_double(a: Array) -> tuple[Array, float, int]:
    """The matrix, scaled to about 1; the ε that it came with; and the exponent to scale back by."""
    wide = np.ascontiguousarray(a, np.result_type(a, np.float64))
    return wide, float(np.finfo(a.dtype).eps), normalize(wide)


def _is_enough(values: Array, order: int, eps: float) -> bool:
    """Whether the usual error of a solver in double precision is below `eps` times each value."""
    moduli = np.abs(values)
    return bool(8 * order * _EPSILON * moduli.max() <= eps * moduli.min())


def _eigenpairs(
    words: Array,
    given: Array,
    relative: Callable[[], tuple[Array, Array]],
    eps: float,
    vectors: bool,
    cap: int,
    info: Info,
) -> Pairs:
    """Those of a multiword matrix. `relative` finds them from the array that was `given`."""
    w, v = ef.eigh(words[0], "L")
    if _is_enough(w, w.size, eps):
        info.count("iterations", 0)
        return w, v
    # Handed over from a list, the first rows are freed as soon as `refine` is done with them.
    matrix, start = Hermitian(words), [np.ascontiguousarray(v.T.conj())]
    del v
    w, [rows, *_], _, excess = refine(matrix, w, start.pop(), eps, cap, info, vectors=vectors)
    _warn_if_short(excess, cap)
    w = graded.without_noise(w, eps)
    if graded.may_have_more(given, w):
        values, v = relative()
        graded.adopt(w, rows if vectors else None, values, v.T.conj(), eps)
    return w, rows.conj().T if vectors else None


def _signed_gram(g: Array, j: Array, eps: float) -> Array:
    """Gᴴ J G in three words, to `eps` times the level below its own norm, however much cancels."""
    columns = np.ascontiguousarray(g.conj().T)[None]
    signed, norm = columns * j, float(row_norms(columns[0]).max()) ** 2
    share = eps * LEVEL / (4 * math.sqrt(g.shape[1]))
    while True:
        # The norm is only a guess, so aim lower than it asks for.
        tolerance = max(share * norm / 64, _LEAST_ERROR)
        words, errors = multiply(signed, columns, tolerance, adjoint=True, words=3)
        norm = float(np.abs(words[0]).max())
        if errors.max() <= share * norm:
            return words
        if tolerance == _LEAST_ERROR:
            if norm > 0:
                _warn("the positive and the negative rows cancel to over 70 digits")
            return words
        norm = min(norm, tolerance / share)


def _warn_if_short(excess: float, cap: int) -> None:
    if not excess <= 1:
        _warn(
            f"after {cap} steps the estimated error is {excess:.0e} times the goal; "
            "raise max_iterations"
        )


def _warn(reason: str) -> None:
    """The warning points at the first caller outside the library, however deep this call is."""
    frame, level = inspect.currentframe(), 1
    inside = "eigenforge", "eigenforge_plugins", "numpy"
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in inside:
        frame, level = frame.f_back, level + 1
    warnings.warn(f"full accuracy was not reached: {reason}", ef.AccuracyWarning, stacklevel=level)
