"""A kernel's entry point, in LLVM's terms. It needs only Python and NumPy, where numba's needs numba.

It is a C function of three objects: the tuple of arguments, `numpy.ndarray` and `NotImplemented`. It checks each
argument's type, and returns the last of those if one differs. Otherwise it runs the kernel without the GIL, and
returns its answer or, if it raised an exception, the bytes of a pickle that starts with its class and its arguments.
"""

import ctypes
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.np.numpy_support import as_dtype

_BYTE, _INT, _WORD, _FLOAT, _VOID = ir.IntType(8), ir.IntType(32), ir.IntType(64), ir.DoubleType(), ir.VoidType()
_OBJECT = _BYTE.as_pointer()


class _Array(ctypes.Structure):
    """The start of NumPy's PyArrayObject, as its C interface documents it."""

    _fields_ = (
        ("head", ctypes.c_byte * object.__basicsize__),
        ("data", ctypes.c_void_p),
        ("nd", ctypes.c_int),
        ("dimensions", ctypes.c_void_p),
        ("strides", ctypes.c_void_p),
        ("base", ctypes.c_void_p),
        ("descr", ctypes.c_void_p),
        ("flags", ctypes.c_int),
    )


class _Dtype(ctypes.Structure):
    """The start of PyArray_Descr, from NumPy 2 on."""

    _fields_ = (
        ("head", ctypes.c_byte * object.__basicsize__),
        ("typeobj", ctypes.c_void_p),
        ("kind", ctypes.c_char),
        ("type", ctypes.c_char),
        ("byteorder", ctypes.c_char),
        ("type_num", ctypes.c_int),
        ("flags", ctypes.c_uint64),
        ("elsize", ctypes.c_ssize_t),
    )


# NPY_ARRAY_C_CONTIGUOUS and NPY_ARRAY_ALIGNED.
_PLAIN_LAYOUT = 0x001 | 0x100
_SWAPPED = ">" if np.little_endian else "<"


def entry_module(compiled: Any, name: str) -> ir.Module:
    """A module with the entry point of a function that numba has compiled."""
    context, description = compiled.target_context, compiled.fndesc
    module = context.create_module(name)
    entry = _Entry(context, ir.Function(module, ir.FunctionType(_OBJECT, [_OBJECT] * 3), name))
    values = entry.items(entry.given, description.argtypes)
    state = entry.call("PyEval_SaveThread", _OBJECT)
    kernel = context.declare_function(module, description)
    status, answer = context.call_conv.call_function(
        entry.builder, kernel, description.restype, description.argtypes, values
    )
    entry.call("PyEval_RestoreThread", _VOID, state)
    with entry.builder.if_then(status.is_error, likely=False):
        # numba keeps an exception as a constant, which starts with the address and the size of a pickle.
        start, size = (entry.builder.extract_value(entry.builder.load(status.excinfoptr), k) for k in (0, 1))
        entry.builder.ret(entry.call("PyBytes_FromStringAndSize", _OBJECT, start, entry.builder.sext(size, _WORD)))
    entry.builder.ret(context.get_python_api(entry.builder).from_native_value(description.restype, answer))
    return module


