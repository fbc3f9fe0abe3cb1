"""LLVM's optimizer and code generator, set to our target instead of Numba's."""

import functools
from typing import Any

from numba.core.codegen import JITCPUCodegen

from eigenforge.kernels._jit import target


def require(owner: Any, *names: str) -> None:
    """Raise AttributeError for a missing part. Overriding one that is gone would be silent."""
    for name in names:
        getattr(owner, name)


require(JITCPUCodegen, "_get_host_cpu_name", "_get_host_cpu_features", "_create_empty_module")
require(JITCPUCodegen, "_function_pass_manager", "_module_pass_manager", "magic_tuple")


class _Codegen(JITCPUCodegen):
    def _get_host_cpu_name(self) -> str:
        return target.TARGET.cpu

    def _get_host_cpu_features(self) -> str:
        return ",".join(target.TARGET.features)


def for_target() -> Any:
    """A code generator for the target and the present settings."""
    return _made(target.TARGET, *target.settings())


@functools.cache
def _made(*_: object) -> Any:
    return _Codegen("eigenforge")
