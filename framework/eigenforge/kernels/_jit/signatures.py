"""The types of a kernel's arguments, told apart as Numba does but without importing it."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

_DTYPES = {
    np.dtype(code).name: np.dtype(np.dtype(code).name) for code in "?bhilqBHILQfdFD"
}  # By name, since C has two integers of one width.
_PYTHON_NUMBERS = {bool: "bool", int: "int64", float: "float64", complex: "complex128"}


class Unsupported(Exception):
    """Only Numba's own way of calling a kernel can pass this type, or run this code."""


class ArrayKind(NamedTuple):
    dtype: str
    ndim: int
    layout: str
    """"C", "F", "A" for neither, or "any"."""
    readonly: bool


class TupleKind(NamedTuple):
    cls: type
    items: tuple[Any, ...]


# A number is described by the name of its dtype.
Kind = ArrayKind | TupleKind | str | None
Signature = tuple[Kind, ...]


def describe(value: Any, strided: bool) -> tuple[Kind, Any]:
    """The kind of a value, and the value as an instance of exactly one of that kind's classes."""
    if value is None:
        return None, None
    if isinstance(value, np.ndarray | np.generic):
        dtype = _DTYPES.get(value.dtype.name)
        if dtype is None or dtype != value.dtype or hasattr(value, "mask"):
            raise Unsupported(type(value))
        if isinstance(value, np.generic):
            return dtype.name, dtype.type(value)
        flags = value.flags
        layout = "any" if strided else "C" if flags.c_contiguous else "F" if flags.fnc else "A"
        kind = ArrayKind(dtype.name, value.ndim, layout, not flags.writeable)
        return kind, np.asarray(value).view(dtype)
    if isinstance(value, tuple):
        described = [describe(item, False) for item in value]
        items = [item for _, item in described]
        named = hasattr(value, "_make")
        plain = type(value)._make(items) if named else tuple(items)  # type: ignore[attr-defined]
        return TupleKind(type(plain), tuple(kind for kind, _ in described)), plain
    if type(value) not in _PYTHON_NUMBERS or (type(value) is int and abs(value) >= 2**63):
        raise Unsupported(type(value))
    return _PYTHON_NUMBERS[type(value)], value


def number_classes(dtype: str) -> list[type]:
    """NumPy's class for a number of this dtype, and then Python's if there is one."""
    return [_DTYPES[dtype].type, *(cls for cls, name in _PYTHON_NUMBERS.items() if name == dtype)]


def classes(signature: Signature) -> list[type]:
    """The classes that a kernel compares its arguments with, in a fixed order."""

    def walk(kind: Kind) -> Iterator[type]:
        if isinstance(kind, ArrayKind):
            yield from (np.ndarray, _DTYPES[kind.dtype].type)
        elif isinstance(kind, TupleKind):
            yield kind.cls
            for item in kind.items:
                yield from walk(item)
        else:
            yield from [type(None)] if kind is None else number_classes(kind)

    return list(dict.fromkeys(cls for kind in signature for cls in walk(kind)))


def text(signature: Signature) -> str:
    """A signature in words that are the same in every process."""

    def words(kind: Kind) -> str:
        if isinstance(kind, ArrayKind):
            return f"{'readonly ' * kind.readonly}{kind.dtype}[{kind.ndim}{kind.layout}]"
        if isinstance(kind, TupleKind):
            name = f"{kind.cls.__module__}.{kind.cls.__qualname__}".removeprefix("builtins.tuple")
            return name + str(getattr(kind.cls, "_fields", "")) + text(kind.items)
        return str(kind)

    return f"({', '.join(map(words, signature))})"
