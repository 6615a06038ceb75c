"""The function through which Python calls a compiled entry.

numba's own takes a tuple, makes an integer of each integer, and can return an array only by way of
its runtime. This one takes its arguments in place (METH_FASTCALL), and makes an `Answer`'s arrays.
"""

import ctypes
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils

from tgstore.jit.compiler import cpython
from tgstore.jit.compiler.lowering import BIT, POINTER, WORD, call_c, element
from tgstore.jit.dialect.objects import ROOM, Answer, Pair, Value

Call = Callable[..., Any]
"""Emits a call: takes the builder, a kernel, and the kernel's arguments."""

_VOID, _DOUBLE = ir.VoidType(), ir.DoubleType()
_STRUCT_READERS = {Value: cpython.read_value, Pair: cpython.read_pair}
_WORD_READERS = {int: cpython.read_integer, bool: cpython.read_truth, float: cpython.read_float}


def add_wrapper(module: Any, name: str, kernel: Any, kinds: list[Any], call: Call) -> None:
    """`kernel` is a function of `module`, and `kinds` are its annotations."""
    *given, result_kind = kinds
    has_answer = given[:1] == [Answer]
    given = given[has_answer:]
    wrapper = ir.Function(module, ir.FunctionType(WORD, [POINTER, WORD.as_pointer(), WORD]), name)
    _, objects, count = wrapper.args
    builder = ir.IRBuilder(wrapper.append_basic_block())
    runtime = ir.GlobalVariable(module, WORD, cpython.RUNTIME).bitcast(POINTER)
    with builder.if_then(builder.icmp_signed("!=", count, WORD(len(given))), likely=False):
        _raise_type_error(builder, runtime, f"{kernel.name} takes {len(given)} arguments")
    values = [
        _read(builder, call, runtime, kind, builder.load(builder.gep(objects, [WORD(index)])))
        for index, kind in enumerate(given)
    ]
    if has_answer:
        answer = _new_struct(builder, Answer)
        room = _take_room(builder, runtime)
        builder.store(room, element(builder, answer, WORD(Answer.room.offset), WORD))  # type: ignore[attr-defined]
        values.insert(0, answer)
    thread = call_c(builder, "PyEval_SaveThread", POINTER)
    result = builder.call(kernel, values)
    call_c(builder, "PyEval_RestoreThread", _VOID, thread)
    if has_answer:
        result = call(builder, cpython.result_of, runtime, answer, result)
        _return_room(builder, runtime, room)
        builder.ret(result)
    else:
        builder.ret(_to_object(builder, runtime, result_kind, result))


def _raise_type_error(builder: Any, runtime: Any, message: str) -> None:
    text = cgutils.make_bytearray(message.encode() + b"\0")
    constant = cgutils.global_constant(builder.module, "message", text).bitcast(POINTER)
    kind = builder.load(_runtime_field(builder, runtime, "type_error"))
    call_c(builder, "PyErr_SetString", _VOID, kind, constant)
    builder.ret(WORD(0))


def _new_struct(builder: Any, kind: Any) -> Any:
    words = ir.ArrayType(WORD, ctypes.sizeof(kind) // 8)
    return builder.bitcast(cgutils.alloca_once(builder, words, zfill=True), POINTER)


def _read(builder: Any, call: Call, runtime: Any, kind: Any, value: Any) -> Any:
    out = _new_struct(builder, kind if kind in _STRUCT_READERS else ctypes.c_int64)
    reader = (_STRUCT_READERS | _WORD_READERS).get(kind, cpython.read_address)
    with builder.if_then(builder.not_(call(builder, reader, runtime, value, out)), likely=False):
        builder.ret(WORD(0))
    if kind in _STRUCT_READERS:
        return out
    stored = {int: WORD, bool: WORD, float: _DOUBLE}.get(kind, POINTER)
    word = builder.load(element(builder, out, WORD(0), stored))
    return builder.trunc(word, BIT) if kind is bool else word


def _runtime_field(builder: Any, runtime: Any, name: str) -> Any:
    return element(builder, runtime, WORD(getattr(cpython.Runtime, name).offset), WORD)


def _swap_spare_room(builder: Any, runtime: Any, room: Any) -> Any:
    return builder.atomic_rmw(
        "xchg", _runtime_field(builder, runtime, "spare_room"), room, "acq_rel"
    )


def _take_room(builder: Any, runtime: Any) -> Any:
    """One room is kept between calls. Calls that overlap allocate their own."""
    place = cgutils.alloca_once_value(builder, _swap_spare_room(builder, runtime, WORD(0)))
    with builder.if_then(cgutils.is_null(builder, builder.load(place)), likely=False):
        builder.store(call_c(builder, "PyMem_RawMalloc", WORD, WORD(8 * ROOM)), place)
        with builder.if_then(cgutils.is_null(builder, builder.load(place))):
            builder.ret(call_c(builder, "PyErr_NoMemory", WORD))
    return builder.load(place)


def _return_room(builder: Any, runtime: Any, room: Any) -> None:
    other = _swap_spare_room(builder, runtime, room)
    with builder.if_then(cgutils.is_not_null(builder, other), likely=False):
        call_c(builder, "PyMem_RawFree", _VOID, other)


def _to_object(builder: Any, runtime: Any, kind: Any, result: Any) -> Any:
    if kind is None:
        none = builder.load(_runtime_field(builder, runtime, "none"))
        call_c(builder, "Py_IncRef", _VOID, none)
        return none
    maker = {int: "PyLong_FromLongLong", bool: "PyBool_FromLong", float: "PyFloat_FromDouble"}[kind]
    return call_c(builder, maker, WORD, builder.zext(result, WORD) if kind is bool else result)
