"""A local call on every chunk of a stack of matrices."""

import operator
import uuid
from collections.abc import Callable
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
from dask.highlevelgraph import HighLevelGraph

import eigenforge as ef
from eigenforge._errors import suggest
from eigenforge._types import Array
from eigenforge.conventions import inputs
from eigenforge.distributed import _arrays
from eigenforge.distributed._arrays import Shapes
from eigenforge.distributed._threads import one_thread

_CALLS = ["eig", "eigh", "eigvals", "eigvalsh", "lstsq", "qr", "svd", "svdvals"]
# Arrays that `eig` gives beside its tuple.
_ATTRIBUTES = ("left_eigenvectors", "condition_numbers")


def map_stack(call: str | Callable[..., Any], a: Any, *arguments: Any, **options: Any) -> Any:
    """Apply a call to every matrix of a chunked stack. Nothing is computed yet.

    Parameters
    ----------
    call
        `eigh`, `eig`, `svd`, `qr`, `lstsq`, `eigvalsh`, `eigvals` or `svdvals`: the function of
        `eigenforge`, or its name.
    a
        A Dask array of shape (..., m, n). Chunks that cut through matrices are joined.
    *arguments, **options
        The call's other arguments, such as ``method=``. For `lstsq`, b and the weights may be
        Dask arrays too.

    Returns
    -------
    What the call returns, with a Dask array for each array. Those of `eig` and `eigvals` are always
    complex, since a dtype cannot wait for the data.

    See Also
    --------
    qr, lstsq, svdvals : For one tall matrix in chunks.

    References
    ----------
    Rocklin (2015): Dask's chunked arrays.

    Examples
    --------
    >>> import dask.array as da
    >>> w, v = map_stack("eigh", da.ones((3, 2, 2), chunks=2))
    >>> w.chunks, w.compute()[0].round(12) + 0
    (((2, 1), (2,)), array([0., 2.]))
    """
    name = _name_of(call)
    a = _arrays.with_known_sizes(_arrays.as_dask("a", a))
    if a.ndim < 3:
        raise ValueError(f"a must be a stack of matrices, but has shape {a.shape}")
    if name.startswith("eig"):
        inputs.square("a", np.broadcast_to(0.0, a.shape), stacks=True)
    arrays, shapes = {"a": a}, {"a": a.shape}
    if name == "lstsq":
        if not arguments and "b" not in options:
            raise TypeError("lstsq needs b, the right-hand sides")
        given = _bind_lstsq(*arguments, **options)
        (arrays, shapes), arguments, options = _fit_arrays(a, *given[:2]), (), given[2]
    depth = arrays["a"].ndim - 2
    stack = arrays["a"].chunks[:depth]
    arrays = {key: _arrays.rechunked(x, stack) for key, x in arrays.items()}
    solve = partial(_solve, name, arguments, options, list(arrays))
    # An empty stack checks the arguments, and shows the shapes and dtypes of the result.
    sample = solve(*(np.empty((0, *x.shape[depth:]), _arrays.dtype_of(x)) for x in arrays.values()))
    if name == "lstsq" and ef.lstsq([[1]], [1], **options).singular_values is None:
        sample = _rebuilt(sample, [*sample[:3], None, None, None])
    models = _fields(sample)
    if name in ("eig", "eigvals"):
        models[:3] = [x if x is None else x.astype(np.result_type(x, 1j)) for x in models[:3]]
    fields = _lazy_fields(name, solve, list(arrays.values()), shapes, stack, models)
    return _rebuilt(sample, fields)


def _name_of(call: Any) -> str:
    name = next((name for name in _CALLS if call is getattr(ef, name)), call)
    if not isinstance(name, str) or name not in _CALLS:
        shown = getattr(call, "__name__", call)
        raise ValueError(f"{shown!r:.40} is not a call that takes stacks; {suggest(shown, _CALLS)}")
    return name


def _bind_lstsq(
    b: Any, rcond: float | None = None, *, weights: Any = None, **options: Any
) -> tuple[Any, Any, dict[str, Any]]:
    return b, weights, {"rcond": rcond, **options}


