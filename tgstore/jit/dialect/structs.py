"""Pointers and structs, as Python and the type checker see them."""

import ctypes
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Protocol, TypeVar, dataclass_transform

import numpy as np

from tgstore.jit.dialect import extents, modes
from tgstore.jit.dialect.decorators import intrinsic, subroutines
from tgstore.paging.unread import Stored, Unread

T = TypeVar("T")


class Pointer:
    """`p[i]` reads or writes an element as an int64, and `p + k` moves on by `k` elements."""


if TYPE_CHECKING:
    # Protocols, so that the type checker lets Python pass an array where a kernel takes a pointer.
    class Words(Protocol):
        @property
        def dtype(self) -> np.dtype[np.int64]: ...
        def __getitem__(self, index: int, /) -> int: ...
        def __setitem__(self, index: int, value: int, /) -> None: ...
        def __add__(self, count: int, /) -> "Words": ...

    class Bytes(Protocol):
        @property
        def dtype(self) -> np.dtype[np.uint8 | np.bool_]: ...
        def __getitem__(self, index: int, /) -> int: ...
        def __setitem__(self, index: int, value: int, /) -> None: ...
        def __add__(self, count: int, /) -> "Bytes": ...

else:

    class Words(Pointer):
        """A pointer to int64 values."""

    class Bytes(Pointer):
        """A pointer to uint8 values."""


def address_of(array: Stored) -> Any:
    """The value for a pointer field of a struct. The caller keeps `array` alive."""
    if isinstance(array, Unread):
        array = array.raw
    if modes.current == "checked":
        extents.note(array)
    return array.__array_interface__["data"][0]


@dataclass_transform()
def struct(cls: type[T]) -> type[T]:
    """Turn a class of annotated fields into a ctypes structure that kernels take by reference.

    A field is an `int`, a pointer, or a struct held in place. If the class sets `frozen = True`,
    kernels never write to it, and may keep its fields in registers.
    """
    kinds = cls.__annotations__
    fields = [
        (name, kind if issubclass(kind, ctypes.Structure) else ctypes.c_int64)
        for name, kind in kinds.items()
    ]
    members = {k: v for k, v in vars(cls).items() if k not in ("__dict__", "__weakref__")}
    return type(cls.__name__, (ctypes.Structure,), {**members, "_fields_": fields, "kinds": kinds})


def chooser(kind: type[T]) -> Callable[[bool, T, T], T]:
    """Make the intrinsic `choose` for structs of one kind."""

    def choose(condition: bool, if_true: Any, if_false: Any) -> Any:
        raise TypeError("only kernels can call an intrinsic")

    choose.__annotations__ |= {"if_true": kind, "if_false": kind, "return": kind}
    return intrinsic(choose)


def at_address(kind: type[T]) -> Callable[[int], T]:
    """Make the intrinsic `words_at` for a struct."""

    def words_at(address: int) -> Any:
        raise TypeError("only kernels can call an intrinsic")

    words_at.__annotations__["return"] = kind
    subroutines.append((words_at, "cast"))
    return words_at


def on_stack(kind: type[T]) -> Callable[[], T]:
    """Make a function that gives a kernel an uninitialised struct on its stack."""
    return _allocator(kind, ctypes.sizeof(kind) // 8)  # type: ignore[arg-type]


def words_on_stack(count: int) -> Callable[[], Words]:
    """The same for `count` words."""
    return _allocator(Words, count)


def _allocator(kind: Any, words: int) -> Callable[[], Any]:
    def allocate() -> Any:
        raise TypeError("only kernels can allocate on the stack")

    allocate.__annotations__["return"] = kind
    allocate.words = words  # type: ignore[attr-defined]
    subroutines.append((allocate, "stack"))
    return allocate
