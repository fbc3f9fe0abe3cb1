"""What a problem declares about itself. The commands, checks and benchmarks read only this."""

import math
import numbers
import pkgutil
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from eigenforge._accuracy import Accuracy
from eigenforge._types import Array
from eigenforge.plugin.operands import Operand

if TYPE_CHECKING:
    from eigenforge.plugin.declarations import Method

# The name of a method, or a function that picks it from the order and whether vectors are wanted.
Choice = str | Callable[[int, bool], str]


def _require_identifier(name: Any) -> None:
    """It becomes a word of the command line, and the part before "__" of a benchmark's name."""
    if not isinstance(name, str) or not re.fullmatch("[A-Za-z](_?[A-Za-z0-9])*", name):
        raise ValueError(f"name must be letters and digits between single '_', not {name!r}")


def require_function(name: str, value: Any) -> None:
    if not (callable(value) or isinstance(value, str)):
        raise TypeError(f"{name} must be a function or a string, not {value!r}")


def resolved(function: Callable[..., Any] | str) -> Callable[..., Any]:
    return pkgutil.resolve_name(function) if isinstance(function, str) else function


@dataclass(frozen=True, eq=False)
class Call:
    """A public function of a problem: `eigh` and `eigvalsh` are two calls of one.

    Attributes
    ----------
    name
        What the commands take as PROBLEM.
    function
        Takes the posed arguments, ``method=`` and, unless `values_only`, ``trace=``. It returns a
        named tuple with an ``.info``. Like `measure`, it may be given as "module:attribute".
    measure
        Takes a result and those arguments, and returns an `Accuracy`.
    fields
        The parts of the result that `eigenforge solve` prints, the main one first.
    values_only
        True if it returns one plain array instead, and methods without vectors can serve it.
    spectrum
        From the ascending eigenvalues of a test matrix, the values of the first field in their
        order. None if they do not follow from those.
    degree
        Doubling the matrix multiplies those values by 2 to this power.
    may_overflow
        The parts that may be infinite in a right result.
    variant_of
        The name of another call. The commands take that name for this call when they are given
        an operand that only this one has. A method for that call may share its name with one for
        this call, and is then not composed for it.
    warmup_keywords
        Values of its keywords that reach other kernels, for compiling ahead of time. A function
        stands for what it returns from the arguments. Flags need no mention.
    problem
        Filled in by the `Problem` that lists it.
    """

    name: str
    function: Callable[..., Any] | str = field(repr=False)
    measure: Callable[..., Accuracy] | str = field(repr=False)
    fields: Sequence[str]
    _: KW_ONLY
    values_only: bool = False
    spectrum: Callable[[Array], Array] | None = field(default=None, repr=False)
    degree: int = field(default=1, repr=False)
    may_overflow: Sequence[str] = field(default=(), repr=False)
    variant_of: str | None = field(default=None, repr=False)
    warmup_keywords: Mapping[str, Sequence[Any]] = field(default_factory=dict, repr=False)
    problem: "Problem" = field(init=False, repr=False)

    def __post_init__(self) -> None:
        _require_identifier(self.name)
        require_function("function", self.function)
        require_function("measure", self.measure)
        fields = (self.fields,) if isinstance(self.fields, str) else tuple(self.fields)
        if not fields or not all(isinstance(name, str) for name in fields):
            raise ValueError(f"fields must name some parts of the result, not {self.fields!r}")
        object.__setattr__(self, "fields", fields)
        if not (self.spectrum is None or callable(self.spectrum)):
            raise TypeError(f"spectrum must be a function or None, not {self.spectrum!r}")

    @property
    def solve(self) -> Callable[..., Any]:
        """The function itself: if it is given by name, what a user would find there now."""
        return resolved(self.function)

    @cached_property
    def _measure(self) -> Callable[..., Accuracy]:
        return resolved(self.measure)

    def parts(self, result: Any) -> dict[str, Any]:
        """The parts of a result by name."""
        return {self.fields[0]: result} if self.values_only else result._asdict()


