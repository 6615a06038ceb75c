"""Pointers and structs for the interpreter. They use the very addresses that compiled code does."""

import ctypes
import struct
import sys
import threading
from array import array
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from tgstore.jit.dialect.extents import Extent, extent_around, extent_of
from tgstore.jit.dialect.structs import Bytes, Words
from tgstore.jit.interpreter.arithmetic import KernelFault
from tgstore.jit.interpreter.scouting import Guard

_MEMORY = memoryview((ctypes.c_char * sys.maxsize).from_address(0)).cast("B")
_read_word, _write_word = struct.Struct("q").unpack_from, struct.Struct("q").pack_into


class Room:
    """What a pointer points into. Without an `extent`, nothing is checked."""

    def __init__(
        self, extent: Extent | None, journal: "array[int] | None", guard: Guard | None = None
    ) -> None:
        self.extent, self.journal, self.guard = extent, journal, guard
        self.stack: Any = None
        self.written: bytearray | None = None
        # The pointers that a kernel stored here, which keep their own rooms alive and known.
        self.pointers: dict[int, Any] = {}

    def check(self, address: int, size: int, storing: bool) -> None:
        assert self.extent is not None
        first, stop, readable_stop, writable = self.extent
        offset = address - first
        if offset < 0 or address + size > (stop if storing else readable_stop):
            raise KernelFault(
                f"a {'store' if storing else 'load'} of {size} bytes at offset {offset} "
                f"leaves a buffer of {stop - first} bytes"
            )
        if storing and not writable:
            raise KernelFault("a store into a read-only buffer")
        if self.written is not None:
            if storing:
                self.written[offset : offset + size] = b"\1" * size
            elif self.written.find(0, offset, offset + size) >= 0:
                raise KernelFault(f"a load of uninitialised stack at offset {offset}")

    def load_word(self, address: int) -> int:
        if self.extent:
            self.check(address, 8, False)
        if self.guard:
            return _read_word(self.guard.read(_MEMORY, address, 8))[0]
        return _read_word(_MEMORY, address)[0]

    def store_word(self, address: int, word: int) -> None:
        if self.extent:
            self.check(address, 8, True)
        if self.journal is not None:
            self.journal.extend((address, _read_word(_MEMORY, address)[0]))
        _write_word(_MEMORY, address, word)


class Call:
    """The memory of one call of an entry, and a journal of what the call overwrote.

    The journal holds single words and bytes, since other threads may own the ones beside them.
    """

    def __init__(self, checked: bool, undoable: bool, guard: Guard | None = None) -> None:
        self._checked, self._guard = checked, guard
        self._journal = array("q") if undoable else None
        self._anywhere = Room(None, self._journal, guard)
        self._arguments: list[Extent] = []
        self._buffers: list[np.ndarray] = []  # to keep them alive
        self._rooms: dict[int, Room] = {}

    def argument(self, kind: Any, buffer: Any) -> Any:
        data = np.frombuffer(buffer, np.uint8)  # refuses what compiled code refuses
        extent = extent_of(buffer if isinstance(buffer, np.ndarray) else data)
        self._arguments.append(extent)
        self._buffers.append(data)
        room = Room(extent, self._journal, self._guard) if self._checked else self._anywhere
        return pointer_class(kind)(extent.first, room)

    def room_at(self, address: int) -> Room:
        if not self._checked:
            return self._anywhere
        if address not in self._rooms:
            extent = extent_around(address, self._arguments)
            self._rooms[address] = Room(extent, self._journal, self._guard)
        return self._rooms[address]

    def forget(self) -> None:
        """What was written so far will not be undone."""
        if self._journal:
            del self._journal[:]

    def undo(self) -> None:
        journal = self._journal
        while journal:
            old, address = journal.pop(), journal.pop()
            if address < 0:  # a byte
                _MEMORY[~address] = old
            else:
                _write_word(_MEMORY, address, old)


class _Running(threading.local):
    call: Any = None


running = _Running()


