"""Runs a kernel's source in Python, without numba.

With `checked`, a kernel raises KernelFault for a load or store outside its buffer, a load of stack
that it has not written, an overflow, or a shift by more than the word.
"""

import builtins
import ctypes
import itertools
import threading
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from time import thread_time
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from tgstore.jit.dialect.decorators import Entry, subroutines, translating
from tgstore.jit.dialect.objects import (
    ROOM,
    Answer,
    Pair,
    Value,
    describe,
    describe_pair,
    result_of,
)
from tgstore.jit.dialect.structs import Bytes, Words
from tgstore.jit.dialect.witnesses import state_of_call
from tgstore.jit.interpreter import twins
from tgstore.jit.interpreter.arithmetic import (
    CHECKED_OPERATORS,
    GREATEST,
    LEAST,
    OPERATORS,
    fitting,
)
from tgstore.jit.interpreter.memory import Call, allocator, pointer_class, running
from tgstore.jit.interpreter.rewriting import rewrite
from tgstore.jit.interpreter.scouting import EnoughMissed, Guard
from tgstore.paging.states import REMOTE

Function = Callable[..., Any]
Meter = Callable[[float], bool]
"""Is told now and then how many more seconds a call has taken, and answers whether to stop."""

lines_run: defaultdict[Function, set[int]] = defaultdict(set)
"""Of each kernel, while checked."""

_TURNS_BETWEEN_READINGS = 251  # a prime, so that threads in step do not hide each other
_turns = itertools.cycle(range(_TURNS_BETWEEN_READINGS))
_twins: dict[tuple[Function, bool], Function] = {}


class OutOfTime(Exception):
    """The meter stopped a call."""


class _Clock(threading.local):
    """A thread's processor time: waiting for the disk or for other threads is no waste."""

    meter: Meter | None = None
    read_at = 0.0

    def read(self) -> bool:
        if self.meter is None:
            return False
        before, self.read_at = self.read_at, thread_time()
        return self.meter(self.read_at - before)


_clock = _Clock()


def prepare(
    function: Function,
    arguments: Sequence[Any],
    checked: bool = False,
    meter: Meter | None = None,
    body: Function | None = None,
) -> Callable[[], Any]:
    """Take the arguments as compiled code does, with its errors; return what runs the call.

    With a `meter`, a call that ends in any exception leaves memory as it was. A `body` runs in
    place of the function's source, unless the call reads a paged file.
    """
    *kinds, _ = function.__annotations__.values()
    has_answer = kinds[:1] == [Answer]
    kinds = kinds[has_answer:]
    if len(arguments) != len(kinds):
        raise TypeError(f"{function.__name__} takes {len(kinds)} arguments, not {len(arguments)}")
    state = state_of_call(function, arguments)
    guard = Guard(scouts=bool(state & REMOTE)) if state else None
    call = Call(checked, undoable=meter is not None or bool(state & REMOTE), guard=guard)
    values = [_argument(call, kind, value) for kind, value in zip(kinds, arguments, strict=True)]
    if has_answer:
        values.insert(0, answer := call.argument(Answer, Answer()))  # type: ignore[call-arg]
        answer.room = call.argument(Words, np.empty(ROOM, np.int64))

    call.forget()

    def run() -> Any:
        outer = running.call, _clock.meter  # a signal handler may query, too
        try:
            running.call, _clock.meter, _clock.read_at = call, meter, thread_time()
            if guard:
                result = _in_passes(partial(_twin(function, checked), *values), call, guard)
            else:
                result = (body or _twin(function, checked))(*values)
            _clock.read()
            return result_of(values[0], result) if has_answer else result
        except BaseException:
            call.undo()
            raise
        finally:
            running.call, _clock.meter = outer

    return run


def _in_passes(kernel: Callable[[], Any], call: Call, guard: Guard) -> Any:
    while True:
        with suppress(EnoughMissed):
            result = kernel()
        if not guard.has_missed:
            return result
        call.undo()
        _clock.read()
        guard.load_noted()
        _clock.read_at = thread_time()  # compiled code would fetch no faster


