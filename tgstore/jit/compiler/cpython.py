# mypy: disable-error-code="empty-body"
"""Between Python's objects and a compiled entry's words. It runs with the GIL, and only compiled.

An object is its address here. Beside C functions it relies on a few layouts that the headers of
CPython and NumPy publish. `probe` holds it to `objects`, which does the same in Python.
"""

import ctypes
from datetime import datetime, timedelta
from functools import cache
from typing import Any, TypeVar

import numpy as np

from tgstore.jit.dialect.decorators import external, inline, jit
from tgstore.jit.dialect.intrinsics import as_bytes, words_at
from tgstore.jit.dialect.objects import (
    ABSENT,
    DATETIME,
    FLOAT,
    INTEGER,
    NAIVE,
    OPEN,
    OTHER,
    TEXT,
    TICKS,
    UNITS,
    ZONED,
    Answer,
    Pair,
    Value,
)
from tgstore.jit.dialect.structs import Bytes, Words, struct, words_on_stack

T = TypeVar("T")

_FIELDS = object.__basicsize__ // 8  # the word at which an object's own fields begin
_TYPE = _FIELDS - 1
_LOW_HALF = 2**32 - 1  # all that a C `int` sets of a word
_INT64, _OBJECT, _UNITS = np.dtype(np.int64).num, np.dtype(object).num, len(UNITS)
_ABI_VERSION, _NEW_ARRAY = 0, 93  # in NumPy's table of C functions

_new_words = words_on_stack(16)  # enough for a Py_buffer


@struct
class Runtime:
    """What differs from process to process. Compiled code finds it by the name RUNTIME."""

    spare_room: int  # an `Answer`'s room that no call is using, or 0
    none: int
    utcoffset: int  # the names of three methods
    to_datetime64: int
    run: int
    int_type: int
    int64_type: int
    int32_type: int
    float_type: int
    float64_type: int
    str_type: int
    numpy_str_type: int
    datetime_type: int
    datetime64_type: int
    tuple_type: int
    array_type: int
    timedelta_type: int
    decode_error: int
    attribute_error: int
    type_error: int


RUNTIME = "tgstore.runtime"
_NAMES = "utcoffset", "to_datetime64", "run"
_TYPES = int, np.int64, np.int32, float, np.float64, str, np.str_, datetime, np.datetime64
_MORE_TYPES = tuple, np.ndarray, timedelta, UnicodeDecodeError, AttributeError, TypeError


def keep_for_good(value: T) -> T:
    """For what compiled code points at: it may be called while Python clears its modules."""
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(value))
    return value


@cache
def symbols() -> dict[str, int]:
    """Those that the process does not export."""
    known = keep_for_good((None, *_NAMES, *_TYPES, *_MORE_TYPES))
    runtime: Any = keep_for_good(Runtime(0, *map(id, known)))
    # The linker needs some address, even for a wrapper that will never be called.
    return {RUNTIME: ctypes.addressof(runtime), "PyArray_New": _array_maker() or id(None)}


def _array_maker() -> int:
    """The address of `PyArray_New`, or 0 if NumPy's table is not that of its second ABI."""
    try:
        from numpy._core._multiarray_umath import _ARRAY_API  # type: ignore[attr-defined]
    except ImportError:
        return 0
    prototype = ctypes.PYFUNCTYPE(
        ctypes.POINTER(ctypes.c_size_t), ctypes.py_object, ctypes.c_char_p
    )
    table = prototype(("PyCapsule_GetPointer", ctypes.pythonapi))(_ARRAY_API, None)
    version = ctypes.PYFUNCTYPE(ctypes.c_uint)(table[_ABI_VERSION])()
    return table[_NEW_ARRAY] if version >> 24 == 2 else 0


def is_safe_to_try() -> bool:
    """Whether the pointers that it follows are where it looks. A wrong one would be a crash."""
    array = np.empty(1, np.int64)
    words = ctypes.cast(id(array), ctypes.POINTER(ctypes.c_size_t))
    expected = id(np.ndarray), array.ctypes.data
    return (words[_TYPE], words[_FIELDS]) == expected and _array_maker() != 0


