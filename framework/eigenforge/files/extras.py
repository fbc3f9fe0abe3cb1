"""Importing a reader that is installed only on request."""

import importlib
from typing import Any


def import_extra(package: str, extra: str, files: str) -> Any:
    """The package, or a ValueError that says how to install it."""
    try:
        return importlib.import_module(package)
    except ImportError:
        raise ValueError(
            f"reading {files} needs {package}: run pip install {package}, or "
            f'pip install ".[{extra}]" in a clone of Eigenforge'
        ) from None
