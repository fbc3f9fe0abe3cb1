"""The calls that make a method use all its kernels. They follow from the declarations alone."""

import contextlib
import inspect
import random
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.linalg import LinAlgError

import eigenforge
from eigenforge import gallery
from eigenforge._errors import describe
from eigenforge._types import Array
from eigenforge.plugin.declarations import ComposedSolver
from eigenforge.plugin.problem import Call

_SMALL = 12
# Beyond this, trying each keyword is slow, and one that asks for a square factor fills the memory.
_EACH_KEYWORD_UP_TO = 400
# Either side of the widths of vectors and blocks, and of the switches of "auto".
_ORDERS = 1, 2, 3, 3, 4, 8, 9, 17, 24, 33, 50, 70, 100
# With lowered limits, these take the paths of the largest matrices.
_ORDERS_BEYOND_LIMITS = 70, 130
# Two blocks of this order are solved apart.
_BLOCK = 65
# Random mixtures of shape, family, layout and keywords. The tests try others, and find no more.
_MIXTURES, _MIXTURES_FOR_AUTO, _FEWER_BEYOND_LIMITS = 40, 150, 8


class Exercise(NamedTuple):
    """One call by one method, or by "auto", in one dtype."""

    call: str
    method: str
    dtype: str
    breadth: str = "all"
    """With "orders", plain calls at each order where the method switches. "usual" adds other
    shapes, families, layouts and the call's keywords; "all", accuracies and the options too."""
    lowered: bool = False
    """Whether it is for a process whose limits on size are lowered."""
    seed: int = 0


def perform(exercise: Exercise) -> str | None:
    """Returns why it failed, if it did."""
    runner = _Runner(exercise)
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        try:
            if not exercise.lowered:
                runner.plain()
            if exercise.breadth != "orders":
                runner.varied()
        except Exception as error:
            return describe(error)
        finally:
            if exercise.breadth != "orders":
                eigenforge.set_num_threads(None)
    return None


def _keywords(call: Call) -> dict[str, Sequence[Any]]:
    """The values to try: those declared, and the other value of each flag."""
    parameters = inspect.signature(call.solve).parameters.values()
    flags = {x.name: [not x.default] for x in parameters if isinstance(x.default, bool)}
    flags.pop("trace", None)
    return flags | dict(call.warmup_keywords)


