"""From a kernel to an object file that needs nothing of Numba."""

from typing import Any

from llvmlite import binding
from numba.core.codegen import CPUCodeLibrary
from numba.core.compiler_lock import global_compiler_lock

from eigenforge.kernels._jit import cache, fingerprints, loader
from eigenforge.kernels._jit.backend import codegen, entry_point
from eigenforge.kernels._jit.interrupts import interrupts_held
from eigenforge.kernels._jit.signatures import Signature, Unsupported

codegen.require(CPUCodeLibrary, "_finalize_final_module", "add_ir_module", "add_linking_library")

# What kernels use of Numba's run-time library. An allocation is a header of six words (count of
# references, destructor, its argument, data, size, allocator) with the aligned data behind it.
# Python's allocator lets tracemalloc see it.
_RUNTIME = """
declare ptr @PyMem_RawMalloc(i64)
declare void @PyMem_RawFree(ptr)
declare double @ldexp(double, i32)
declare float @ldexpf(float, i32)
declare double @frexp(double, ptr)
declare float @frexpf(float, ptr)

define linkonce_odr ptr @NRT_MemInfo_alloc_aligned(i64 %size, i32 %alignment) {
  %unit = zext i32 %alignment to i64
  %spare = add i64 %unit, 48
  %bytes = add i64 %size, %spare
  %header = call ptr @PyMem_RawMalloc(i64 %bytes)
  %failed = icmp eq ptr %header, null
  br i1 %failed, label %done, label %fill
fill:
  %start = ptrtoint ptr %header to i64
  %beyond = add i64 %start, %spare
  %mask = sub i64 0, %unit
  %data = and i64 %beyond, %mask
  store [6 x i64] [i64 1, i64 0, i64 0, i64 0, i64 0, i64 0], ptr %header
  %data_word = getelementptr i64, ptr %header, i64 3
  store i64 %data, ptr %data_word
  %size_word = getelementptr i64, ptr %header, i64 4
  store i64 %size, ptr %size_word
  br label %done
done:
  ret ptr %header
}

define linkonce_odr void @NRT_MemInfo_call_dtor(ptr %header) {
  tail call void @PyMem_RawFree(ptr %header)
  ret void
}
""" + "".join(
    f"""
define linkonce_odr {real} @numba_{name}{suffix}({real} %x, {second} %y) {{
  %result = tail call {real} @{name}{suffix}({real} %x, {second} %y)
  ret {real} %result
}}
"""
    for name, second in (("ldexp", "i32"), ("frexp", "ptr"))
    for real, suffix in (("double", ""), ("float", "f"))
)
# Symbols that exist only in a process that has imported Numba.
_OF_NUMBA = "numba", "_numba", ".numba", "NRT_", "_NRT", "_ZN", "__svml", "nrt_"


class _Library(CPUCodeLibrary):
    def _finalize_final_module(self) -> None:
        """It is optimized, and is not to be run by Numba."""


def compile_entry(dispatcher: Any, signature: Signature, name: str) -> bytes:
    """Compile a kernel for `loader.load`, and keep it in the cache under `name`."""
    with interrupts_held(), global_compiler_lock:
        if packed := cache.read(name):  # Another thread held the lock for this very kernel.
            return packed
        types = tuple(map(entry_point.numba_type, signature))
        dispatcher.step.compile(types)
        compiled = dispatcher.step.overloads[types]
        symbol = f"eigenforge_kernel_{fingerprints.digest(name)}"
        library = _Library(codegen.for_target(), symbol)
        library.add_ir_module(entry_point.build(symbol, signature, compiled))
        library.add_linking_library(compiled.library)
        library.finalize()
        module = library._final_module
        # After optimizing, so that the optimizer sees what it does in a kernel that Numba calls.
        runtime = binding.parse_assembly(_RUNTIME)
        runtime.triple, runtime.data_layout = module.triple, module.data_layout
        module.link_in(runtime)
        needed = _seal(module, symbol)
        packed = loader.pack(symbol, needed, codegen.for_target()._tm.emit_object(module))
        cache.write(name, packed)
        return packed


def _seal(module: Any, symbol: str) -> list[str]:
    """Hide all but the entry point and drop what is unused. Returns the symbols that it needs."""
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and value.name != symbol and not value.name.startswith("llvm."):
            value.linkage = "internal"
    passes = binding.create_new_module_pass_manager()
    passes.add_global_dead_code_eliminate_pass()
    passes.run(module, codegen.for_target()._pass_builder())
    values = [*module.functions, *module.global_variables]
    names = [x.name for x in values if x.is_declaration and not x.name.startswith("llvm.")]
    foreign = [x for x in names if x.startswith(_OF_NUMBA) or not loader.can_resolve(x)]
    foreign += [x.name for x in values if "NumbaEnv" in x.name or "numba.dynamic" in x.name]
    if foreign:
        raise Unsupported(f"it needs {', '.join(foreign)}")
    return names
