"""Every matrix that the suite uses. The checks make none of their own."""

from collections.abc import Iterable, Iterator
from decimal import Context, Decimal, localcontext
from typing import Any, NamedTuple

import numpy as np

from eigenforge import gallery
from eigenforge._types import Array
from eigenforge.conventions.inputs import SAFE_SIZE, largest_part
from eigenforge.plugin.declarations import Method
from eigenforge.plugin.registry import find_call

# Either side of the usual vector widths and block sizes.
_SMALL_ORDERS = (2, 3, 4, 5, 8, 9, 17, 33)
_TYPICAL_ORDER = 12
_OBLONG_SHAPES = ((3, 0), (0, 3), (5, 1), (1, 5), (9, 4), (4, 9), (70, 17), (17, 70))
# Above the order at which divide and conquer usually stops dividing.
_GALLERY_ORDER = 35
_LARGE_ORDER = 130
# Larger `warmup_orders` would take the suite from a second to a minute.
_LARGEST_ORDER = 300
# Not a multiple of any vector width, for methods that work across a stack.
_LONG_STACK = 37


class Sample(NamedTuple):
    """A matrix, or a stack of them, to pose a problem from."""

    name: str
    matrix: Array
    spectrum: Array | None = None
    """Its exact values, if they are known and well conditioned."""

    def __str__(self) -> str:
        return f"{self.name} ({' x '.join(map(str, self.matrix.shape))}, {self.matrix.dtype})"


class Samples:
    """The input for one method: valid for its problem, in its dtypes, within its `max_order`."""

    def __init__(self, method: Method) -> None:
        self._method = method
        self._problem = find_call(method.problem).problem
        self._dtypes = [np.dtype(name) for name in method.dtypes]

    def _allowed(self, order: int) -> int:
        return min(order, self._method.max_order or order)

    def _random(self, order: int, dtype: np.dtype[Any], seed: int = 0) -> Array:
        n, rng = self._allowed(order), np.random.default_rng(seed)
        a = rng.standard_normal((n, n))
        if dtype.kind == "c":
            a = a + 1j * rng.standard_normal((n, n))
        return ((a + a.conj().T) / 2 if self._problem.matrix.hermitian else a).astype(dtype)

    def _family(self, family: gallery.Family, order: int, dtype: np.dtype[Any]) -> Sample:
        request = family.name, self._allowed(order), dtype
        # Only for a Hermitian matrix does a small residual promise accurate values.
        known = family.factor if self._problem.matrix.factor else family.hermitian
        spectrum = gallery.spectrum(*request) if known else None
        return Sample(f"gallery:{family.name}", gallery.matrix(*request), spectrum)

    def of_orders(self, orders: Iterable[int], seed: int = 0) -> Iterator[Sample]:
        """Random matrices."""
        for order in sorted(set(map(self._allowed, orders))):
            for dtype in self._dtypes if order >= self._problem.least_order else ():
                yield Sample("a random matrix", self._random(order, dtype, seed))

    def oblong(self) -> Iterator[Sample]:
        """Tall, wide and empty matrices, of full rank and not."""
        for m, n in _OBLONG_SHAPES:
            for family in ("normal", "low-rank"):
                for dtype in self._dtypes:
                    shape = self._allowed(m), self._allowed(n)
                    yield Sample(f"gallery:{family}", gallery.matrix(family, shape, dtype))

    def typical(self, seed: int = 0) -> Iterator[Sample]:
        """One random matrix in each dtype."""
        return self.of_orders([_TYPICAL_ORDER], seed)

    def small(self) -> Iterator[Sample]:
        """Random matrices of the orders at which a loop is most easily off by one."""
        return self.of_orders(_SMALL_ORDERS)

    def large(self) -> Iterator[Sample]:
        """Random matrices that reach blocked code."""
        switches = [order for order in self._method.warmup_orders if order <= _LARGEST_ORDER]
        return self.of_orders(switches or [_LARGE_ORDER])

    def families(self) -> Iterator[Sample]:
        """One matrix of each family of the gallery."""
        for family in gallery.families(self._problem.name):
            for dtype in self._dtypes:
                yield self._family(family, _GALLERY_ORDER, dtype)

    def known(self) -> Iterator[Sample]:
        """The families whose spectrum is known."""
        for family in gallery.families(self._problem.name):
            for dtype in self._dtypes:
                if (sample := self._family(family, _TYPICAL_ORDER, dtype)).spectrum is not None:
                    yield sample

    def benign(self) -> Iterator[Sample]:
        """Well conditioned, with well separated values: what any method should manage."""
        for dtype in self._dtypes:
            noise = self._random(4, dtype) / 16
            a = np.diag(2.0 ** np.arange(len(noise))[::-1]) + noise
            yield Sample("a well-conditioned matrix", a.astype(dtype))

    def scaled(self) -> Iterator[Sample]:
        """The ends of the range, and the ends of the part of it that reaches a method unscaled."""
        for dtype in self._dtypes:
            a = self._random(_TYPICAL_ORDER, dtype)
            far = 1e300 if np.finfo(dtype).bits == 64 else 1e30
            near = SAFE_SIZE[dtype] / 4
            for size in (far, 1 / far, near, 1 / near):
                yield Sample(f"a random matrix of size {size:.0e}", a / largest_part(a) * size)

    def clustered(self) -> Iterator[Sample]:
        """Values that agree to all, nearly all or half of their digits."""
        for dtype in self._dtypes:
            eps = float(np.finfo(dtype).eps)
            noise = self._random(_TYPICAL_ORDER, dtype)
            for width in (eps, 100 * eps, eps**0.5):
                a = np.eye(len(noise), dtype=dtype) + width * noise
                yield Sample(f"a cluster of width {width:.0e}", a)
            if copies := self._allowed(3 * len(noise)) // len(noise):
                yield Sample("equal blocks", np.kron(np.eye(copies, dtype=dtype), noise))
            yield self._family(gallery.family("glued-wilkinson"), 63, dtype)

    def sparse(self) -> Iterator[Sample]:
        """Exact zeros where a method may divide: diagonal, of rank one, with an empty row."""
        for dtype in self._dtypes:
            a = self._random(7, dtype)
            keep = (np.arange(len(a)) % 3 > 0).astype(dtype)
            yield Sample("a diagonal matrix", np.diag(a.diagonal()))
            yield Sample("a matrix of ones", np.ones_like(a))
            yield Sample("a matrix with zero rows and columns", a * np.outer(keep, keep))

    def stacks(self) -> Iterator[Sample]:
        """Stacks whose matrices differ in size and in the work that they need."""
        for dtype in self._dtypes:
            mixed = np.stack([self._random(6, dtype, seed) for seed in range(6)])
            mixed[1] = np.diag(mixed[1].diagonal())
            mixed[2] *= SAFE_SIZE[dtype] / 8
            mixed[3] /= SAFE_SIZE[dtype] / 8
            yield Sample("a stack", mixed.reshape(2, 3, *mixed.shape[1:]))
            long = np.stack([self._random(3, dtype, seed) for seed in range(_LONG_STACK)])
            yield Sample("a long stack", long)

    def graded(self) -> Iterator[Sample]:
        """Matrices that determine even their smallest values to high relative accuracy."""
        for dtype in self._dtypes:
            candidates = [
                self._family(family, _TYPICAL_ORDER, dtype)
                for family in gallery.families(self._problem.name)
                if family.graded
            ]
            if not self._problem.matrix.factor:
                candidates.append(_graded_tridiagonal(self._allowed(_TYPICAL_ORDER), dtype))
            for sample in candidates:
                if sample.spectrum is not None and self._posed_exactly(sample.matrix):
                    yield sample

    def _posed_exactly(self, a: Array) -> bool:
        """False if posing takes a reduction, which loses the small values before a method runs."""
        return bool(np.isin(self._problem.test_arguments(a)[0], np.append(a, 0)).all())

    def valid(self, sample: Sample) -> Sample:
        """With what the problem further requires of its matrix. A change loses the spectrum."""
        a = self._problem.matrix.imposed(sample.matrix)
        return sample if np.array_equal(a, sample.matrix) else Sample(sample.name, a)

    def arguments(self, sample: Sample) -> tuple[Any, ...]:
        """The arguments of a call for a valid sample. A stack is posed matrix by matrix."""
        a = sample.matrix.copy()
        if a.ndim == 2:
            return self._problem.arguments(a)
        posed = [self._problem.arguments(one) for one in a.reshape(-1, *a.shape[-2:])]
        return tuple(
            np.reshape(parts, a.shape[:-2] + np.shape(parts[0])) if np.ndim(parts[0]) else parts[0]
            for parts in zip(*posed, strict=True)
        )


