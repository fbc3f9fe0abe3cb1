"""The function through which Python calls a kernel.

It is a built-in function whose `self` is the tuple that `loader.load` makes: the next callable to
try, one that raises a kernel's exception, and the classes of the signature. It checks and unpacks
the arguments, lets go of the GIL around the kernel, and packs the result. It depends only on
functions and layouts that Python and NumPy keep from one version to the next.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils

from eigenforge.kernels._jit import signatures
from eigenforge.kernels._jit.signatures import ArrayKind, Kind, Signature, TupleKind, Unsupported

_I8, _I32, _I64 = ir.IntType(8), ir.IntType(32), ir.IntType(64)
_OBJECT = _I8.as_pointer()
# Places in `self`.
_NEXT, _RAISE, _CLASSES = range(3)
# Offsets in bytes: in any object, in a number, in an array, and in a dtype.
_CLASS, _VALUE = 8, 16
_DATA, _NDIM, _SHAPE, _STRIDES, _DTYPE, _FLAGS = 16, 24, 32, 40, 56, 64
_SCALAR_CLASS, _BYTE_ORDER = 16, 26
_C_ORDER, _F_ORDER, _WRITEABLE = 0x1, 0x2, 0x400
# For each layout, the flags that matter and the values that they must have.
_LAYOUTS = {
    "C": (_C_ORDER, _C_ORDER),
    "F": (_C_ORDER | _F_ORDER, _F_ORDER),
    "A": (_C_ORDER | _F_ORDER, 0),
    "any": (0, 0),
}


def numba_type(kind: Kind) -> Any:
    if isinstance(kind, ArrayKind):
        layout = "A" if kind.layout == "any" else kind.layout
        return types.Array(numba_type(kind.dtype), kind.ndim, layout, readonly=kind.readonly)
    if isinstance(kind, TupleKind):
        return types.BaseTuple.from_types([*map(numba_type, kind.items)], kind.cls)
    return types.none if kind is None else from_dtype(np.dtype(kind))


class _Writer:
    def __init__(self, function: Any, signature: Signature, context: Any) -> None:
        self.context, self.builder = context, ir.IRBuilder(function.append_basic_block())
        self.own, self.arguments, self.keywords = function.args
        self.mismatch = function.append_basic_block("mismatch")
        with self.builder.goto_block(self.mismatch):
            following = self.item(self.own, _NEXT)
            self.builder.ret(self.call("PyObject_Call", following, self.arguments, self.keywords))
        found = enumerate(signatures.classes(signature), _CLASSES)
        self.classes = {cls: self.item(self.own, place) for place, cls in found}

    def call(self, name: str, *arguments: Any, result: Any = _OBJECT) -> Any:
        shape = ir.FunctionType(result, [argument.type for argument in arguments])
        function = cgutils.get_or_insert_function(self.builder.module, shape, name)
        return self.builder.call(function, arguments)

    def item(self, sequence: Any, index: int) -> Any:
        return self.call("PyTuple_GetItem", sequence, _I64(index))

    def field(self, value: Any, offset: int, kind: Any) -> Any:
        address = self.builder.gep(value, [_I64(offset)])
        return self.builder.load(self.builder.bitcast(address, kind.as_pointer()))

    def equal(self, a: Any, b: Any) -> Any:
        return self.builder.icmp_unsigned("==", a, b)

    def is_a(self, value: Any, cls: type) -> Any:
        return self.equal(self.field(value, _CLASS, _OBJECT), self.classes[cls])

    def expect(self, condition: Any) -> None:
        onward = self.builder.append_basic_block()
        self.builder.cbranch(condition, onward, self.mismatch)
        self.builder.position_at_end(onward)

    def unpack_items(self, sequence: Any, kinds: Signature) -> list[Any]:
        self.expect(self.equal(self.call("PyTuple_Size", sequence, result=_I64), _I64(len(kinds))))
        return [self.unpack(self.item(sequence, i), kind) for i, kind in enumerate(kinds)]

    def unpack(self, value: Any, kind: Kind) -> Any:
        if isinstance(kind, ArrayKind):
            return self.unpack_array(value, kind)
        if isinstance(kind, TupleKind):
            self.expect(self.is_a(value, kind.cls))
            items = self.unpack_items(value, kind.items)
            return self.context.make_tuple(self.builder, numba_type(kind), items)
        if kind is None:
            self.expect(self.is_a(value, type(None)))
            return self.context.get_dummy_value()
        return self.unpack_number(value, kind)

    def unpack_number(self, value: Any, dtype: str) -> Any:
        builder, (of_numpy, *of_python) = self.builder, signatures.number_classes(dtype)
        wanted = self.context.get_value_type(numba_type(dtype))
        is_numpy = self.is_a(value, of_numpy)
        self.expect(builder.or_(is_numpy, self.is_a(value, *of_python)) if of_python else is_numpy)
        if dtype == "bool":
            return self.equal(self.call("PyObject_IsTrue", value, result=_I32), _I32(1))
        if dtype == "int64":
            flag = cgutils.alloca_once(builder, _I32)
            number = self.call("PyLong_AsLongLongAndOverflow", value, flag, result=_I64)
            self.expect(self.equal(builder.load(flag), _I32(0)))
            return number
        return self.field(value, _VALUE, wanted)

    def unpack_array(self, value: Any, kind: ArrayKind) -> Any:
        builder, array_type = self.builder, numba_type(kind)
        self.expect(self.is_a(value, np.ndarray))
        dtype, (mask, wanted) = self.field(value, _DTYPE, _OBJECT), _LAYOUTS[kind.layout]
        scalar_class = self.classes[signatures.number_classes(kind.dtype)[0]]
        flags = builder.and_(self.field(value, _FLAGS, _I32), _I32(mask | _WRITEABLE))
        self.expect(self.equal(self.field(dtype, _SCALAR_CLASS, _OBJECT), scalar_class))
        self.expect(builder.not_(self.equal(self.field(dtype, _BYTE_ORDER, _I8), _I8(ord(">")))))
        self.expect(self.equal(self.field(value, _NDIM, _I32), _I32(kind.ndim)))
        self.expect(self.equal(flags, _I32(wanted | (0 if kind.readonly else _WRITEABLE))))
        shape, strides = (
            [self.field(self.field(value, offset, _OBJECT), 8 * i, _I64) for i in range(kind.ndim)]
            for offset in (_SHAPE, _STRIDES)
        )
        array = self.context.make_array(array_type)(self.context, builder)
        # With no owner it is not counted: the caller's tuple of arguments keeps it alive.
        self.context.populate_array(
            array,
            data=self.field(value, _DATA, array.data.type),
            shape=shape,
            strides=strides,
            itemsize=_I64(np.dtype(kind.dtype).itemsize),
            meminfo=None,
        )
        return array._getvalue()

    def pack(self, value: Any, kind: Any) -> Any:
        """A new reference, or null with the error set."""

        def cast(to: Any) -> Any:
            return self.context.cast(self.builder, value, kind, to)

        if kind == types.none:
            return self.build_value("")
        if isinstance(kind, types.Boolean):
            return self.call("PyBool_FromLong", cast(types.int64))
        if isinstance(kind, types.Integer):
            name = "PyLong_FromLongLong" if kind.signed else "PyLong_FromUnsignedLongLong"
            return self.call(name, cast(types.int64 if kind.signed else types.uint64))
        if isinstance(kind, types.Float):
            return self.call("PyFloat_FromDouble", cast(types.float64))
        if isinstance(kind, types.Complex):
            parts = cgutils.unpack_tuple(self.builder, cast(types.complex128), 2)
            return self.call("PyComplex_FromDoubles", *parts)
        if isinstance(kind, types.BaseAnonymousTuple):
            items = cgutils.unpack_tuple(self.builder, value, len(kind))
            return self.build_value(f"({'N' * len(kind)})", *map(self.pack, items, kind))
        raise Unsupported(f"it returns {kind}")

    def build_value(self, pattern: str, *values: Any) -> Any:
        module, shape = self.builder.module, ir.FunctionType(_OBJECT, [_OBJECT], var_arg=True)
        function = cgutils.get_or_insert_function(module, shape, "Py_BuildValue")
        text = self.context.insert_const_string(module, pattern)
        return self.builder.call(function, [text, *values])

    def raise_error(self, status: Any) -> None:
        """Without Python's interface in it, a kernel can only have raised a constant exception."""
        builder = self.builder
        error = builder.load(status.excinfoptr)
        size = builder.sext(builder.extract_value(error, 1), _I64)
        pickled = self.call("PyBytes_FromStringAndSize", builder.extract_value(error, 0), size)
        arguments = self.build_value("(N)", pickled)
        with builder.if_then(cgutils.is_not_null(builder, arguments)):
            self.call("PyObject_Call", self.item(self.own, _RAISE), arguments, _OBJECT(None))
            self.call("Py_DecRef", arguments, result=ir.VoidType())
        builder.ret(_OBJECT(None))


def build(symbol: str, signature: Signature, compiled: Any) -> Any:
    """A module of LLVM code with the entry point `symbol`, for a step that Numba has compiled."""
    context, description = compiled.target_context, compiled.fndesc
    module = context.create_module(symbol)
    function = ir.Function(module, ir.FunctionType(_OBJECT, [_OBJECT] * 3), symbol)
    writer = _Writer(function, signature, context)
    builder = writer.builder
    writer.expect(cgutils.is_null(builder, writer.keywords))
    values = writer.unpack_items(writer.arguments, signature)
    shape = context.call_conv.get_function_type(description.restype, description.argtypes)
    step = ir.Function(module, shape, description.llvm_func_name)
    thread = writer.call("PyEval_SaveThread")
    status, result = context.call_conv.call_function(
        builder, step, description.restype, description.argtypes, values, attrs=("noinline",)
    )
    writer.call("PyEval_RestoreThread", thread, result=ir.VoidType())
    with builder.if_then(status.is_error, likely=False):
        writer.raise_error(status)
    builder.ret(writer.pack(result, description.restype))
    return module
