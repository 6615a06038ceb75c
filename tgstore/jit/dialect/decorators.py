"""The decorators that mark kernels. They only take notes; `tiers` acts on them."""

import logging  # noqa: F401 (see `compiling`)
import threading
from collections.abc import Callable, Container, Sequence
from functools import cache
from importlib import import_module
from typing import Any, Concatenate, Generic, Literal, ParamSpec, TypeVar

from tgstore.interrupts import hold_across_forks
from tgstore.jit.dialect.fingerprint import fingerprint

F = TypeVar("F", bound=Callable[..., Any])
P = ParamSpec("P")
R = TypeVar("R")
Role = Literal["call", "inline", "intrinsic", "cast", "stack", "switch", "external", "entry"]

subroutines: list[tuple[Callable[..., Any], Role]] = []
entries: list["Entry[..., Any]"] = []
compile_listeners: list[Callable[[], None]] = []
"""Called before an entry is compiled rather than loaded from the cache."""

# A fork waits for a running compiler, whose locks and half-done state the child could never use.
# It must wait before `logging` takes its own lock, which numba needs: hooks run newest first.
compiling, translating = threading.RLock(), threading.RLock()
hold_across_forks(translating)
hold_across_forks(compiling)


def jit(function: F) -> F:
    """A kernel that other kernels call."""
    subroutines.append((function, "call"))
    return function


def inline(function: F) -> F:
    """A small kernel that is copied into its callers."""
    subroutines.append((function, "inline"))
    return function


def intrinsic(function: F) -> F:
    """An operation whose code comes from the functions of its name in `lowering` and `twins`."""
    subroutines.append((function, "intrinsic"))
    return function


def external(function: F) -> F:
    """The C function of this name, for `cpython`. Each argument and the result is a whole word."""
    subroutines.append((function, "external"))
    return function


def switch(kernels: Sequence[Callable[P, R]]) -> Callable[Concatenate[int, P], R]:
    """Make a kernel that calls `kernels[which]`, all of one signature, with its other arguments."""

    def chosen(which: int, /, *arguments: P.args, **named: P.kwargs) -> R:
        return kernels[which](*arguments, **named)

    chosen.__annotations__ = {"which": int, **kernels[0].__annotations__}
    chosen.cases = tuple(kernels)  # type: ignore[attr-defined]
    subroutines.append((chosen, "switch"))
    return chosen


@cache
def _tiers() -> Any:
    # By name, which keeps the interpreter out of the fingerprint of compiled code.
    with translating:
        return import_module("tgstore.jit.tiers")


class _UntilCompiled:
    """Gives way to the native function, once that is put in the instance."""

    def __get__(self, entry: "Entry[P, R]", _: object = None) -> Callable[P, R]:
        return entry._start


class Entry(Generic[P, R]):
    """A kernel that Python calls: interpreted at first, then compiled and without the GIL.

    A pointer argument takes any contiguous buffer: an array, `bytes` or a struct. At run time
    nothing checks its dtype or its length.

    Kernels may call it too, and share one compiled copy; of a `@jit`, each entry has its own.

    A call that reads a paged file goes on to `guarded`, which is the same source compiled with a
    test before each load. So an ordinary file pays for no test.
    """

    def __init__(self, function: Callable[P, R], is_guarded: bool = False) -> None:
        self.function, self.is_guarded = function, is_guarded
        self.name = f"{function.__module__}.{function.__name__}{'_guarded' * is_guarded}"
        self.guarded: Entry[P, R] = self if is_guarded else Entry(function, is_guarded=True)
        # Taken on import, so that it describes the code in memory and not a later edit.
        self.fingerprint = fingerprint(function.__module__)

    run = _UntilCompiled()
    """Hot paths call this directly. Once the entry is compiled, it is the native function."""

    def _start(self, *arguments: Any, **named: Any) -> R:
        # A caller may have kept this since before the entry was compiled.
        if native := vars(self).get("run"):
            return native(*arguments, **named)
        return _tiers().call(self, arguments, **named)

    def compile(self) -> None:
        """Compile it now, or load it from the cache."""
        _tiers().settle(self)

    def __call__(self, *arguments: P.args, **named: P.kwargs) -> R:
        return self.run(*arguments, **named)


def entries_named(names: Container[str]) -> list[Entry[..., Any]]:
    return [each for plain in entries[:] for each in (plain, plain.guarded) if each.name in names]


def entry(function: Callable[P, R]) -> Entry[P, R]:
    made = Entry(function)
    entries.append(made)
    return made


def shortcut(function: Callable[..., int]) -> Entry[..., Any]:
    """An entry that fills in an `Answer`, its first argument, which Python does not pass."""
    return entry(function)