class _Entry:
    """Writes the code that turns Python's objects into a kernel's values."""

    def __init__(self, context: Any, function: ir.Function) -> None:
        self.context, self.builder = context, ir.IRBuilder(function.append_basic_block())
        self.given, self.ndarray, not_implemented = function.args
        self.refusal = function.append_basic_block()
        with self.builder.goto_block(self.refusal):
            self.call("PyErr_Clear", _VOID)
            self.call("Py_IncRef", _VOID, not_implemented)
            self.builder.ret(not_implemented)
        self.array_check = _array_check(function.module)

    def call(self, name: str, result: ir.Type, *arguments: ir.Value) -> ir.Value:
        """Call a function of Python's stable interface."""
        return _call(self.builder, name, result, *arguments)

    def require(self, condition: ir.Value) -> None:
        """Go on only if this holds."""
        following = self.builder.append_basic_block()
        self.builder.cbranch(condition, following, self.refusal)
        self.builder.position_at_end(following)

    def items(self, given: ir.Value, kinds: Any) -> list[ir.Value]:
        """The values in a tuple."""
        self.require(self.builder.icmp_signed("==", self.call("PyTuple_Size", _WORD, given), _WORD(len(kinds))))
        return [self.value(self.call("PyTuple_GetItem", _OBJECT, given, _WORD(k)), it) for k, it in enumerate(kinds)]

    def value(self, given: ir.Value, kind: Any) -> ir.Value:
        """An object as a value of one of the types that `signatures.py` gives."""
        if isinstance(kind, types.BaseTuple):
            return self.context.make_tuple(self.builder, kind, self.items(given, kind))
        if isinstance(kind, types.Array):
            return self._array(given, kind)
        if isinstance(kind, types.Bytes):
            data = self._converted("PyBytes_AsString", _OBJECT, given)
            return self._buffer(kind, data, [self.call("PyBytes_Size", _WORD, given)])
        if kind == types.float64:
            return self._converted("PyFloat_AsDouble", _FLOAT, given)
        if kind == types.boolean:
            return self.builder.icmp_signed("!=", self._converted("PyObject_IsTrue", _INT, given), _INT(0))
        return self._converted("PyLong_AsLongLong", _WORD, given)

    def _converted(self, name: str, result: ir.Type, given: ir.Value) -> ir.Value:
        value = self.call(name, result, given)
        self.require(self.builder.icmp_unsigned("==", self.call("PyErr_Occurred", _OBJECT), _OBJECT(None)))
        return value

    def _array(self, given: ir.Value, kind: Any) -> ir.Value:
        builder, dtype = self.builder, as_dtype(kind.dtype)
        wanted = _BYTE(ord(dtype.kind)), _WORD(dtype.itemsize), _INT(kind.ndim)
        self.require(builder.call(self.array_check, [given, self.ndarray, *wanted]))
        sizes = _field(builder, given, _Array.dimensions, _WORD.as_pointer())
        shape = [builder.load(builder.gep(sizes, [_WORD(k)])) for k in range(kind.ndim)]
        return self._buffer(kind, _field(builder, given, _Array.data, _OBJECT), shape)

    def _buffer(self, kind: Any, data: ir.Value, shape: list[ir.Value]) -> ir.Value:
        strides = [item_size := _WORD(as_dtype(kind.dtype).itemsize)]
        for size in reversed(shape[1:]):
            strides.insert(0, self.builder.mul(strides[0], size))
        array = self.context.make_array(kind)(self.context, self.builder)
        data = self.builder.bitcast(data, array.data.type)
        self.context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=item_size, meminfo=None)
        return array._getvalue()


def _array_check(module: ir.Module) -> ir.Function:
    """A function that says whether an object is a plain array with this kind and size of item, and these dimensions."""
    truth = ir.IntType(1)
    function = ir.Function(module, ir.FunctionType(truth, [_OBJECT, _OBJECT, _BYTE, _WORD, _INT]), "is_array")
    function.linkage = "internal"
    function.attributes.add("noinline")
    builder, (given, ndarray, kind, size, dimensions) = ir.IRBuilder(function.append_basic_block()), function.args
    with builder.if_then(
        builder.icmp_signed("!=", _call(builder, "PyObject_IsInstance", _INT, given, ndarray), _INT(1))
    ):
        builder.ret(truth(0))
    dtype = _field(builder, given, _Array.descr, _OBJECT)
    layout = builder.and_(_field(builder, given, _Array.flags, _INT), _INT(_PLAIN_LAYOUT))
    fits = builder.icmp_unsigned("!=", _field(builder, dtype, _Dtype.byteorder, _BYTE), _BYTE(ord(_SWAPPED)))
    for found, wanted in (
        (_field(builder, dtype, _Dtype.kind, _BYTE), kind),
        (_field(builder, dtype, _Dtype.elsize, _WORD), size),
        (_field(builder, given, _Array.nd, _INT), dimensions),
        (layout, _INT(_PLAIN_LAYOUT)),
    ):
        fits = builder.and_(fits, builder.icmp_unsigned("==", found, wanted))
    builder.ret(fits)
    return function


def _field(builder: ir.IRBuilder, structure: ir.Value, field: Any, kind: ir.Type) -> ir.Value:
    return builder.load(builder.bitcast(builder.gep(structure, [_WORD(field.offset)]), kind.as_pointer()))


def _call(builder: ir.IRBuilder, name: str, result: ir.Type, *arguments: ir.Value) -> ir.Value:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(builder.module.globals.get(name) or ir.Function(builder.module, kind, name), arguments)
