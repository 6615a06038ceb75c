"""Decides, call by call, whether an entry is interpreted or compiled.

Nothing tells beforehand how heavy a call is. So it is interpreted against the clock, and once that
has run out, what it wrote is undone and compiled code makes the same call from the start.
"""

import struct
import warnings
from collections import defaultdict
from collections.abc import Callable
from functools import cache, partial
from typing import Any

from tgstore.interrupts import uninterrupted
from tgstore.jit.compiler import cache_files
from tgstore.jit.compiler.headroom import load_numba_if_limited
from tgstore.jit.dialect import modes
from tgstore.jit.dialect.decorators import Entry, compiling
from tgstore.jit.dialect.witnesses import state_of_call
from tgstore.jit.interpreter import calls
from tgstore.jit.interpreter.arithmetic import KernelFault

# Seconds of interpreting, by all entries and threads together.
BEFORE_LOADING = 0.15  # numba, for an entry that is in the cache
BEFORE_COMPILING = 0.6
# After that an entry still has these of its own, so that a small question compiles nothing.
GRACE = 0.03
# About what a call loses on its way to the guarded entry, until the native wrapper leads it there.
_DETOUR = 2e-5

# Signs of a kernel that only numba understands. What a signal handler raises must get through.
_NOT_UNDERSTOOD = (
    KernelFault,
    ArithmeticError,
    AttributeError,
    LookupError,
    RecursionError,
    SyntaxError,
    TypeError,
    struct.error,
)

_spent: defaultdict[Entry, float] = defaultdict(float)
_numba_is_loaded = False
_seems_cached = cache(cache_files.seems_cached)


def call(entry: Entry, arguments: tuple[Any, ...]) -> Any:
    if modes.current == "automatic" and not _is_due(entry):
        if not entry.is_guarded and state_of_call(entry.function, arguments):
            _charge(entry, _DETOUR)
            return entry.guarded.run(*arguments)
        run = calls.prepare(entry.function, arguments, meter=partial(_charge, entry))
        try:
            return run()
        except (calls.OutOfTime, *_NOT_UNDERSTOOD):
            pass
    return settle(entry)(*arguments)


def settle(entry: Entry) -> Callable[..., Any]:
    """The entry's native function, which becomes its `run`; or, if compiling is off, its twin."""
    global _numba_is_loaded
    if modes.current in ("automatic", "compiled"):
        with compiling:
            load_numba_if_limited()
            from tgstore.jit.compiler.cache import is_disabled, load_or_compile

            if not is_disabled():
                address, native = load_or_compile(entry)
                if not _wrapper_is_sound():
                    native = calls.wrap_compiled(entry, address)
                vars(entry)["run"], _numba_is_loaded = native, True
                return native
            modes.current = "interpreted"
    checked = modes.current == "checked"
    return lambda *arguments: calls.prepare(entry.function, arguments, checked)()


@cache
def _wrapper_is_sound() -> bool:
    from tgstore.jit.compiler import cpython, probe
    from tgstore.jit.compiler.cache import load_or_compile

    if cpython.is_safe_to_try():
        address, native = load_or_compile(probe.echo)
        with uninterrupted():  # or what a signal handler raises would count as a difference
            if probe.agree(native, calls.wrap_compiled(probe.echo, address)):
                return True
    warnings.warn(
        "this Python or NumPy lays out its objects in a way that tgstore does not know. Answers "
        "are the same, but small queries are slower; a newer tgstore may mend that",
        RuntimeWarning,
        stacklevel=1,
    )
    return False


def _is_due(entry: Entry) -> bool:
    total = sum(_spent.copy().values())
    if (_numba_is_loaded or total >= BEFORE_LOADING) and _seems_cached(entry):
        return True
    return total >= BEFORE_COMPILING and _spent[entry] >= GRACE


def _charge(entry: Entry, seconds: float) -> bool:
    _spent[entry] += seconds
    return _is_due(entry)
