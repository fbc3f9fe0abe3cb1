"""The built-in problems, a folder for each family.

A folder's `declarations.py` lists them as `PROBLEMS`, and is found without being named here. Where
posing a test takes a decomposition, that comes from the baseline, so that a change to one of our
methods never changes the input that another is measured on.
"""

import importlib
import pkgutil

from eigenforge.plugin.hooks import hookimpl
from eigenforge.plugin.problem import Problem


@hookimpl
def eigenforge_problems() -> list[Problem]:
    """The problems of every family."""
    families = [module.name for module in pkgutil.iter_modules(__path__) if module.ispkg]
    modules = [importlib.import_module(f"{__name__}.{name}.declarations") for name in families]
    return sorted((p for module in modules for p in module.PROBLEMS), key=lambda p: p.position)
