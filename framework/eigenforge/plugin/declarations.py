"""What a method declares about itself. The checker, benchmarks and listings read only this."""

import inspect
import numbers
import pkgutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from functools import cached_property
from typing import Any, ClassVar, cast

import numpy as np

from eigenforge import _progress
from eigenforge._info import Info
from eigenforge._types import DTYPES
from eigenforge.plugin.problem import Problem
from eigenforge.plugin.small_kernel import SmallKernel

# Input of fewer entries is solved long before its progress would be shown.
_WATCHED_FROM = 2500
_RESERVED_OPTIONS = {
    "accuracy",
    "info",
    "method",
    "mode",
    "rcond",
    "refine",
    "weights",
    "trace",
    "vectors",
}


@dataclass(frozen=True)
class Option:
    """A keyword that a method takes.

    Unless `default` is None, a value must be of its kind: boolean, integer, real or text.
    If it names a method, `method_of` is that method's problem.

    Examples
    --------
    >>> Option(30, "The cap on sweeps.", minimum=1).check("max_sweeps", 0)
    Traceback (most recent call last):
    ValueError: max_sweeps must be at least 1, not 0
    """

    default: Any
    summary: str = ""
    _: KW_ONLY
    choices: Sequence[Any] | None = None
    minimum: float | None = None
    method_of: str | None = field(default=None, repr=False)

    def check(self, name: str, value: Any) -> None:
        """Raise TypeError or ValueError if `value` is not allowed."""
        if self.choices is not None:
            if value not in self.choices:
                raise ValueError(f"{name} must be one of {list(self.choices)}, not {value!r}")
            return
        if value is None and self.default is None:
            return
        kinds: list[tuple[Any, str]] = [
            (bool | np.bool_, "True or False"),
            (numbers.Integral, "an integer"),
            (numbers.Real, "a real number"),
            (str, "a string"),
        ]
        model = self.minimum if self.default is None else self.default
        kind, described = next((k for k in kinds if isinstance(model, k[0])), (object, ""))
        is_number = kind in (numbers.Integral, numbers.Real)
        if not isinstance(value, kind) or (is_number and isinstance(value, bool)):
            raise TypeError(f"{name} must be {described}, not {value!r}")
        if self.minimum is not None and not cast(float, value) >= self.minimum:
            raise ValueError(f"{name} must be at least {self.minimum}, not {value}")


