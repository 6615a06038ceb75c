"""From an entry's object code to a function that Python and other entries can call."""

import ctypes
from collections.abc import Callable
from typing import Any, NamedTuple

from llvmlite import binding
from numba.core import config

from tgstore.jit.compiler import cpython, guarding
from tgstore.jit.dialect.decorators import Entry
from tgstore.paging import states

_METH_FASTCALL = 0x80
_new_builtin = ctypes.PYFUNCTYPE(ctypes.py_object, *[ctypes.c_void_p] * 3)(
    ("PyCFunction_NewEx", ctypes.pythonapi)
)


class ObjectCode(NamedTuple):
    """It defines the entry's name and `wrapper_name` of that, and needs the names of `callees`."""

    code: bytes
    callees: tuple[str, ...]


class Linked(NamedTuple):
    address: int
    builtin: Callable[..., Any]


class _MethodDefinition(ctypes.Structure):
    _fields_ = (
        ("name", ctypes.c_char_p),
        ("function", ctypes.c_void_p),
        ("flags", ctypes.c_int),
        ("doc", ctypes.c_char_p),
    )


def wrapper_name(name: str) -> str:
    return f"{name}.wrapper"


def link(entry: Entry, code: bytes, callees: dict[str, int]) -> Linked:
    """The caller holds numba's compiler lock. The code is never unloaded."""
    name, table = entry.name, {guarding.TABLE: states.table.ctypes.data}
    for symbol, address in (cpython.symbols() | table | callees).items():
        binding.add_symbol(symbol, address)
    machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine(
        jit=True
    )
    engine = binding.create_mcjit_compiler(binding.parse_assembly(""), machine)
    if config.ENABLE_PROFILING:
        engine.enable_jit_events()
    engine.add_object_file(binding.ObjectFileRef.from_data(code))
    engine.finalize_object()
    wrapper = engine.get_function_address(wrapper_name(name))
    definition = _MethodDefinition(name.encode(), wrapper, _METH_FASTCALL, None)
    builtin = _new_builtin(ctypes.addressof(definition), id(entry.guarded), None)
    cpython.keep_for_good((engine, definition, vars(states).copy()))
    return Linked(engine.get_function_address(name), builtin)
