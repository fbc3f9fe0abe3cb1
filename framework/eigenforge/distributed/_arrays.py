"""From what callers pass in to Dask arrays, and from a position in a block to one in the whole."""

import contextlib
import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

import dask
import dask.array as da
import numpy as np

from eigenforge.conventions import inputs

Shapes = dict[str, tuple[int, ...]]

# How the local calls name an entry in an error, as in "a[3, 1] is NaN".
_ENTRY = re.compile(r"\b(?:a|b|g|j|weights)\[(\d+(?:, \d+)*)\](?= is )")


def as_dask(name: str, value: Any) -> da.Array:
    """`value` as a Dask array. Nothing is computed, so its blocks are converted only when read."""
    if hasattr(value, "to_dask_array"):
        value = value.to_dask_array()
    if isinstance(value, da.Array):
        return value
    array = inputs.as_array(name, value)
    return da.from_array(array, chunks={0: "auto"} if array.size and array.ndim else -1, name=False)


def working_dtype(**arrays: da.Array) -> np.dtype[Any]:
    """The dtype in which a local call would work on these arguments."""
    kinds = [inputs.as_array(name, np.empty(0, dtype_of(x))).dtype for name, x in arrays.items()]
    return np.result_type(*kinds)


def dtype_of(array: da.Array) -> np.dtype[Any]:
    """Its own, unless it holds objects: it takes a pass to see whether any of those is complex."""
    if array.dtype.kind != "O":
        return array.dtype
    found = dask.compute(*map(dask.delayed(inputs.holds_complex), array.to_delayed().flat))
    return np.dtype(np.complex128 if any(found) else np.float64)


def is_known(sizes: Sequence[float]) -> bool:
    return not any(map(math.isnan, sizes))


def with_known_sizes(array: da.Array) -> da.Array:
    """Finding sizes that are unknown takes a pass over the array."""
    return array if is_known(array.shape) else array.copy().compute_chunk_sizes()


def rechunked(array: da.Array, leading: Sequence[tuple[int, ...]]) -> da.Array:
    """With these chunks along the first axes, and one chunk along each of the others."""
    chunks = (*leading, *((size,) for size in array.shape[len(leading) :]))
    if array.size == 0:  # Dask leaves the chunks of an empty array as they are.
        return da.zeros(array.shape, dtype=array.dtype, chunks=chunks)
    return array.rechunk(chunks, method="tasks")


def names_an_entry(error: Exception) -> bool:
    return _ENTRY.search(str(error)) is not None


def shifted(error: Exception, offsets: Sequence[int], shapes: Shapes | None = None) -> Exception:
    """The error, with the first indices of the entry that it names moved by the offsets.

    If the arrays were broadcast, `shapes` are those that they had before.
    """

    def move(entry: re.Match[str]) -> str:
        index = [int(text) for text in entry[1].split(", ")]
        for axis, offset in enumerate(offsets[: len(index)]):
            index[axis] += offset
        name = entry[0].partition("[")[0]
        if shapes and name in shapes:
            own = zip(reversed(index), reversed(shapes[name]), strict=False)
            index = [i if size > 1 else 0 for i, size in own][::-1]
        return name + str(index or "")

    return type(error)(_ENTRY.sub(move, str(error), count=1))


@contextlib.contextmanager
def starting_at(offsets: Sequence[int], shapes: Shapes | None = None) -> Iterator[None]:
    """For work on a block with this corner: an error names its entry's place in the whole."""
    try:
        yield
    except (TypeError, ValueError) as error:
        if names_an_entry(error):
            raise shifted(error, offsets, shapes) from None
        raise
