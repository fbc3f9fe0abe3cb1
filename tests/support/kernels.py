"""Finding the built-in kernels that Python code calls, by reading that code."""

import dis
import importlib
import itertools
import pkgutil
from types import CodeType, FunctionType, ModuleType

from eigenforge._lazy import LazyModule
from eigenforge.kernels._jit.kernel import Kernel

_ROOTS = (
    "eigenforge.bounds",
    "eigenforge.conventions",
    "eigenforge.drop_in",
    "eigenforge.problems",
    "eigenforge_plugins",
)


def _modules():
    for root in map(importlib.import_module, _ROOTS):
        for found in pkgutil.walk_packages(root.__path__, f"{root.__name__}."):
            yield importlib.import_module(found.name)


def _instructions(code):
    yield from dis.get_instructions(code)
    for part in code.co_consts:
        if isinstance(part, CodeType):
            yield from _instructions(part)


def _mentioned(function):
    steps = [x for x in _instructions(function.__code__) if x.opname != "EXTENDED_ARG"]
    for step, following in itertools.pairwise(steps):
        value = function.__globals__.get(step.argval) if step.opname == "LOAD_GLOBAL" else None
        if isinstance(value, LazyModule):
            value = importlib.import_module(value._name)
        yield vars(value).get(following.argval) if isinstance(value, ModuleType) else value


def called_from_python():
    """Each kernel that a plain function of a problem or a plugin names, directly or not."""
    waiting = [
        value
        for module in _modules()
        for value in vars(module).values()
        if getattr(value, "__module__", None) == module.__name__ and not isinstance(value, Kernel)
    ]
    seen, kernels = set(), set()
    while waiting:
        value = waiting.pop()
        if isinstance(value, Kernel):
            if value.options.from_python and not value.options.paste:
                kernels.add(value)
        elif isinstance(value, type | FunctionType) and value not in seen:
            seen.add(value)
            if value.__module__.startswith("eigenforge"):
                waiting += vars(value).values() if isinstance(value, type) else _mentioned(value)
    return kernels
