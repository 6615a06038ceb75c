# mypy: disable-error-code="empty-body"
"""Between Python's objects and a compiled entry's words. It runs with the GIL, and only compiled.

An object is its address here. Beside C functions it relies on a few layouts that the headers of
CPython and NumPy publish, and the tests hold it to `objects`, which does the same in Python.
"""

import ctypes
from datetime import UTC, datetime
from functools import cache

import numpy as np

from tgstore.jit.decorators import external, inline, jit
from tgstore.jit.intrinsics import as_bytes, words_at
from tgstore.jit.objects import (
    ABSENT,
    FLOAT,
    INTEGER,
    NAIVE_DATETIME,
    OTHER,
    TEXT,
    TICKS,
    UNITS,
    UTC_DATETIME,
    Answer,
    Pair,
    Value,
)
from tgstore.jit.structs import Bytes, Words, struct, words_on_stack

_FIELDS = object.__basicsize__ // 8  # the word at which an object's own fields begin
_TYPE = _FIELDS - 1
_LOW_HALF = 2**32 - 1  # all that a C `int` sets of a word
_INT64, _OBJECT, _UNITS = np.dtype(np.int64).num, np.dtype(object).num, len(UNITS)
_NEW_ARRAY = 93  # in NumPy's table of C functions

_new_words = words_on_stack(16)  # enough for a Py_buffer


@struct
class Runtime:
    """What differs from process to process. Compiled code finds it by the name RUNTIME."""

    spare_room: int  # an `Answer`'s room that no call is using, or 0
    none: int
    utc: int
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
    decode_error: int
    type_error: int


RUNTIME = "tgstore.runtime"
_NUMBERS = int, np.int64, np.int32, float, np.float64
_OTHERS = str, np.str_, datetime, np.datetime64, tuple, np.ndarray, UnicodeDecodeError, TypeError
_runtime = Runtime(0, *map(id, (None, UTC, *_NUMBERS, *_OTHERS)))


@cache
def symbols() -> dict[str, int]:
    """Those that the process does not export."""
    from numpy._core._multiarray_umath import _ARRAY_API  # type: ignore[attr-defined]

    prototype = ctypes.PYFUNCTYPE(
        ctypes.POINTER(ctypes.c_size_t), ctypes.py_object, ctypes.c_char_p
    )
    table = prototype(("PyCapsule_GetPointer", ctypes.pythonapi))(_ARRAY_API, None)
    return {RUNTIME: ctypes.addressof(_runtime), "PyArray_New": table[_NEW_ARRAY]}  # type: ignore[arg-type]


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
def PyObject_GetBuffer(value: int, view: Words, flags: int) -> int: ...
@external
def PyBuffer_Release(view: Words) -> None: ...
@external
def PyNumber_Long(value: int) -> int: ...
@external
def PyNumber_Float(value: int) -> int: ...
@external
def PyLong_AsLongLong(value: int) -> int: ...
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


# Each `read_` writes an argument's word or struct, and gives False once it has set an exception.


@inline
def _read_exact_integer(value: int, out: Words) -> bool:
    out[0] = PyLong_AsLongLong(value)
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


@jit
def _describe(runtime: Runtime, value: int, out: Value) -> None:
    kind, fields, word = words_at(value)[_TYPE], words_at(value) + _FIELDS, _new_words()
    out.kind = OTHER
    if kind == runtime.int_type or kind == runtime.int64_type or kind == runtime.int32_type:
        if _read_exact_integer(value, word):
            out.kind, out.number = INTEGER, word[0]
        else:
            PyErr_Clear()
    elif kind == runtime.str_type or kind == runtime.numpy_str_type:
        word[0] = -1
        out.data = PyUnicode_AsUTF8AndSize(value, word)
        if word[0] >= 0:
            out.kind, out.number = TEXT, word[0]
        else:
            PyErr_Clear()
    elif kind == runtime.datetime_type:
        # A hash, a flag, ten bytes of date and time, and only if the flag is set a zone.
        has_zone, out.data = as_bytes(fields)[8], as_bytes(fields) + 9
        if not has_zone or fields[3] == runtime.utc:
            out.kind = UTC_DATETIME if has_zone else NAIVE_DATETIME
    elif kind == runtime.datetime64_type:
        unit, count = fields[1] & _LOW_HALF, fields[1] >> 32
        if count == 1 and unit < _UNITS:
            out.kind, out.number = TICKS + unit, fields[0]
    elif kind == runtime.float_type or kind == runtime.float64_type:
        out.kind, out.number = FLOAT, fields[0]


@inline
def read_value(runtime: Runtime, value: int, out: Value) -> bool:
    out.kind = ABSENT
    if value != runtime.none:
        _describe(runtime, value, out)
    return True


@inline
def read_pair(runtime: Runtime, value: int, out: Pair) -> bool:
    out.first.kind = out.second.kind = ABSENT if value == runtime.none else OTHER
    if words_at(value)[_TYPE] == runtime.tuple_type and PyTuple_Size(value) == 2:
        _describe(runtime, PyTuple_GetItem(value, 0), out.first)
        _describe(runtime, PyTuple_GetItem(value, 1), out.second)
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