def _fit_arrays(a: da.Array, sides: Any, weights: Any) -> tuple[dict[str, da.Array], Shapes]:
    """a, b and any weights, broadcast to one stack as in the local call; and their own shapes."""
    b = _arrays.with_known_sizes(_arrays.as_dask("b", sides))
    whole, columns, one_side = inputs.with_sides(*(np.broadcast_to(0.0, x.shape) for x in (a, b)))
    shapes = {"a": whole.shape, "b": columns.shape[:-1] if one_side else columns.shape}
    arrays = {"a": a, "b": b}
    if weights is not None:
        arrays["weights"] = _arrays.with_known_sizes(_arrays.as_dask("weights", weights))
        shapes["weights"] = whole.shape[:-1]
    own_shapes = {name: x.shape for name, x in arrays.items()}
    for name, x in arrays.items():
        try:
            arrays[name] = da.broadcast_to(x, shapes[name])
        except ValueError:
            raise ValueError(f"{name} must have shape {shapes[name]}, not {x.shape}") from None
    return arrays, own_shapes


def _solve(
    name: str, arguments: tuple[Any, ...], options: dict[str, Any], keys: list[str], *blocks: Array
) -> Any:
    others = dict(zip(keys[1:], blocks[1:], strict=True))
    return getattr(ef, name)(blocks[0], *arguments, **others, **options)


def _fields(result: Any) -> list[Any]:
    if not isinstance(result, tuple):
        return [result]
    return [*result, *(getattr(result, name, None) for name in _ATTRIBUTES)]


def _rebuilt(sample: Any, fields: list[Any]) -> Any:
    """A result like the sample, from what `_fields` would give of it."""
    if not isinstance(sample, tuple):
        return fields[0]
    result: Any = type(sample)(*fields[: len(sample)])
    result.info = vars(sample)["info"]
    for name, field in zip(_ATTRIBUTES, fields[len(sample) :], strict=True):
        if field is not None:
            setattr(result, name, field)
    return result


@one_thread()
def _solve_chunk(
    solve: Callable[..., Any], dtypes: list[Any], offsets: list[int], shapes: Shapes, *blocks: Array
) -> list[Any]:
    with _arrays.starting_at(offsets, shapes):
        fields = _fields(solve(*blocks))
    pairs = zip(fields, dtypes, strict=True)
    return [None if dtype is None else x.astype(dtype, copy=False) for x, dtype in pairs]


def _lazy_fields(
    name: str,
    solve: Callable[..., Any],
    arrays: list[da.Array],
    shapes: Shapes,
    stack: tuple[tuple[int, ...], ...],
    models: list[Any],
) -> list[da.Array | None]:
    """One task solves a chunk, and each field picks its part from that."""
    token, chunks = uuid.uuid4().hex, list(np.ndindex(*map(len, stack)))
    solved, starts = f"{name}-{token}", [np.cumsum((0, *sizes)).tolist() for sizes in stack]
    dtypes = [None if model is None else model.dtype for model in models]

    def key(array: str, index: tuple[int, ...], ndim: int) -> tuple[Any, ...]:
        return (array, *index, *[0] * (ndim - len(index)))

    def task(index: tuple[int, ...]) -> tuple[Any, ...]:
        offsets = [start[i] for start, i in zip(starts, index, strict=True)]
        blocks = [key(x.name, index, x.ndim) for x in arrays]
        return (partial(_solve_chunk, solve, dtypes, offsets, shapes), *blocks)

    graph = HighLevelGraph.from_collections(solved, {(solved, *i): task(i) for i in chunks}, arrays)

    def field(number: int, model: Array) -> da.Array:
        picked, pick = f"{name}-{number}-{token}", operator.itemgetter(number)
        sizes = (*stack, *((size,) for size in model.shape[1:]))
        tasks = {key(picked, i, len(sizes)): (pick, (solved, *i)) for i in chunks}
        layers, needs = {**graph.layers, picked: tasks}, {**graph.dependencies, picked: {solved}}
        return da.Array(HighLevelGraph(layers, needs), picked, sizes, model.dtype)

    return [None if model is None else field(i, model) for i, model in enumerate(models)]
