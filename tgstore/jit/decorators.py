"""The decorators that mark kernels. They only take notes; `compiler` acts on them."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, Literal, TypeVar

from tgstore.jit.fingerprint import fingerprint

F = TypeVar("F", bound=Callable[..., Any])
Role = Literal["call", "inline", "intrinsic", "stack"]

subroutines: list[tuple[Callable[..., Any], Role]] = []
entries: list["Entry"] = []
compile_listeners: list[Callable[[], None]] = []
"""Called before an entry is compiled rather than loaded from the cache."""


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

    @cached_property
    def compiled(self) -> Callable[..., Any]:
        """The native function; hot paths call it directly."""
        from tgstore.jit.cache import load_or_compile

        return load_or_compile(self)

    def __call__(self, *arguments: Any) -> Any:
        return self.compiled(*arguments)


def entry(function: Callable[..., Any]) -> Entry:
    entries.append(Entry(function))
    return entries[-1]
