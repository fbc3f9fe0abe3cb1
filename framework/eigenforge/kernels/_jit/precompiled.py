"""The kernels that were compiled when the package was built.

Each is a file in a folder named after its processor. Its checksum covers the target, its own name
and a digest of every source file, so one that is stale, foreign or damaged is simply not found.
"""

import functools
import hashlib
import importlib.util
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from eigenforge.kernels._jit import cache, entries, target

PACKAGES = "eigenforge", "eigenforge_plugins"
ROOT = Path(__file__).with_name("machine-code")
# A list of the kernels and their signatures, for people to read.
CONTENTS = "contents.txt"


def folder() -> Path:
    return ROOT / target.TARGET.cpu


@functools.cache
def sources_digest() -> str:
    """Of the source files as installed. It does not depend on the version of Python or Numba."""
    total = hashlib.sha256()
    for package in PACKAGES:
        spec = importlib.util.find_spec(package)
        for top in (spec and spec.submodule_search_locations) or ():
            for place, folders, files in os.walk(top):
                folders[:] = sorted(x for x in folders if x.isidentifier() and x != "__pycache__")
                for name in sorted(x for x in files if x.endswith(".py") and x[0] != "."):
                    with open(os.path.join(place, name), "rb") as file:
                        total.update(hashlib.sha256(name.encode() + file.read()).digest())
    return total.hexdigest()


def _identity(name: str) -> str:
    return repr((name, sources_digest(), target.TARGET, target.VECTOR_BYTES))


def _read(name: str) -> bytes | None:
    try:
        content = (folder() / name).read_bytes()
        return None if target.settings() else entries.unpack(content, _identity(name))
    except OSError:
        return None


def read(function: Callable[..., Any], signature: str) -> bytes | None:
    """The precompiled code, if there is any that may run here."""
    return _read(cache.entry_name(function, signature, "built"))


def write(root: Path, function: Callable[..., Any], signature: str, body: bytes) -> None:
    """Add a kernel to `root`, which is to be installed as `ROOT`."""
    name = cache.entry_name(function, signature, "built")
    (root / folder().name).mkdir(parents=True, exist_ok=True)
    entries.write(root / folder().name / name, _identity(name), body)


def census() -> tuple[int, int]:
    """How many kernels are precompiled for this target, and how many of those may run."""
    names = [path.name for path in folder().glob("*" + entries.SUFFIX)]
    return len(names), sum(_read(name) is not None for name in names)
