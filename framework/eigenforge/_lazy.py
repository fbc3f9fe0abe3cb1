"""Modules that are imported on first use, so that `import eigenforge` does not load Numba."""

import importlib
from typing import Any


class LazyModule:
    """Stands in for a module. After the first use of a name, using it costs nothing extra."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("_"):  # Introspection is not use.
            raise AttributeError(attribute)
        value = getattr(importlib.import_module(self._name), attribute)
        setattr(self, attribute, value)
        return value
