"""An entry's native code: from memory, from the cache's files, or from the compiler."""

import pickle

import llvmlite
import numba
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

from tgstore.interrupts import uninterrupted
from tgstore.jit.compiler import cache_files
from tgstore.jit.compiler.headroom import require_room_to_compile
from tgstore.jit.compiler.linking import Linked, ObjectCode, link
from tgstore.jit.dialect.decorators import Entry, compile_listeners, entries_named

# Those of numba's settings that change the code. Not every version has them all.
_SETTINGS = (
    "OPT",
    "LOOP_VECTORIZE",
    "SLP_VECTORIZE",
    "ENABLE_AVX",
    "DISABLE_INTEL_SVML",
    "USE_LLVM_LEGACY_PASS_MANAGER",
    "USE_LEGACY_TYPE_SYSTEM",
    "BOUNDSCHECK",
    "DEBUGINFO_DEFAULT",
    "EXTEND_VARIABLE_LIFETIMES",
    "ENABLE_PROFILING",
    "DEBUG_JIT",
    "DEBUG_NRT",
)
_loaded: dict[Entry, Linked] = {}


def is_disabled() -> bool:
    """The environment is not the only way to turn numba off."""
    return bool(numba.config.DISABLE_JIT)


def load_or_compile(entry: Entry) -> Linked:
    """The caller holds `compiling`. An interrupt takes effect between one entry and the next."""
    if entry not in _loaded:
        with uninterrupted(), global_compiler_lock:
            name = _file_name(entry)
            code, callees = _load(name) or _compile(entry, name)
        addresses = {other.name: load_or_compile(other).address for other in entries_named(callees)}
        with uninterrupted(), global_compiler_lock:
            _loaded[entry] = link(entry, code, addresses)
    return _loaded[entry]


def _file_name(entry: Entry) -> str:
    machine = cpu_target.target_context.codegen().magic_tuple()
    settings = [getattr(numba.config, name, None) for name in _SETTINGS]
    versions = numba.__version__, llvmlite.__version__
    return cache_files.file_name(entry, (machine, settings, versions))


def _load(name: str) -> ObjectCode | None:
    payload = cache_files.read(name)
    return ObjectCode(*pickle.loads(payload)) if payload else None


def _compile(entry: Entry, name: str) -> ObjectCode:
    require_room_to_compile()
    from tgstore.jit.compiler.pipeline import compile_entry

    for listener in compile_listeners:
        listener()
    result = compile_entry(entry)
    cache_files.write(name, pickle.dumps(tuple(result)))
    return result