# fmt: off
@external
def Py_DecRef(value: int) -> None: ...
@external
def PyErr_Clear() -> None: ...
@external
def PyErr_Occurred() -> int: ...
@external
def PyErr_ExceptionMatches(kind: int) -> int: ...
@external
def PyObject_IsTrue(value: int) -> int: ...
@external
def PyObject_VectorcallMethod(name: int, arguments: Words, count: int, names: int) -> int: ...
@external
def PyType_IsSubtype(kind: int, base: int) -> int: ...
@external
def PyObject_GetBuffer(value: int, view: Words, flags: int) -> int: ...
@external
def PyBuffer_Release(view: Words) -> None: ...
@external
def PyNumber_Long(value: int) -> int: ...
@external
def PyNumber_Float(value: int) -> int: ...
@external
def PyLong_AsSsize_t(value: int) -> int: ...
@external
def PyLong_FromLongLong(number: int) -> int: ...
@external
def PyUnicode_AsUTF8AndSize(value: int, size: Words) -> Bytes: ...
@external
def PyUnicode_DecodeUTF8(text: Bytes, size: int, errors: int) -> int: ...
@external
def PyTuple_New(size: int) -> int: ...
@external
def PyTuple_Size(items: int) -> int: ...
@external
def PyTuple_GetItem(items: int, index: int) -> int: ...
@external
def PyTuple_SetItem(items: int, index: int, item: int) -> None: ...
@external
def PyArray_New(
    kind: int, dimensions: int, shape: Words, dtype: int,
    strides: int, data: int, item_size: int, flags: int, base: int,
) -> int: ...
@external
def memcpy(target: Words, source: Words, size: int) -> None: ...
# fmt: on


# Each `read_` writes an argument's word, or fills in its struct, which begins as zeros. It gives
# False once it has set an exception.


@inline
def _read_exact_integer(value: int, out: Words) -> bool:
    out[0] = PyLong_AsSsize_t(value)
    return out[0] != -1 or not PyErr_Occurred()


@jit
def read_integer(runtime: Runtime, value: int, out: Words) -> bool:
    if words_at(value)[_TYPE] == runtime.int_type:
        return _read_exact_integer(value, out)
    integer = PyNumber_Long(value)
    fits = integer != 0 and _read_exact_integer(integer, out)
    Py_DecRef(integer)
    return fits


@jit
def read_truth(runtime: Runtime, value: int, out: Words) -> bool:
    out[0] = PyObject_IsTrue(value) & _LOW_HALF
    return out[0] <= 1


@jit
def read_float(runtime: Runtime, value: int, out: Words) -> bool:
    number = PyNumber_Float(value)
    if number:
        out[0] = words_at(number)[_FIELDS]
        Py_DecRef(number)
    return number != 0


@jit
def read_address(runtime: Runtime, value: int, out: Words) -> bool:
    view = _new_words()
    if PyObject_GetBuffer(value, view, 0) & _LOW_HALF:
        return False
    out[0] = view[0]
    PyBuffer_Release(view)  # the call's own arguments keep it alive
    return True


@inline
def _describe_ticks(fields: Words, out: Value) -> None:
    unit, count = fields[1] & _LOW_HALF, fields[1] >> 32
    if count == 1 and unit < _UNITS:
        out.kind, out.number = TICKS + unit, fields[0]


@inline
def _describe_datetime(runtime: Runtime, value: int, is_exact: bool, out: Value) -> bool:
    # Its fields are a hash, a flag for a zone, and ten bytes of date and time.
    fields, argument = as_bytes(words_at(value) + _FIELDS), _new_words()
    out.zone, out.data, argument[0] = ZONED if fields[8] else NAIVE, fields + 9, value
    if is_exact and out.zone == NAIVE:
        out.kind, out.number = DATETIME, 0
        return True
    name = runtime.utcoffset if is_exact else runtime.to_datetime64
    result = PyObject_VectorcallMethod(name, argument, 1, 0)
    if not result:
        if not PyErr_ExceptionMatches(runtime.attribute_error) & _LOW_HALF:
            return False
        PyErr_Clear()
        return True
    kind, own = words_at(result)[_TYPE], words_at(result) + _FIELDS
    if is_exact and kind == runtime.timedelta_type:
        # A hash, and then days, seconds and microseconds in halves of words.
        seconds = (own[1] << 32 >> 32) * 86_400 + (own[1] >> 32)
        out.kind, out.number = DATETIME, seconds * 1_000_000 + (own[2] & _LOW_HALF)
    if not is_exact and kind == runtime.datetime64_type:
        _describe_ticks(own, out)
    Py_DecRef(result)
    return True


