"""The processor that kernels are compiled for, and the settings of the compiler.

On x86-64 the target is the processor's level, not its model. The same code then runs, and gives
the same bits, on every processor of that level.
"""

import os
import platform
import sys
from pathlib import Path
from typing import NamedTuple

from llvmlite import binding

_V3 = "avx avx2 bmi bmi2 cx16 f16c fma lzcnt movbe popcnt sahf sse3 sse4.1 sse4.2 ssse3 xsave"
_V4 = "avx512bw avx512cd avx512dq avx512f avx512vl"
# Best first.
LEVELS = {"x86-64-v4": (_V3 + " " + _V4).split(), "x86-64-v3": _V3.split()}

# Every other variable of Numba's may change the code that it makes.
_HARMLESS = (
    "NUMBA_CACHE_",
    "NUMBA_COLOR_SCHEME",
    "NUMBA_CPU_",
    "NUMBA_CUDA_",
    "NUMBA_DISABLE_CUDA",
    "NUMBA_DISABLE_PERFORMANCE_WARNINGS",
    "NUMBA_FULL_TRACEBACKS",
    "NUMBA_NUM_THREADS",
    "NUMBA_THREADING_LAYER",
)
# Those that a program may also set in `numba.config`, with their defaults.
_CONFIGURABLE = {
    "BOUNDSCHECK": None,
    "DEBUGINFO_DEFAULT": 0,
    "LLVM_REFPRUNE_PASS": 1,
    "LOOP_VECTORIZE": 1,
    "OPT": 3,
    "SLP_VECTORIZE": 0,
}


class Target(NamedTuple):
    """A processor, in LLVM's names, and the system that runs on it."""

    cpu: str
    features: tuple[str, ...]
    system: str = f"{sys.platform}-{platform.machine().lower()}"


def host_name() -> str:
    """The model of this processor."""
    return str(binding.get_host_cpu_name())


def _host_features() -> dict[str, bool]:
    try:
        return dict(binding.get_host_cpu_features())
    except RuntimeError:  # LLVM cannot tell on every system.
        return {}


def runnable_levels() -> list[str]:
    """The levels whose code this processor can run, best first."""
    present = _host_features()
    return [level for level, needed in LEVELS.items() if all(map(present.get, needed))]


def _choose() -> Target:
    cpu, features = os.environ.get("NUMBA_CPU_NAME"), os.environ.get("NUMBA_CPU_FEATURES")
    without_avx = os.environ.get("NUMBA_ENABLE_AVX") == "0"
    if highest := os.environ.get("EIGENFORGE_CPU_LEVEL"):
        if highest not in LEVELS:
            raise ValueError(f"EIGENFORGE_CPU_LEVEL must be one of {list(LEVELS)}, not {highest!r}")
    elif cpu in LEVELS:
        highest = cpu
    if features is not None:
        return Target(cpu or host_name(), tuple(filter(None, features.split(","))))
    if cpu == "generic":
        return Target(cpu, ())
    allowed = [level for level in runnable_levels() if not highest or level <= highest]
    if allowed and (highest or not cpu) and not without_avx:
        return Target(allowed[0], tuple(f"+{name}" for name in LEVELS[allowed[0]]))
    known = _host_features()
    usable = {k: on and not (without_avx and k.startswith("avx")) for k, on in known.items()}
    flags = tuple("-+"[on] + name for name, on in sorted(usable.items()))
    return Target(cpu if cpu and cpu not in LEVELS else host_name(), flags)


TARGET = _choose()
# The width of AVX-512, or else of AVX2, which LLVM splits on narrower machines.
VECTOR_BYTES = 64 if "+avx512f" in TARGET.features else 32


def settings() -> list[str]:
    """Each setting of the compiler that is not at its default."""
    found = [
        f"{name}={os.environ[name]}"
        for name in os.environ
        if name.startswith("NUMBA_") and not name.startswith(_HARMLESS)
    ]
    if config := sys.modules.get("numba.core.config"):
        for name, default in _CONFIGURABLE.items():
            value = getattr(config, name, default)
            if value != default and f"NUMBA_{name}" not in os.environ:
                found.append(f"{name}={value}")
    if os.path.isfile(".numba_config.yaml"):
        found.append(Path(".numba_config.yaml").read_text(errors="replace"))
    return sorted(found)
