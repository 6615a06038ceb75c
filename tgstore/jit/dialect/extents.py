"""Which bytes belong to an array, and to an address that was taken from one. For the checks."""

import weakref
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.array_utils import byte_bounds

OVERREAD = 128
"""How far a kernel may read past a section, or any other part of a larger buffer."""


class Extent(NamedTuple):
    """Addresses. `[first, stop)` is the array itself."""

    first: int
    stop: int
    readable_stop: int
    writable: bool


_noted: dict[int, tuple[Any, set[Extent]]] = {}


def _owner(array: np.ndarray) -> np.ndarray:
    while isinstance(array.base, np.ndarray):
        array = array.base
    return array


def extent_of(array: np.ndarray) -> Extent:
    (first, stop), (_, limit) = byte_bounds(array), byte_bounds(_owner(array))
    return Extent(first, stop, max(min(stop + OVERREAD, limit), stop), array.flags.writeable)


def note(array: np.ndarray) -> None:
    """Remember `array` for as long as its memory lives."""
    owner, forget = _owner(array), _noted.pop
    key = id(owner)
    reference = weakref.ref(owner, lambda _: forget(key, None))
    _noted.setdefault(key, (reference, set()))[1].add(extent_of(array))


def extent_around(address: int, others: list[Extent]) -> Extent:
    """Empty for a stray address. Where one array ends and the next begins, it is the next."""
    # A collection may forget an array at any time, even within `dict.copy`, but not within `list`.
    known = [extent for _, extents in list(_noted.values()) for extent in extents.copy()]
    found = [extent for extent in known + others if extent.first <= address <= extent.stop]
    if not found:
        return Extent(address, address, address, False)
    found = [extent for extent in found if address < extent.stop] or found
    firsts, stops, readable_stops, writable = zip(*found, strict=True)
    return Extent(min(firsts), max(stops), max(readable_stops), any(writable))