@dataclass(frozen=True, eq=False)
class Method:
    """What `Solver` and `Transformation` have in common.

    Attributes
    ----------
    name
        What users pass as ``method=``.
    problem
        The call that it serves, such as "eigh".
    function
        The mathematics; or "module:attribute", to import it only when it is first needed.
    summary
        One line for listings.
    dtypes
        The names of the dtypes that it takes.
    options
        Its keywords. Each is passed on every call, with its default if the caller gave none.
    vectors
        False if it computes only values.
    stacks
        True if it takes all the matrices of a stack at once, as an array with three axes.
    relative_accuracy
        True if it keeps the small values of a graded matrix.
    full_accuracy
        True if each value of any matrix is right to 4ε, as ``accuracy="full"`` asks.
    conditional
        True if it converges only under conditions, and raises `ConvergenceError` otherwise.
    loses_orthogonality
        True if its vectors are not orthogonal to working precision on ill-conditioned input.
    max_order
        The largest order that it is meant for; checks and benchmarks stop there.
    warmup_orders
        Orders at which it switches to other kernels. `eigenforge warmup` runs it at each of them,
        and at one small order.
    small
        A `SmallKernel` by the name of the problem that it serves: the method's own, or one that
        is composed from it.
    plugin, plugin_version
        Its owner, filled in by the registry.
    """

    kind: ClassVar[str]

    name: str
    problem: str
    function: Callable[..., Any] | str = field(repr=False)
    summary: str = ""
    _: KW_ONLY
    dtypes: Sequence[str] = field(default=DTYPES, repr=False)
    options: Mapping[str, Option] = field(default_factory=dict, repr=False)
    vectors: bool = field(default=True, repr=False)
    stacks: bool = field(default=False, repr=False)
    relative_accuracy: bool = field(default=False, repr=False)
    full_accuracy: bool = field(default=False, repr=False)
    conditional: bool = field(default=False, repr=False)
    loses_orthogonality: bool = field(default=False, repr=False)
    max_order: int | None = field(default=None, repr=False)
    warmup_orders: Sequence[int] = field(default=(), repr=False)
    small: Mapping[str, SmallKernel] = field(default_factory=dict, repr=False)
    plugin: str = ""
    plugin_version: str | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        name = self.name
        if not isinstance(name, str) or not name or name != name.strip() or not name.isprintable():
            raise ValueError(f"name must be printable text with no space at its ends, not {name!r}")
        if name == "auto" or "," in name:
            raise ValueError(f"name cannot be 'auto' or contain a comma, but is {name!r}")
        if not isinstance(self.problem, str):
            raise ValueError(f"problem must be the name of one, not {self.problem!r}")
        if not (callable(self.function) or isinstance(self.function, str)):
            raise TypeError(f"function must be callable or 'module:name', not {self.function!r}")
        if not isinstance(self.summary, str):
            raise TypeError(f"summary must be a string, not {self.summary!r}")
        given = [self.dtypes] if isinstance(self.dtypes, str) else self.dtypes
        dtypes = tuple(np.dtype(dtype).name for dtype in given)
        if not dtypes or not set(dtypes) <= set(DTYPES):
            raise ValueError(f"dtypes must be some of {list(DTYPES)}, not {list(dtypes)}")
        object.__setattr__(self, "dtypes", dtypes)
        if self.max_order is not None:
            Option(None, minimum=1).check("max_order", self.max_order)
        self._check_use()
        self._adopt_small_kernels()

    def _adopt_small_kernels(self) -> None:
        """A copy of a method with another function or other options does not inherit them."""
        given, own = self.small, (self.function, self.options)
        if not isinstance(given, Mapping) or not all(
            isinstance(kernel, SmallKernel) for kernel in given.values()
        ):
            raise TypeError(f"small must map problems to eigenforge.SmallKernel, not {given!r}")
        kept = {
            problem: replace(kernel, _stands_for=own)
            for problem, kernel in given.items()
            if kernel._stands_for in (None, own)
        }
        object.__setattr__(self, "small", kept)

    def derive(self, problem: str, function: Callable[..., Any], **changes: Any) -> "Method":
        """A method of this name for another problem, for that problem's `composed_from`.

        It keeps every declaration but `stacks`, `small`, and those given in `changes`.
        """
        kept = {f.name: getattr(self, f.name) for f in fields(self) if f.name != "small"}
        new: dict[str, Any] = {"problem": problem, "function": function, "stacks": False}
        return ComposedSolver(**kept | new | changes)

    def _with_kernels_of(self, source: "Method") -> "Method":
        """With the kernels that the method it is composed from has for other problems.

        They stand for what a problem's own `composed_from` makes, not for any derived function.
        """
        handed_on = {
            served: replace(kernel, _stands_for=None)
            for served, kernel in source.small.items()
            if served != source.problem
        }
        return replace(self, small={**handed_on, **self.small}) if handed_on else self

    def _require_problem_in(self, problems: Mapping[str, Problem]) -> None:
        problem = problems.get(self.problem)
        if problem is None or problem.kind != self.kind:
            names = [name for name, known in problems.items() if known.kind == self.kind]
            raise ValueError(
                f"problem of a {self.kind} must be one of {names}, not {self.problem!r}"
            )
        if self.stacks and not problem.batched:
            raise ValueError(
                f"stacks cannot be True, because {self.problem} methods get one matrix"
            )

    def _check_use(self) -> None:
        """Check the problem, if it can be known yet, and the options."""
        from eigenforge.plugin.registry import problems_for  # The registry imports this module.

        if (problems := problems_for(self.problem)) is not None:
            self._require_problem_in(problems)
        for name, option in self.options.items():
            if not isinstance(option, Option):
                raise TypeError(f"options[{name!r}] must be an eigenforge.Option, not {option!r}")
            if name in _RESERVED_OPTIONS:
                raise ValueError(f"an option cannot be named {name!r}")

    @cached_property
    def _implementation(self) -> tuple[Callable[..., Any], bool]:
        function = self.function
        loaded = pkgutil.resolve_name(function) if isinstance(function, str) else function
        try:
            return loaded, "info" in inspect.signature(loaded).parameters
        except ValueError:  # Some functions written in C have no signature.
            return loaded, False

    @cached_property
    def _dtypes(self) -> frozenset[np.dtype[Any]]:
        return frozenset(map(np.dtype, self.dtypes))

    @cached_property
    def _defaults(self) -> dict[str, Any]:
        return {name: option.default for name, option in self.options.items()}

    def _settings(self, dtype: np.dtype[Any], given: dict[str, Any]) -> dict[str, Any]:
        """Check that the method takes this dtype and these options; fill in the defaults."""
        if dtype not in self._dtypes:
            raise TypeError(
                f"method {self.name!r} takes {', '.join(self.dtypes)}, not {dtype}; "
                "convert the input or choose another method"
            )
        if not given:
            return self._defaults
        for name, value in given.items():
            if name not in self.options:
                known = f"its options are {', '.join(self.options)}" if self.options else ""
                raise TypeError(
                    f"method {self.name!r} has no option {name!r}; {known or 'it has none'}"
                )
            self.options[name].check(name, value)
        return self._defaults | given

    def _run(self, info: Info, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        function, takes_info = self._implementation
        if takes_info:
            keywords = {"info": info, **keywords}
        if getattr(arguments[0], "size", _WATCHED_FROM) >= _WATCHED_FROM and _progress.is_wanted():
            with _progress.shown(f"{info.problem} by {info.method}"):
                return function(*arguments, **keywords)
        return function(*arguments, **keywords)


class Solver(Method):
    """A method that gives a spectrum or a solution. See `Method` for the fields.

    Examples
    --------
    >>> Solver(name="mine", problem="eigh", function="my_package.jacobi:solve", summary="Mine.")
    Solver(name='mine', problem='eigh', summary='Mine.', plugin='')
    """

    kind = "solver"


class Transformation(Method):
    """A method that gives a factorization or a reduced form. See `Method` for the fields.

    Examples
    --------
    >>> Transformation(name="mine", problem="tridiagonalize", function="my_package:reduce").kind
    'transformation'
    """

    kind = "transformation"


class ComposedSolver(Solver):
    """A registered method together with another problem's steps before and after it."""

    def _check_use(self) -> None:
        """The inner method was checked, and a problem may add any option that its calls pass."""
