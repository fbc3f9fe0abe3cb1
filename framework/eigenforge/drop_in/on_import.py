"""Acting on a module as soon as the program has imported it, without importing it sooner.

`startup` loads this file by its path, so it imports nothing of Eigenforge.
"""

import importlib
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

Action = Callable[[ModuleType], object]


class _Watcher:
    """A finder that finds nothing itself, and lends the true spec a loader that tells it."""

    def __init__(self, name: str, action: Action) -> None:
        self._name, self._action = name, action

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name != self._name or self not in (finders := sys.meta_path):
            return None
        for finder in finders[finders.index(self) + 1 :]:
            if (spec := finder.find_spec(name, path, target)) is not None:
                spec.loader = _Loader(spec, self)  # type: ignore[assignment]
                return spec
        return None

    def loaded(self, module: ModuleType) -> None:
        # A new list, because another thread may be going through the old one.
        sys.meta_path = [finder for finder in sys.meta_path if finder is not self]
        self._action(module)


class _Loader:
    def __init__(self, spec: ModuleSpec, watcher: _Watcher) -> None:
        self._spec, self._watcher = spec, watcher
        self._loader: Any = spec.loader

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: ModuleType) -> None:
        self._spec.loader = module.__loader__ = self._loader
        self._loader.exec_module(module)
        self._watcher.loaded(module)


def when_imported(name: str, action: Action) -> None:
    """Call `action` on the module: now, or at the end of its import."""
    if sys.modules.get(name) is not None:
        action(importlib.import_module(name))  # It waits for a thread that is still importing it.
    else:
        sys.meta_path = [_Watcher(name, action), *sys.meta_path]
