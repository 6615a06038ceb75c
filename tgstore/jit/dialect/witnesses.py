"""How a call tells whether it reads a paged file, and so must be guarded: by its pointers.

A kernel that makes pointers out of integers could be led anywhere, so it is guarded while any file
is paged. Two names of fields spare time:

    witness         A pointer that is paged just if any other in its struct is. Where those lead
                    into several files, each has a witness whose name begins so
    witness_of_all  The same for all that a kernel which is given the struct makes of integers,
                    unless it is 0
"""

import ctypes
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from tgstore.jit.dialect.decorators import Entry
from tgstore.jit.dialect.objects import Answer, Pair, Value
from tgstore.jit.dialect.structs import Bytes, Words
from tgstore.paging import states

MOST_NOTED = 1 << 13
"""A pass that scouts ends once it has missed so many pages."""

NO_FILE: Any = 1
"""A `witness_of_all` for addresses that never lead into a store."""

Place = tuple[int, int | None]
"""The number of an argument, and the offset of a pointer in it; None if it is the pointer."""


@cache
def witnesses(function: Callable[..., Any]) -> list[Place]:
    """The pointers among an entry's arguments."""
    return [
        (number, offset)
        for number, kind in enumerate(_given(function))
        for offset in ([None] if kind in (Words, Bytes) else _pointers(kind))
    ]


@cache
def witness_of_all(function: Callable[..., Any]) -> Place | None:
    for number, kind in enumerate(_given(function)):
        if "witness_of_all" in getattr(kind, "kinds", ()):
            return number, kind.witness_of_all.offset
    return None


@cache
def makes_pointers(function: Callable[..., Any]) -> bool:
    """Whether it calls `words_at` or `at_address`, by way of however many kernels."""
    found, waiting = {function}, [function]
    while waiting:
        callees = set(_callees(waiting.pop())) - found
        found |= callees
        waiting += callees
    return any(each.__name__ == "words_at" for each in found)


def state_of_call(function: Callable[..., Any], arguments: Sequence[Any]) -> int:
    """Those of GUARDED and REMOTE that hold for anything that an entry may read."""
    if not states.flags() or len(arguments) != len(_given(function)):
        return 0

    def address(number: int, offset: int | None) -> int:
        if offset is None:
            return np.frombuffer(arguments[number], np.uint8).__array_interface__["data"][0]
        return ctypes.c_int64.from_buffer_copy(arguments[number], offset).value

    state = 0
    for place in witnesses(function):
        state |= states.state_of(address(*place))
    if makes_pointers(function):
        witness = address(*own) if (own := witness_of_all(function)) else 0
        state |= states.state_of(witness) if witness else states.flags()
    return state & (states.GUARDED | states.REMOTE)


def _given(function: Callable[..., Any]) -> list[Any]:
    """The kinds of the arguments that Python passes."""
    *kinds, _ = function.__annotations__.values()
    return kinds[kinds[:1] == [Answer] :]


def _pointers(kind: Any) -> list[int]:
    if kind in (Pair, Value) or not hasattr(kind, "kinds"):
        return []
    if "witness" in kind.kinds:
        return [getattr(kind, name).offset for name in kind.kinds if name.startswith("witness")]
    return [
        getattr(kind, name).offset + offset
        for name, field in kind.kinds.items()
        for offset in ([0] if field in (Words, Bytes) else _pointers(field))
    ]


def _callees(function: Any) -> Iterator[Callable[..., Any]]:
    names = function.__code__.co_names
    values = [function.__globals__.get(name) for name in names]
    values += [cell.cell_contents for cell in function.__closure__ or ()]
    values += getattr(function, "cases", ())
    modules = [value for value in values if isinstance(value, ModuleType)]
    values += [vars(module).get(name) for module in modules for name in names]
    for value in values:
        if isinstance(value, Entry | FunctionType):
            yield value.function if isinstance(value, Entry) else value
