"""The decorators that mark kernels. They only take notes; `compiler` acts on them."""

import logging  # noqa: F401 (see `_compiling`)
import os
import threading
from collections.abc import Callable
from typing import Any, Literal, TypeVar

from tgstore.jit.fingerprint import fingerprint

F = TypeVar("F", bound=Callable[..., Any])
Role = Literal["call", "inline", "intrinsic", "stack"]

subroutines: list[tuple[Callable[..., Any], Role]] = []
entries: list["Entry"] = []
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


class _OnFirstUse:
    """As `cached_property`, but without the lock that a fork can leave held in Python 3.11."""

    def __get__(self, entry: "Entry", _: object = None) -> Callable[..., Any]:
        with _compiling:
            from tgstore.jit.cache import load_or_compile

            compiled = vars(entry)["compiled"] = load_or_compile(entry)
        return compiled


class Entry:
    """A kernel that Python calls, without the GIL.

    A pointer argument takes any contiguous buffer: an array, `bytes` or a struct. Nothing checks
    its dtype or its length.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self.name = f"{function.__module__}.{function.__name__}"
        # Taken on import, so that it describes the code in memory and not a later edit.
        self.fingerprint = fingerprint(function.__module__)

    compiled = _OnFirstUse()
    """The native function; hot paths call it directly."""

    def __call__(self, *arguments: Any) -> Any:
        return self.compiled(*arguments)


def entry(function: Callable[..., Any]) -> Entry:
    entries.append(Entry(function))
    return entries[-1]