def wrap_compiled(entry: Entry, address: int) -> Function:
    """The native wrapper's twin, around the entry's compiled code. It assumes no layouts."""
    function = entry.function
    if entry.is_guarded:  # which needs the native wrapper
        return lambda *arguments: prepare(function, arguments)()
    *kinds, result_kind = function.__annotations__.values()
    scalars = {int: ctypes.c_int64, bool: ctypes.c_uint8, float: ctypes.c_double, None: None}
    signature: list[Any] = [scalars.get(kind, ctypes.c_void_p) for kind in (result_kind, *kinds)]
    kernel = ctypes.CFUNCTYPE(*signature)(address)

    def body(*values: Any) -> Any:
        result = kernel(*(getattr(value, "_address", value) for value in values))
        return bool(result & 1) if result_kind is bool else result  # the other bits are undefined

    return lambda *arguments: prepare(function, arguments, body=body)()


def _argument(call: Call, kind: Any, value: Any) -> Any:
    if kind in (Value, Pair):
        record = call.argument(kind, kind())
        parts = [record] if kind is Value else [record.first, record.second]
        described = [describe(value)] if kind is Value else describe_pair(value)
        for part, fields in zip(parts, described, strict=True):
            part.kind, part.number, part.zone = fields[:3]
            part.data = call.argument(Bytes, fields.data)
        return record
    if kind not in (int, bool, float):
        return call.argument(kind, value)
    value = kind(value)
    if kind is int and not LEAST <= value <= GREATEST:
        raise OverflowError("int too big to convert")
    return value


def _turn() -> None:
    """Begins each turn of each loop."""
    if not next(_turns) and _clock.read():
        raise OutOfTime


def _twin(function: Function, checked: bool) -> Function:
    if (function, checked) not in _twins:
        began = thread_time()
        with translating:
            _twins[function, checked] = _translate(function, checked)
        _clock.read_at += thread_time() - began  # done once, so no sign of heavy work
    return _twins[function, checked]


def _translate(function: Any, checked: bool) -> Function:
    role = dict(subroutines).get(function)
    if role == "intrinsic":
        return getattr(twins, function.__name__)
    if role == "cast":
        new_pointer = pointer_class(function.__annotations__["return"])
        return lambda address: new_pointer(address, running.call.room_at(address))
    if role == "stack":
        return allocator(function.__annotations__["return"], function.words, checked)
    if role == "switch":
        cases = function.cases
        return lambda which, *arguments: (
            _twin(cases[which], checked)(*arguments) if 0 <= which < len(cases) else 0
        )
    operators = CHECKED_OPERATORS if checked else OPERATORS
    helpers = operators | {"int": int, "bool": bool, "float": float, "turn": _turn}
    if checked:
        helpers["line"] = lines_run[function].add
    names = _Names(function, checked)
    names.update({f"<{name}>": helper for name, helper in helpers.items()})
    return FunctionType(rewrite(function, operators, traced=checked), names)


class _Names(dict[str, Any]):
    """A kernel's globals. Each is looked up on first use, so only code that runs is rewritten."""

    def __init__(self, function: Any, checked: bool) -> None:
        super().__init__(__builtins__=builtins, __name__=function.__module__)
        cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
        closure = {name: cell.cell_contents for name, cell in cells}
        self._scopes, self._checked = (closure, function.__globals__, vars(builtins)), checked

    def __missing__(self, name: str) -> Any:
        for scope in self._scopes:
            if name in scope:
                value = self[name] = _as_kernels_see(scope[name], self._checked)
                return value
        raise KeyError(name)


class _Module:
    def __init__(self, module: ModuleType, checked: bool) -> None:
        self.__module, self.__checked = module, checked

    def __getattr__(self, name: str) -> Any:
        value = vars(self)[name] = _as_kernels_see(getattr(self.__module, name), self.__checked)
        return value


def _as_kernels_see(value: Any, checked: bool) -> Any:
    if isinstance(value, Entry):
        value = value.function
    if isinstance(value, FunctionType):
        return _twin(value, checked)
    if isinstance(value, ModuleType):
        return _Module(value, checked)
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if type(value) is tuple:
        return tuple(_as_kernels_see(item, checked) for item in value)
    if checked and value in (abs, int):
        return lambda number: fitting(value(number))
    return fitting(value)