@jit
def _describe(runtime: Runtime, value: int, out: Value) -> bool:
    kind, fields, word = words_at(value)[_TYPE], words_at(value) + _FIELDS, _new_words()
    out.kind, is_read = OPEN if value == runtime.none else OTHER, True
    if kind == runtime.int_type:
        is_read = _read_exact_integer(value, word)
        out.kind, out.number = INTEGER if is_read else OTHER, word[0]
    elif kind == runtime.int64_type:
        out.kind, out.number = INTEGER, fields[0]
    elif kind == runtime.int32_type:
        out.kind, out.number = INTEGER, fields[0] << 32 >> 32
    elif kind == runtime.str_type or kind == runtime.numpy_str_type:
        word[0] = -1
        out.data, is_read = PyUnicode_AsUTF8AndSize(value, word), word[0] >= 0
        out.kind, out.number = TEXT if is_read else OTHER, word[0]
    elif kind == runtime.datetime64_type:
        _describe_ticks(fields, out)
    elif kind == runtime.float_type or kind == runtime.float64_type:
        out.kind, out.number = FLOAT, fields[0]
    elif PyType_IsSubtype(kind, runtime.datetime_type) & _LOW_HALF:
        return _describe_datetime(runtime, value, kind == runtime.datetime_type, out)
    if not is_read:
        PyErr_Clear()  # too large, or not Unicode
    return True


@inline
def read_value(runtime: Runtime, value: int, out: Value) -> bool:
    return value == runtime.none or _describe(runtime, value, out)


@inline
def read_pair(runtime: Runtime, value: int, out: Pair) -> bool:
    if words_at(value)[_TYPE] == runtime.tuple_type and PyTuple_Size(value) == 2:
        first, second = PyTuple_GetItem(value, 0), PyTuple_GetItem(value, 1)
        return _describe(runtime, first, out.first) and _describe(runtime, second, out.second)
    out.first.kind = out.second.kind = ABSENT if value == runtime.none else OTHER
    return True


@inline
def _new_array(runtime: Runtime, answer: Answer, index: int) -> int:
    shape, is_text, size = _new_words(), index < answer.texts, answer.rows * max(answer.width, 1)
    shape[0], shape[1], dtype = answer.rows, answer.width, _OBJECT if is_text else _INT64
    array = PyArray_New(runtime.array_type, 1 + (answer.width > 0), shape, dtype, 0, 0, 0, 0, 0)
    if not (array and size):
        return array
    items, words = words_at(words_at(array)[_FIELDS]), answer.words + index * size
    if not is_text:
        memcpy(items, words, 8 * size)
        return array
    begin = words[-1] if index else 0
    for at in range(size):
        items[at] = PyUnicode_DecodeUTF8(answer.text + begin, words[at] - begin, 0)
        if not items[at]:
            Py_DecRef(array)  # NumPy has left the other items null
            return 0
        begin = words[at]
    return array


@jit
def result_of(runtime: Runtime, answer: Answer, number: int) -> int:
    """A new reference, or 0 with an exception set."""
    result = PyTuple_New(answer.arrays) if answer.arrays > 1 else 0
    for index in range(answer.arrays if result or answer.arrays == 1 else 0):
        array = _new_array(runtime, answer, index)
        if answer.arrays == 1 or not array:
            Py_DecRef(result)
            result = array
            break
        PyTuple_SetItem(result, index, array)
    if result or (answer.arrays and not PyErr_ExceptionMatches(runtime.decode_error) & _LOW_HALF):
        return result
    PyErr_Clear()
    return PyLong_FromLongLong(number)
