"""The function through which Python calls a compiled entry.

numba's own takes a tuple, makes an integer of each integer, and can return an array only by way of
its runtime. This one takes its arguments in place (METH_FASTCALL), and makes an `Answer`'s arrays.
"""

import ctypes
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

from llvmlite import ir
from numba.core import cgutils

from tgstore.jit.compiler import cpython, guarding
from tgstore.jit.compiler.emitting import BIT, POINTER, VOID, WORD, call_c, element
from tgstore.jit.compiler.guard import AGAIN, FAILED, WIDEST_LOAD, Guard, end_pass
from tgstore.jit.dialect.decorators import Entry
from tgstore.jit.dialect.objects import ROOM, Answer, Pair, Value
from tgstore.jit.dialect.witnesses import makes_pointers, witness_of_all, witnesses
from tgstore.paging.states import CLOCK, FLAGS, GUARDED, REMOTE

Call = Callable[..., Any]
"""Emits a call: takes the builder, a kernel, and the kernel's arguments."""

_DOUBLE = ir.DoubleType()
_STRUCT_READERS = {Value: cpython.read_value, Pair: cpython.read_pair}
_WORD_READERS = {int: cpython.read_integer, bool: cpython.read_truth, float: cpython.read_float}


def add_wrapper(module: Any, name: str, kernel: Any, entry: Entry, call: Call) -> None:
    """`kernel` is the entry's function in `module`. The wrapper's `self` is the guarded entry."""
    *given, result_kind = entry.function.__annotations__.values()
    has_answer = given[:1] == [Answer]
    given = given[has_answer:]
    wrapper = ir.Function(module, ir.FunctionType(WORD, [WORD, WORD.as_pointer(), WORD]), name)
    _, objects, count = wrapper.args
    builder = ir.IRBuilder(wrapper.append_basic_block())
    runtime = ir.GlobalVariable(module, WORD, cpython.RUNTIME).bitcast(POINTER)
    with builder.if_then(builder.icmp_signed("!=", count, WORD(len(given))), likely=False):
        _raise_type_error(builder, runtime, f"{entry.name} takes {len(given)} arguments")
    values = [
        _read(builder, call, runtime, kind, builder.load(builder.gep(objects, [WORD(index)])))
        for index, kind in enumerate(given)
    ]
    state = partial(_state_of_call, builder, entry.function, values.copy())
    if not entry.is_guarded:
        _leave_paged_files_to_guarded(builder, runtime, state)
    room = _take_room(builder, runtime) if has_answer else None
    builder.branch(one_pass := builder.append_basic_block())
    builder.position_at_end(one_pass)
    if has_answer:
        values.insert(0, answer := _new_struct(builder, Answer))
        builder.store(room, element(builder, answer, WORD(Answer.room.offset), WORD))  # type: ignore[attr-defined]
    if entry.is_guarded:
        result, outcome = _guarded_pass(builder, kernel, values, state())
        with builder.if_then(builder.icmp_signed("==", outcome, WORD(AGAIN)), likely=False):
            builder.branch(one_pass)
        with builder.if_then(builder.icmp_signed("==", outcome, WORD(FAILED)), likely=False):
            if has_answer:
                _return_room(builder, runtime, room)
            builder.ret(WORD(0))
    else:
        thread = call_c(builder, "PyEval_SaveThread", WORD)
        result = builder.call(kernel, values)
        call_c(builder, "PyEval_RestoreThread", VOID, thread)
    if has_answer:
        result = call(builder, cpython.result_of, runtime, answer, result)
        _return_room(builder, runtime, room)
        builder.ret(result)
    else:
        builder.ret(_to_object(builder, runtime, result_kind, result))


def _state_of_call(builder: Any, function: Callable[..., Any], values: list[Any]) -> Any:
    """As `witnesses.state_of_call`, but with other bits beside the flags."""

    def address(number: int, offset: int | None) -> Any:
        if offset is None:
            return builder.ptrtoint(values[number], WORD)
        return builder.load(element(builder, values[number], WORD(offset), WORD))

    found = [guarding.state_of(builder, address(*place)) for place in witnesses(function)]
    if makes_pointers(function):
        witness = address(*own) if (own := witness_of_all(function)) else WORD(0)
        choices = guarding.state_of(builder, witness), guarding.table_word(builder, WORD(FLAGS))
        found.append(builder.select(cgutils.is_not_null(builder, witness), *choices))
    return reduce(builder.or_, found, WORD(0))


def _leave_paged_files_to_guarded(builder: Any, runtime: Any, state: Callable[[], Any]) -> None:
    guarded, objects, count = builder.function.args
    any_is_paged = cgutils.is_not_null(builder, guarding.table_word(builder, WORD(FLAGS)))
    with (
        builder.if_then(any_is_paged, likely=False),
        builder.if_then(cgutils.is_not_null(builder, builder.and_(state(), WORD(GUARDED)))),
    ):
        name = builder.load(_runtime_field(builder, runtime, "run"))
        run = call_c(builder, "PyObject_GetAttr", WORD, guarded, name)
        with builder.if_then(cgutils.is_null(builder, run), likely=False):
            builder.ret(WORD(0))
        result = call_c(builder, "PyObject_Vectorcall", WORD, run, objects, count, WORD(0))
        call_c(builder, "Py_DecRef", VOID, run)
        builder.ret(result)


def _guarded_pass(builder: Any, kernel: Any, values: list[Any], state: Any) -> tuple[Any, Any]:
    """The kernel's result, and whether it counts."""
    guard, patch = _new_struct(builder, Guard), _new_struct(builder, ctypes.c_char * WIDEST_LOAD)
    fields = {
        "table": builder.ptrtoint(guarding.table(builder), WORD),
        "now": guarding.table_word(builder, WORD(CLOCK)),
        "scouts": builder.and_(state, WORD(REMOTE)),
        "address": builder.ptrtoint(guard, WORD),
        "patch": builder.ptrtoint(patch, WORD),
        "thread": call_c(builder, "PyEval_SaveThread", WORD),
    }
    for name, value in fields.items():
        builder.store(value, guarding.field(builder, guard, name))
    result = builder.call(kernel, [guard, *values])
    call_c(builder, "PyEval_RestoreThread", VOID, fields["thread"])
    return result, call_c(builder, end_pass.name, WORD, guard)


def _raise_type_error(builder: Any, runtime: Any, message: str) -> None:
    text = cgutils.make_bytearray(message.encode() + b"\0")
    constant = cgutils.global_constant(builder.module, "message", text).bitcast(POINTER)
    kind = builder.load(_runtime_field(builder, runtime, "type_error"))
    call_c(builder, "PyErr_SetString", VOID, kind, constant)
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
        call_c(builder, "PyMem_RawFree", VOID, other)


def _to_object(builder: Any, runtime: Any, kind: Any, result: Any) -> Any:
    if kind is None:
        none = builder.load(_runtime_field(builder, runtime, "none"))
        call_c(builder, "Py_IncRef", VOID, none)
        return none
    maker = {int: "PyLong_FromLongLong", bool: "PyBool_FromLong", float: "PyFloat_FromDouble"}[kind]
    return call_c(builder, maker, WORD, builder.zext(result, WORD) if kind is bool else result)
