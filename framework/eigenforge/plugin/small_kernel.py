"""What a method declares about a kernel that solves small matrices whole."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from eigenforge.plugin.problem import require_function


@dataclass(frozen=True)
class SmallKernel:
    """A kernel that takes a stack of small matrices from the caller's input to the final result.

    A call with default options goes straight to it. The matrices that it declines, and every other
    call, go to the method's `function`.

    Attributes
    ----------
    function
        ``f(a, ..., declined)``, or "module:attribute". `a` is a C-ordered stack with three axes,
        neither checked nor scaled, and to be left unchanged; what follows it depends on the
        problem. It sets ``declined[i]`` for each matrix that it leaves unsolved, and returns a
        tuple: the number of those, and then its counts.
    takes
        ``takes(shape, dtype, vectors)`` says whether the kernel is for such input, where the shape
        is (count, m, n). The answer is remembered.
    counters
        The names of the counts, for ``.info.counts``.
    reduction
        For ``.info.reduction``: the transformation that the kernel starts with.
    history
        The name of a quantity that it can trace, so that ``trace=True`` changes no digit. It then
        takes one more argument, a float64 vector. That is empty, except for a stack of one that is
        traced, and then gets a value for each step of the first counter.
    group
        A long stack is cut into multiples of this many matrices.
    cost
        About the time that it takes for an entry, if that of a kernel for `eigh` is 1. The cheaper
        it is, the longer a stack must be before it is shared among threads.

    Examples
    --------
    >>> SmallKernel("mine:eigh", lambda shape, dtype, vectors: shape[-1] <= 8).counters
    ('iterations',)
    """

    function: Callable[..., tuple[int, ...]] | str
    takes: Callable[[tuple[int, int, int], np.dtype[Any], bool], bool] = field(repr=False)
    _: KW_ONLY
    counters: Sequence[str] = ("iterations",)
    reduction: str | None = None
    history: str | None = None
    group: int = 1
    cost: float = 1.0
    # The function and options of the method that declared it.
    _stands_for: Any = field(default=None, repr=False, compare=False)

    def __post_init__(self) -> None:
        require_function("function", self.function)
        if not callable(self.takes):
            raise TypeError(f"takes must be a function, not {self.takes!r}")
        counters = (self.counters,) if isinstance(self.counters, str) else tuple(self.counters)
        object.__setattr__(self, "counters", counters)
        if not isinstance(self.group, int) or self.group < 1:
            raise ValueError(f"group must be a positive integer, not {self.group!r}")
        if not isinstance(self.cost, int | float) or not self.cost > 0:
            raise ValueError(f"cost must be a positive number, not {self.cost!r}")
