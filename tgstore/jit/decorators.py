"""The decorators that mark kernels. They only take notes; `compiler` acts on them."""

import logging  # noqa: F401 (see `_compiling`)
import os
import threading
from collections.abc import Callable, Sequence
from typing import Any, Concatenate, Generic, Literal, ParamSpec, TypeVar

from tgstore.jit.fingerprint import fingerprint

F = TypeVar("F", bound=Callable[..., Any])
P = ParamSpec("P")
R = TypeVar("R")
Role = Literal["call", "inline", "intrinsic", "stack", "switch"]

subroutines: list[tuple[Callable[..., Any], Role]] = []
entries: list["Entry[..., Any]"] = []
compile_listeners: list[Callable[[], None]] = []
"""Called before an entry is compiled rather than loaded from the cache."""

# A fork waits for a running compiler, whose locks and half-done state the child could never use.
# It must wait before `logging` takes its own lock, which numba needs: hooks run newest first.
_compiling = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_compiling.acquire,
        after_in_parent=_compiling.release,
        after_in_child=_compiling.release,
    )


def jit(function: F) -> F:
    """A kernel that other kernels call."""
    subroutines.append((function, "call"))
    return function


def inline(function: F) -> F:
    """A small kernel that is copied into its callers."""
    subroutines.append((function, "inline"))
    return function


def intrinsic(function: F) -> F:
    """An operation whose code comes from the function of the same name in `lowering`."""
    subroutines.append((function, "intrinsic"))
    return function


def switch(kernels: Sequence[Callable[P, R]]) -> Callable[Concatenate[int, P], R]:
    """Make a kernel that calls `kernels[which]`, all of one signature, with its other arguments."""

    def chosen(which: int, /, *arguments: P.args, **named: P.kwargs) -> R:
        return kernels[which](*arguments, **named)

    chosen.__annotations__ = {"which": int, **kernels[0].__annotations__}
    chosen.cases = tuple(kernels)  # type: ignore[attr-defined]
    subroutines.append((chosen, "switch"))
    return chosen


class _OnFirstUse:
    """As `cached_property`, but without the lock that a fork can leave held in Python 3.11."""

    def __get__(self, entry: "Entry[P, R]", _: object = None) -> Callable[P, R]:
        with _compiling:
            from tgstore.jit.cache import load_or_compile

            compiled = vars(entry)["run"] = load_or_compile(entry)
        return compiled


class Entry(Generic[P, R]):
    """A kernel that Python calls, without the GIL.

    A pointer argument takes any contiguous buffer: an array, `bytes` or a struct. At run time
    nothing checks its dtype or its length.
    """

    def __init__(self, function: Callable[P, R]) -> None:
        self.function = function
        self.name = f"{function.__module__}.{function.__name__}"
        # Taken on import, so that it describes the code in memory and not a later edit.
        self.fingerprint = fingerprint(function.__module__)

    run = _OnFirstUse()
    """The native function; hot paths call it directly."""

    def __call__(self, *arguments: P.args, **named: P.kwargs) -> R:
        return self.run(*arguments, **named)


def entry(function: Callable[P, R]) -> Entry[P, R]:
    made = Entry(function)
    entries.append(made)
    return made
