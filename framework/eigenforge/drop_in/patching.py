"""The patches that are in force, of which the latest counts."""

import os
import threading
from collections.abc import Mapping
from types import ModuleType
from typing import Any

from eigenforge.drop_in.coverage import BUILT_ON, COVERED, PROBLEM_OF
from eigenforge.drop_in.diverting import implementation
from eigenforge.drop_in.on_import import when_imported
from eigenforge.drop_in.routes import Route
from eigenforge.drop_in.settings import Settings

_lock = threading.RLock()
_active: list["Patch"] = []
_routes: dict[str, Route] = {}
_watched: set[str] = set()
_of_ipython: list["Patch"] = []


class Patch:
    """A patch that is in force until it is left as a context, or until `unpatch`."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings

    def __enter__(self) -> "Patch":
        with _lock:
            if self not in _active:
                _active.append(self)
            _update()
        for library in COVERED.keys() - _watched:  # Outside the lock: this may wait for an import.
            when_imported(library, _add_routes)
            _watched.add(library)
        return self

    def __exit__(self, *_: object) -> None:
        with _lock:
            if self in _active:
                _active.remove(self)
            _update()

    def __repr__(self) -> str:
        shown = {"force": self.settings.force, **self.settings.methods}
        return f"<eigenforge patch: {', '.join(f'{k}={v!r}' for k, v in shown.items())}>"


def _update() -> None:
    for route in _routes.values():
        route.follow(_active[-1].settings if _active else None)


def _add_routes(module: ModuleType) -> None:
    library = module.__name__
    with _lock:
        for name in (*COVERED[library], *BUILT_ON[library]):
            function, full_name = implementation(module, name), f"{library}.{name}"
            if function is not None and full_name not in _routes:
                _routes[full_name] = Route(full_name, function, COVERED[library].get(name))
        _update()


def left_alone() -> list[str]:
    """The covered functions of the imported libraries that could not be diverted."""
    found = {name.rpartition(".")[0] for name in _routes}
    names = (f"{library}.{name}" for library in sorted(found) for name in COVERED[library])
    return [name for name in names if name not in _routes]


def check_methods(methods: Mapping[str, Any]) -> None:
    """Refuse a problem that no covered function poses, or a method that it does not have."""
    from eigenforge._errors import suggest
    from eigenforge.plugin.registry import registry

    for call, name in methods.items():
        if call not in PROBLEM_OF:
            raise ValueError(f"{call!r} is no problem to patch; {suggest(call, [*PROBLEM_OF])}")
        if not isinstance(name, str):
            raise TypeError(f"{call} must be the name of a method, not {name!r}")
        if name != "auto":
            registry().get(PROBLEM_OF[call], name)


def patch(*, force: bool = False, **methods: str) -> Patch:
    """Send the decompositions of `numpy.linalg` and `scipy.linalg` here, in the whole process.

    It takes effect at once, and as a context manager undoes itself. The functions keep their own
    conventions. A call goes to the original if that is faster, if a kernel is not compiled yet, or
    if it is not supported.

    Parameters
    ----------
    force
        Send every supported call here, however small, and wait for compiling.
    **methods
        The method for a problem, as in ``eigh="cuppen"``. It runs at every order, is waited for,
        and its exceptions reach the program.

    See Also
    --------
    unpatch : Undo every patch.

    Examples
    --------
    >>> import numpy as np
    >>> with patch(eigh="cuppen"):
    ...     np.linalg.eigvalsh([[2, 1], [1, 2]])
    array([1., 3.])
    """
    from eigenforge.conventions.inputs import flag

    check_methods(methods)
    settings = Settings(flag("force", force), {k: v for k, v in methods.items() if v != "auto"})
    if latest := _active[-1:]:  # Under `eigenforge run`, the report and the record go on.
        settings.tally, settings.recorder = latest[0].settings.tally, latest[0].settings.recorder
    return Patch(settings).__enter__()


def unpatch() -> None:
    """Undo every `patch`, and put the originals back.

    See Also
    --------
    patch : What this undoes.

    Examples
    --------
    >>> _ = patch()
    >>> unpatch()
    """
    with _lock:
        _active.clear()
        _update()


def load_ipython_extension(shell: Any) -> None:
    """``%load_ext eigenforge``."""
    _of_ipython.append(patch())


def unload_ipython_extension(shell: Any) -> None:
    """``%unload_ext eigenforge``."""
    while _of_ipython:
        _of_ipython.pop().__exit__()


def _reset_in_child() -> None:
    """A thread of the parent may have been in the middle of patching."""
    global _lock
    _lock = threading.RLock()
    _update()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_reset_in_child)
