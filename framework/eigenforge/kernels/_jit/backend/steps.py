"""Compiling a function only as far as a kernel that calls it needs.

Numba optimizes every function and makes machine code of it, then does both again in each caller,
all the way up. A step stops at LLVM's code, so that happens once, in the kernel at the top.
"""

from typing import Any

from llvmlite import binding
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from eigenforge.kernels._jit.backend import codegen

codegen.require(JITCodeLibrary, "_optimize_functions", "_optimize_final_module")
codegen.require(JITCodeLibrary, "_finalize_dynamic_globals", "_get_module_for_linking")


class _StepLibrary(JITCodeLibrary):
    _final_module: Any

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        optimizer = codegen.for_target()
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = optimizer._function_pass_manager()
                passes.run(function, builder)

    def _optimize_final_module(self) -> None:
        """Set the code aside for callers. What is left to run is only Numba's bookkeeping."""
        self._finalize_dynamic_globals()
        code = self._shared_module = self._final_module
        for function in code.functions:
            if not function.is_declaration and function.linkage == binding.Linkage.external:
                function.linkage = "linkonce_odr"
        environments = [str(x) for x in code.global_variables if "NumbaEnv" in x.name]
        empty = self._codegen._create_empty_module(self.name)
        self._final_module = binding.parse_assembly("\n".join([str(empty), *environments]))
        self._final_module.name = code.name


class StepCompiler(Compiler):
    """Numba's pipeline, with a library that makes no machine code."""

    def __init__(self, typing: Any, target: Any, library: Any, *rest: Any) -> None:
        library = _StepLibrary(target.codegen(), "step")
        library.enable_object_caching()
        super().__init__(typing, target, library, *rest)