def allocator(kind: Any, words: int, checked: bool) -> Callable[[], Any]:
    """What `on_stack` and `words_on_stack` make."""
    new_stack, new_pointer = ctypes.c_int64 * words, pointer_class(kind)

    def allocate() -> Any:
        room = Room(None, None)
        room.stack = new_stack()
        address = ctypes.addressof(room.stack)
        if checked:
            stop = address + 8 * words
            room.extent, room.written = Extent(address, stop, stop, True), bytearray(8 * words)
        return new_pointer(address, room)

    return allocate


class _Pointer:
    # Private, so that they leave every name free for a struct's fields.
    __slots__ = ("_address", "_room")

    def __init__(self, address: int, room: Room) -> None:
        self._address, self._room = address, room


class WordPointer(_Pointer):
    __slots__ = ()

    def __getitem__(self, index: int) -> int:
        return self._room.load_word(self._address + 8 * index)

    def __setitem__(self, index: int, value: int) -> None:
        self._room.store_word(self._address + 8 * index, value)

    def __add__(self, count: int) -> "WordPointer":
        return WordPointer(self._address + 8 * count, self._room)


class BytePointer(_Pointer):
    __slots__ = ()

    def __getitem__(self, index: int) -> int:
        if self._room.extent:
            self._room.check(self._address + index, 1, False)
        if self._room.guard:
            return self._room.guard.read(_MEMORY, self._address + index, 1)[0]
        return _MEMORY[self._address + index]

    def __setitem__(self, index: int, value: int) -> None:
        room, address = self._room, self._address + index
        if room.extent:
            room.check(address, 1, True)
        if room.journal is not None:
            room.journal.extend((~address, _MEMORY[address]))
        _MEMORY[address] = value & 255

    def __add__(self, count: int) -> "BytePointer":
        return BytePointer(self._address + count, self._room)

    def line(self, offset: int) -> bytes:
        """The 64 bytes from `offset` on."""
        address = self._address + offset
        if self._room.extent:
            self._room.check(address, 64, False)
        if self._room.guard:
            return bytes(self._room.guard.read(_MEMORY, address, 64))
        return _MEMORY[address : address + 64].tobytes()


@cache
def pointer_class(kind: Any) -> Any:
    """The interpreter's class for `Words`, `Bytes` or a struct."""
    if kind in (Words, Bytes):
        return WordPointer if kind is Words else BytePointer
    frozen = getattr(kind, "frozen", False)
    members: dict[str, Any] = {"__setattr__": _set_frozen} if frozen else {}
    for name, field_kind in kind.kinds.items():
        get, put = _accessors(field_kind, getattr(kind, name).offset)
        members[name] = _Constant(name, get) if frozen or put is None else property(get, put)
    return type(kind.__name__, (_Pointer,), members)


def _set_frozen(record: _Pointer, name: str, value: Any) -> None:
    if name not in _Pointer.__slots__:
        raise KernelFault(f"a store into {type(record).__name__}.{name}, which is frozen")
    object.__setattr__(record, name, value)


class _Constant:
    """A field that is read once, and then found in the instance."""

    def __init__(self, name: str, get: Callable[[_Pointer], Any]) -> None:
        self._name, self._get = name, get

    def __get__(self, record: _Pointer, _: object = None) -> Any:
        value = record.__dict__[self._name] = self._get(record)
        return value


def _accessors(kind: Any, offset: int) -> tuple[Any, Any]:
    """How to read a field, and how to write it; None for a struct that is held in place."""

    def get_word(record: _Pointer) -> int:
        return record._room.load_word(record._address + offset)

    def put_word(record: _Pointer, word: int) -> None:
        record._room.store_word(record._address + offset, word)

    if kind is int:
        return get_word, put_word
    new_pointer = pointer_class(kind)

    def get_pointer(record: _Pointer) -> _Pointer:
        address, stored = get_word(record), record._room.pointers.get(record._address + offset)
        if stored is not None and stored._address == address:
            return stored
        return new_pointer(address, running.call.room_at(address))

    def put_pointer(record: _Pointer, pointer: _Pointer) -> None:
        put_word(record, pointer._address)
        record._room.pointers[record._address + offset] = pointer

    if kind in (Words, Bytes):
        return get_pointer, put_pointer
    return lambda record: new_pointer(record._address + offset, record._room), None
