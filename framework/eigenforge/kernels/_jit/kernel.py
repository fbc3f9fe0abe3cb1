"""A built-in kernel, which finds its machine code when it first meets a kind of argument."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, NamedTuple, NoReturn, TypeVar, cast

from eigenforge.kernels._jit import (
    cache,
    compiling,
    fingerprints,
    interpreting,
    loader,
    precompiled,
    signatures,
)
from eigenforge.kernels._jit.signatures import Signature, Unsupported

F = TypeVar("F", bound=Callable[..., Any])


class Options(NamedTuple):
    """The settings of `kernel_with`. `paste` puts the source into each kernel that calls it."""

    from_python: bool = True
    allocates: bool = False
    strided: bool = False
    contract: bool = True
    inline: bool = False
    paste: bool = False


def not_from_python(function: Callable[..., Any]) -> TypeError:
    return TypeError(
        f"{function.__name__} can only be called from a kernel; "
        "decorate it with @kernel to call it from Python"
    )


class Kernel(functools.partial[Any]):
    """Calls go down a chain of machine code, a link for each signature, and end in `_resolve`.

    Being a `partial` of the head of that chain, it reaches it without running any Python.

    Attributes
    ----------
    origins
        For each signature that was used: "precompiled", "cache", "compiled" or "numba".
    """

    py_func: Callable[..., Any]
    options: Options
    origins: dict[Signature | str, str]
    _links: dict[Signature, Callable[..., Any]]

    def __new__(cls, function: Callable[..., Any], options: Options) -> "Kernel":
        self = super().__new__(cls, function)
        functools.update_wrapper(self, function)
        self.py_func, self.options, self.origins, self._links = function, options, {}, {}
        instances.append(self)
        if not options.paste:
            self._lead_to(self._resolve)
        return self

    def _lead_to(self, head: Callable[..., Any]) -> None:
        self.__setstate__((head, (), {}, vars(self)))

    def _resolve(self, *arguments: Any, **keywords: Any) -> Any:
        if keywords or len(arguments) != self.py_func.__code__.co_argcount:
            bound = inspect.signature(self.py_func).bind(*arguments, **keywords)
            bound.apply_defaults()
            arguments = tuple(bound.arguments.values())
        if interpreting.is_active():
            return interpreting.run(self.py_func, *arguments)
        if not self.options.from_python:
            raise not_from_python(self.py_func)
        try:
            link, arguments = self._find(arguments)
        except compiling.NumbaUnusable:
            if not interpreting.suits(self.py_func):
                raise
            link = functools.partial(interpreting.run, self.py_func)
        return link(*arguments)

    def _find(self, arguments: tuple[Any, ...]) -> tuple[Callable[..., Any], tuple[Any, ...]]:
        try:
            described = [signatures.describe(value, self.options.strided) for value in arguments]
            link = self._link(tuple(kind for kind, _ in described))
        except Unsupported as reason:
            self.origins[str(reason)] = "numba"
            return self.dispatcher, arguments
        return link, tuple(value for _, value in described)

    def _link(self, signature: Signature) -> Callable[..., Any]:
        if signature not in self._links:
            try:
                packed, origin = self.machine_code(signature)
            except Unsupported:
                self._links[signature] = self.dispatcher
                raise
            with loader.lock:
                if signature not in self._links:
                    self._links[signature] = loader.load(packed, signature, self.func)
                    self.origins[signature] = origin
                    self._lead_to(self._links[signature])
        return self._links[signature]

    def machine_code(self, signature: Signature) -> tuple[bytes, str]:
        """The code for `loader.load`, and where it came from."""
        function, words = self.py_func, signatures.text(signature)
        if packed := precompiled.read(function, words):
            return packed, "precompiled"
        build = fingerprints.fingerprint(function, self.options, freezes=False)
        name = cache.entry_name(function, words, build)
        if packed := cache.read(name):
            return packed, "cache"
        compiling.require_permission(function.__name__, words)
        return compiling.backend().compile_entry(self.dispatcher, signature, name), "compiled"

    @functools.cached_property
    def dispatcher(self) -> Any:
        """The same function as Numba knows it."""
        return compiling.backend().dispatcher(self.py_func, self.options)

    @property
    def _numba_type_(self) -> Any:
        return self.dispatcher._numba_type_

    @property
    def targetoptions(self) -> dict[str, Any]:
        """Numba looks here to see whether to paste the source; the cache, for the other options."""
        return {"inline": "always" if self.options.paste else "never", "ours": self.options}

    def __getattr__(self, name: str) -> Any:
        """What else a dispatcher of Numba offers, such as `inspect_types`."""
        if name.startswith("_") or not name.startswith(_OF_DISPATCHER):
            raise AttributeError(f"a kernel has no attribute {name!r}")
        return getattr(self.dispatcher, name)

    def __reduce__(self) -> str:
        return self.py_func.__qualname__

    def __repr__(self) -> str:
        return f"<kernel {self.py_func.__module__}.{self.py_func.__qualname__}>"


instances: list[Kernel] = []
# Anything else is a tool probing the object, which is no reason to import Numba.
_OF_DISPATCHER = "compile", "inspect_", "nopython_signatures", "overloads", "signatures", "stats"


class Intrinsic:
    """An operation for which `backend` makes the code. Its Python body says what it means."""

    def __init__(self, function: Callable[..., Any]) -> None:
        functools.update_wrapper(self, function)
        self._meaning = function

    @property
    def backend_name(self) -> tuple[str, str]:
        """The module of `backend`, which is named as the function's own, and the name in it."""
        return self._meaning.__module__.rpartition(".")[2], self._meaning.__name__.lstrip("_")

    @property
    def _numba_type_(self) -> Any:
        return compiling.backend().intrinsic_type(*self.backend_name)

    def __call__(self, *arguments: Any) -> Any:
        if not interpreting.is_active():
            raise NotImplementedError(f"{self._meaning.__name__} can only be used in a kernel")
        return self._meaning(*arguments)

    def __repr__(self) -> str:
        return f"<intrinsic {self._meaning.__name__}>"


def intrinsic(function: F) -> F:
    return cast(F, Intrinsic(function))


def needs_compiler() -> NoReturn:
    """The body of an intrinsic that cannot be interpreted."""
    compiling.backend()
    raise NotImplementedError("this operation can only be used in a compiled kernel")
