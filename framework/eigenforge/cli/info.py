"""`eigenforge info`."""

import os
import platform
from importlib import metadata
from pathlib import Path
from typing import Any

import eigenforge
from eigenforge import _blas_library
from eigenforge.cli.arguments import AsJson
from eigenforge.output import print_json, printable
from eigenforge.plugin.registry import registry

_PACKAGES = "numpy", "scipy", "numba", "llvmlite", "threadpoolctl", "pluggy"
_PREFIXES = "EIGENFORGE_", "NUMBA_", "OMP_", "OPENBLAS_", "MKL_", "VECLIB_"


def info(as_json: AsJson = False) -> None:
    """Print what a bug report needs: versions, processor, BLAS, threads and kernels."""
    found = _versions() | _machine() | _kernels()
    found["settings"] = [
        f"{k}={v}" for k, v in sorted(os.environ.items()) if k.startswith(_PREFIXES)
    ]
    if as_json:
        return print_json(found)
    width = max(map(len, found))
    for name, value in found.items():
        for line in (value or ["none"]) if isinstance(value, list) else [value]:
            print(f"{name.replace('_', ' '):{width}}  {printable(str(line))}")
            name = ""


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "not installed"


def _versions() -> dict[str, Any]:
    others = {f"{x.distribution} {x.version}" for x in registry().plugins}
    return {
        "eigenforge": eigenforge.__version__,
        "location": str(Path(eigenforge.__file__).parent),
        "python": f"{platform.python_version()} ({platform.python_implementation()})",
        **{package: _version(package) for package in _PACKAGES},
        "plugins": sorted(x for x in others if not x.startswith("eigenforge ")),
        "not_loaded": [failure.reason for failure in eigenforge.load_failures()],
    }


def _machine() -> dict[str, Any]:
    import threadpoolctl

    from eigenforge.kernels._jit import target

    bits = _blas_library.integer_bits()  # It loads the library, too.
    libraries = [
        f"{x['internal_api']} {x['version']}, {x.get('threading_layer')}, "
        f"{x['num_threads']} threads, {Path(x['filepath']).name}"
        for x in threadpoolctl.threadpool_info()
        if x["user_api"] == "blas"
    ]
    return {
        "system": platform.platform(),
        "processor": target.host_name(),
        "processor_level": target.TARGET.cpu,
        "vector_bits": 8 * target.VECTOR_BYTES,
        "BLAS": libraries or ["none that threadpoolctl knows"],
        "BLAS_integer_bits": bits,
        "cores": os.cpu_count(),
        "threads": eigenforge.get_num_threads(),
    }


def _kernels() -> dict[str, Any]:
    from eigenforge.kernels._jit import cache, compiling, entries, precompiled, target

    present, usable = precompiled.census()
    shipped = f"{usable} in {precompiled.folder()}" if usable else "none"
    if usable < present:
        reason = "the compiler has other settings" if target.settings() else "stale or damaged"
        shipped += f"; {present - usable} not used: {reason}"
    elif not present and (levels := sorted(x.name for x in precompiled.ROOT.glob("*/"))):
        shipped += f" for this processor, only for {', '.join(levels)}"
    folder = cache.cache_directory()
    kept = sum(1 for _ in folder.glob("*" + entries.SUFFIX))
    try:
        compiling.backend()
        compiler = "forbidden" if compiling.is_forbidden() else "compiles the others on first use"
    except eigenforge.CompilerError as error:
        compiler = str(error)
    refusal = "; refused, since other users can write to it" * cache.is_refused()
    return {
        "precompiled_kernels": shipped,
        "cached_kernels": f"{kept} in {folder}{refusal}",
        "compiler": compiler,
    }