def _graded_tridiagonal(n: int, dtype: np.dtype[Any]) -> Sample:
    """Definite, with large and small rows shuffled, so that no direction of sweeping suits it."""
    sizes = np.logspace(0, -1.5 * np.finfo(dtype).precision, n)
    d = np.random.default_rng(0).permutation(sizes)
    e = 0.4 * np.sqrt(d[:-1] * d[1:])
    a = (np.diag(d) + np.diag(e, 1) + np.diag(e, -1)).astype(dtype)
    return Sample("a graded tridiagonal matrix", a, _definite_spectrum(a.real))


def _definite_spectrum(t: Array) -> Array:
    """The eigenvalues of a definite tridiagonal matrix of norm below 2, by Sturm counts."""
    d = [Decimal(float(x)) for x in t.diagonal()]
    e = [Decimal(0), *(Decimal(float(x)) for x in t.diagonal(1))]

    def count_below(x: Decimal) -> int:
        count, pivot = 0, Decimal(1)
        for diagonal, beside in zip(d, e, strict=True):
            pivot = diagonal - x - beside * beside / pivot
            count += pivot.is_signed()
        return count

    def eigenvalue(index: int) -> float:
        low, high = Decimal("1e-60"), Decimal(2)
        for _ in range(64):  # Halving the exponent's range gives every value the same digits.
            middle = (low * high).sqrt()
            low, high = (low, middle) if count_below(middle) > index else (middle, high)
        return float(high)

    # Without traps a zero pivot gives an infinite one, and the count stays right.
    with localcontext(Context(prec=40, traps=[])):
        return np.array([eigenvalue(index) for index in range(len(d))])