@dataclass(frozen=True, eq=False)
class Problem:
    """What methods are registered for.

    Attributes
    ----------
    name
        What a method gives as its `problem`. One of the calls has this name too.
    calls
        Its public functions, each a `Call`.
    auto
        What ``method="auto"`` means: a name, or a function of the order and of whether vectors
        are wanted that returns one.
    kind
        "solver" or "transformation": the kind of its methods.
    operands
        Each an `Operand`, the matrix first. The default is one square matrix.
    pose
        Turns the operands into the arguments of a call; by default they are the arguments. For
        a test it gets only the matrix, and must make up the rest.
    baseline
        The method that the others are raced against, if it is installed.
    composed_from
        By the name of another problem, a function that gets each of its methods and returns
        ``method.derive(...)``, or None if that method cannot serve this problem.
    auto_by_accuracy
        Like `auto`, for each value of ``accuracy=`` other than "absolute".
    auto_for_stacks
        The method for a stack, and the largest dimension up to which it is picked.
    stacks
        True if the calls take stacks.
    batched
        True if a method may ask for a whole stack at once.
    may_refuse
        True if valid input may have no result, which is a `SingularError`.
    least_order
        The smallest order that has a result.
    warmup_shapes
        Shapes that reach kernels which square matrices do not.
    main
        True for a built-in problem whose "auto" is compiled for float64 by a plain install.
    position
        Listings are sorted by this number, and then by the order of loading.
    plugin
        Its owner, filled in by the registry.

    Examples
    --------
    >>> call = Call("trace", "mine:trace", "mine:measure", ["trace"], values_only=True)
    >>> Problem("trace", [call], auto="sum").calls[0].problem
    Problem(name='trace', kind='solver', plugin='')
    """

    name: str
    calls: Sequence[Call] = field(repr=False)
    auto: Choice = field(repr=False)
    _: KW_ONLY
    kind: str = "solver"
    operands: Sequence[Operand] = field(default=(Operand("matrix"),), repr=False)
    pose: Callable[..., tuple[Any, ...]] | None = field(default=None, repr=False)
    baseline: str = field(default="lapack", repr=False)
    composed_from: Mapping[str, Callable[["Method"], "Method | None"]] = field(
        default_factory=dict, repr=False
    )
    auto_by_accuracy: Mapping[str, Choice] = field(default_factory=dict, repr=False)
    auto_for_stacks: tuple[str, int] | None = field(default=None, repr=False)
    stacks: bool = field(default=False, repr=False)
    batched: bool = field(default=False, repr=False)
    may_refuse: bool = field(default=False, repr=False)
    least_order: int = field(default=0, repr=False)
    warmup_shapes: Sequence[tuple[int, int]] = field(default=(), repr=False)
    main: bool = field(default=False, repr=False)
    position: float = field(default=math.inf, repr=False)
    plugin: str = ""

    def __post_init__(self) -> None:
        _require_identifier(self.name)
        if self.kind not in ("solver", "transformation"):
            raise ValueError(f"kind must be 'solver' or 'transformation', not {self.kind!r}")
        for choice in (self.auto, *self.auto_by_accuracy.values()):
            require_function("auto", choice)
        if not (self.pose is None or callable(self.pose)):
            raise TypeError(f"pose must be a function or None, not {self.pose!r}")
        if not isinstance(self.baseline, str):
            raise TypeError(f"baseline must be the name of a method, not {self.baseline!r}")
        if not isinstance(self.position, numbers.Real):
            raise TypeError(f"position must be a number, not {self.position!r}")
        sources = self.composed_from
        if not isinstance(sources, Mapping) or not all(map(callable, sources.values())):
            raise TypeError(f"composed_from must map problems to functions, not {sources!r}")
        self._adopt_calls()
        self._check_operands()

    def _adopt_calls(self) -> None:
        given = self.calls
        if not isinstance(given, Sequence) or not all(isinstance(call, Call) for call in given):
            raise TypeError(f"calls must be a list of eigenforge.Call objects, not {given!r}")
        names = [call.name for call in given]
        if self.name not in names or len(set(names)) < len(names):
            raise ValueError(f"calls must differ and include {self.name!r}, but are {names}")
        object.__setattr__(self, "calls", tuple(map(replace, given)))
        for call in self.calls:
            object.__setattr__(call, "problem", self)

    def _check_operands(self) -> None:
        given = self.operands
        if not isinstance(given, Sequence) or not all(isinstance(x, Operand) for x in given):
            raise TypeError(f"operands must be a list of eigenforge.Operand objects, not {given!r}")
        kinds = [operand.kind for operand in given]
        if kinds[:1] != ["matrix"] or len(set(kinds)) < len(kinds):
            raise ValueError(f"operands must differ and start with 'matrix', but are {kinds}")
        object.__setattr__(self, "operands", tuple(given))

    @property
    def matrix(self) -> Operand:
        """The first operand."""
        return self.operands[0]

    def automatic(
        self, order: int, vectors: bool, accuracy: str = "absolute", stacked: int | None = None
    ) -> str:
        """What "auto" means. For a stack, `stacked` is the larger dimension of its matrices."""
        if accuracy != "absolute":
            choice = self.auto_by_accuracy[accuracy]
        elif stacked is not None and self.auto_for_stacks and stacked <= self.auto_for_stacks[1]:
            return self.auto_for_stacks[0]
        else:
            choice = self.auto
        return choice if isinstance(choice, str) else choice(order, vectors)

    def arguments(self, a: Array, *others: Array) -> tuple[Any, ...]:
        """The arguments of a call, from all the operands or from a valid matrix alone."""
        if self.pose is not None:
            return tuple(self.pose(a, *others))
        return a, *(others or [operand.made_up(a) for operand in self.operands[1:]])

    def test_arguments(self, a: Array) -> tuple[Any, ...]:
        """The same from a test matrix, which is first given what the problem requires of it."""
        return self.arguments(self.matrix.imposed(a))