class _Runner:
    def __init__(self, exercise: Exercise) -> None:
        self.exercise, self.call = exercise, eigenforge.find_call(exercise.call)
        self.problem = self.call.problem
        known = {method.name: method for method in eigenforge.methods(exercise.call)}
        if exercise.method == "auto":
            picked = {self.problem.automatic(n, not self.call.values_only) for n in (1, 10**6)}
            self.methods = [known[name] for name in sorted(picked)]
        else:
            self.methods = [known[exercise.method]]
        # Its own kernels are those of another problem's method, which has its own exercises.
        self.brief = exercise.method != "auto" and isinstance(self.methods[0], ComposedSolver)
        self.largest = self.methods[0].max_order or np.inf
        # The same in every dtype, so that a path taken in one is taken in all.
        self.random = random.Random(f"{exercise.call} {exercise.method} {exercise.seed}")
        self.families = gallery.families(self.problem.name)

    def shapes(self) -> list[tuple[int, int]]:
        """The smallest, and those at which the method switches to other kernels."""
        switches = [order for method in self.methods for order in method.warmup_orders]
        if self.brief and self.exercise.breadth != "orders":
            switches = []
        orders = sorted({int(min(order, self.largest)) for order in (_SMALL, *switches)})
        oblong = self.problem.warmup_shapes if self.largest == np.inf else ()
        return [*((order, order) for order in orders), *oblong]

    def ordinary(self, shape: tuple[int, int]) -> tuple[Any, ...]:
        family = "random" if self.problem.matrix.hermitian else "normal"
        a = gallery.matrix(family, shape, self.exercise.dtype)
        # A large matrix in Fortran order is loaded by a kernel of its own.
        return self.problem.test_arguments(np.asfortranarray(a))

    def plain(self) -> None:
        for shape in self.shapes():
            excused = (LinAlgError,) if self.methods[0].conditional else ()
            with contextlib.suppress(*excused):
                self.call.solve(*self.ordinary(shape), method=self.exercise.method)

    def varied(self) -> None:
        beyond = self.exercise.lowered
        choices = _keywords(self.call) if self.exercise.breadth == "usual" else self.choices()
        singles = [{}, *({name: value} for name, values in choices.items() for value in values)]
        orders = _ORDERS_BEYOND_LIMITS if beyond else _ORDERS
        shapes = self.shapes()
        if beyond:
            oblong = [(m, n) for m, n in shapes if m != n and max(m, n) <= _EACH_KEYWORD_UP_TO]
            shapes = [self.allowed(orders[-1], orders[-1]), *oblong]
        for shape in shapes:
            arguments = self.ordinary(shape)
            self.attempt(arguments, {}, threads=1)
            for keywords in singles if max(shape) <= _EACH_KEYWORD_UP_TO else singles[:1]:
                self.attempt(arguments, keywords, threads=2)
        for family in [] if beyond or self.brief else self.families:
            self.attempt(self.posed(family, self.allowed(2 * _SMALL, 2 * _SMALL)), {}, threads=1)
        if self.exercise.method == "auto" and self.problem.main and not beyond:
            split = np.kron(np.eye(2, dtype=bool), self.ordinary((_BLOCK, _BLOCK))[0])
            self.attempt(self.problem.test_arguments(split), {}, threads=2)
        count = _MIXTURES_FOR_AUTO if self.exercise.method == "auto" else _MIXTURES
        if self.brief or self.methods[0].conditional:  # Most of the latter's run to their cap.
            count = _MIXTURES // 4
        for _ in range(count // _FEWER_BEYOND_LIMITS if beyond else count):
            chosen = self.random.sample(list(choices), min(len(choices), self.random.randrange(4)))
            keywords = {name: self.random.choice(choices[name]) for name in chosen}
            self.attempt(self.mixture(orders), keywords, self.random.choice([1, 2]))

    def choices(self) -> dict[str, Sequence[Any]]:
        found = _keywords(self.call) | ({} if self.call.values_only else {"trace": [True]})
        if accuracies := list(self.problem.auto_by_accuracy):
            found["accuracy"] = accuracies
        for name, option in self.methods[0].options.items():
            if isinstance(option.default, bool):
                found[name] = [not option.default]
            elif others := [x for x in option.choices or () if x != option.default]:
                found[name] = others
            elif option.method_of is not None:
                found[name] = [method.name for method in eigenforge.methods(option.method_of)]
        return found

    def allowed(self, m: int, n: int) -> tuple[int, int]:
        return int(min(m, self.largest)), int(min(n, self.largest))

    def mixture(self, orders: Sequence[int]) -> tuple[Any, ...]:
        n, family = self.random.choice(orders), self.random.choice(self.families)
        m = n
        if self.problem.matrix.rectangular and self.random.random() < 0.6:
            family = self.random.choice([x for x in self.families if x.rectangular])
            m = self.random.choice([1, max(n // 3, 1), n + 1, 2 * n, 12 * n])
        arguments = self.posed(family, self.allowed(m, n))
        if self.problem.stacks and m * n < 1200 and self.random.random() < 0.3:
            stack = self.random.choice([(1,), (3,), (2, 2), (20 if m * n < 100 else 2,)])
            arguments = tuple(np.tile(x, stack + (1,) * np.ndim(x)) for x in arguments)
        return tuple(map(self.laid_out, arguments))

    def posed(self, family: gallery.Family, shape: tuple[int, int]) -> tuple[Any, ...]:
        try:
            a = self.problem.matrix.imposed(gallery.matrix(family.name, shape, self.exercise.dtype))
            if self.random.random() < 0.5:
                return self.problem.arguments(a)
            return self.problem.arguments(a, *self.other_operands(a))
        except (ValueError, LinAlgError):
            return self.ordinary((min(shape),) * 2)

    def other_operands(self, a: Array) -> Iterator[Array]:
        for operand in self.problem.operands[1:]:
            made = operand.made_up(a)
            if operand.kind == "rhs":
                made = np.repeat(made[:, None], self.random.choice([1, 2, 9]), axis=1)
            elif operand.kind == "signs":
                share = self.random.choice([0, 0.1, 0.5, 1])
                made = np.array([-1 if self.random.random() < share else 1 for _ in made])
            elif self.random.random() < 0.7:  # A second matrix that is not well conditioned.
                family = self.random.choice(self.families)
                made = operand.imposed(gallery.matrix(family.name, a.shape, a.dtype))
            yield made

    def laid_out(self, x: Any) -> Any:
        if not isinstance(x, np.ndarray) or x.ndim == 0:
            return x
        layout: Any = self.random.choice("CCFS")
        x = np.repeat(x, 2, axis=-1)[..., ::2] if layout == "S" else np.array(x, order=layout)
        x.flags.writeable = self.random.random() < 0.7
        return x

    def attempt(self, arguments: tuple[Any, ...], keywords: dict[str, Any], threads: int) -> None:
        """Not every mixture is a valid problem, and a refusal has paths of its own."""
        eigenforge.set_num_threads(threads)
        with contextlib.suppress(ValueError, TypeError, LinAlgError):
            given = {k: v(*arguments) if callable(v) else v for k, v in keywords.items()}
            self.call.solve(*arguments, method=self.exercise.method, **given)
