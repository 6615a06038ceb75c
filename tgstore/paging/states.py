"""Which pages of this process's memory may be read yet.

A file is *paged* if each of its pages must be fetched, or checked, before it is first read. A table
holds a *state* for each 4 KiB of addresses, so one test serves any memory and any number of files.
A state is 0 for ordinary memory, and otherwise a sum:

    GUARDED   Kernels that are given this page must test the state of all that they read
    REMOTE    They should look ahead for absent pages, since each costs a request
    A time    A multiple of TICK: the *clock* when the page was fetched, or NEVER until it is ready

A kernel may read a page whose state is at most the clock as it stood when the kernel began. So a
page that another thread fetches meanwhile does not change what the kernel sees.
"""

import threading
import weakref
from collections.abc import Iterable
from functools import reduce
from operator import or_
from typing import Protocol

import numpy as np
from numpy.lib.array_utils import byte_bounds

from tgstore.interrupts import hold_across_forks

PAGE_BITS = 12
LEAF_BITS = DIRECTORY_BITS = 18
REMOTE, GUARDED, TICK, NEVER = 1, 2, 4, 2**31 - 4

_LEAF = 1 << LEAF_BITS
DIRECTORY = _LEAF // 2
CLOCK = DIRECTORY + (1 << DIRECTORY_BITS)
FLAGS, LOADER = CLOCK + 1, CLOCK + 2
table = np.zeros(LOADER + 1, np.int64)
"""Compiled code reads this. A *leaf* has the int32 states of 1 GiB. First comes a leaf of zeros;
then for each GiB the offset of its leaf from here; the clock; `flags`; and the address of
`load_noted`."""


class Owner(Protocol):
    def load(self, pages: np.ndarray) -> None:
        """Make these pages ready, or raise. They rise, and count from the start of the file."""


_leaves: dict[int, np.ndarray] = {}
_owners: dict[range, "weakref.ref[Owner]"] = {}
_flags: dict[range, int] = {}
lock = threading.RLock()
"""Held while states change."""
hold_across_forks(lock)


def clock() -> int:
    return table.item(CLOCK)


def flags() -> int:
    """Those of GUARDED and REMOTE that hold for any page. In most programs, none."""
    return table.item(FLAGS)


def state_of(address: int) -> int:
    page = address >> PAGE_BITS
    leaf = _leaves.get(page >> LEAF_BITS)
    return 0 if leaf is None else leaf.item(page & _LEAF - 1)


def register(owner: Owner, pages: range, is_remote: bool) -> None:
    """None of the pages is ready. The caller must `release` them before they are unmapped."""
    with lock:
        _owners[pages], _flags[pages] = weakref.ref(owner), GUARDED + is_remote
        table[FLAGS] |= GUARDED + is_remote
        for states in _states(pages):
            states.fill(NEVER + GUARDED + is_remote)


def release(pages: range) -> None:
    """They are ordinary memory again. A finaliser calls this, so it waits for no lock."""
    for states in _states(pages):
        states.fill(0)
    _owners.pop(pages, None)
    _drop_flags(pages)


def admit(pages: range, is_remote: bool) -> None:
    """They are ready."""
    with lock:
        state = clock() + TICK if is_remote else GUARDED
        for states in _states(pages):
            np.minimum(states, state, out=states)
        table[CLOCK] = max(clock(), state)


def stop_guarding(pages: range) -> None:
    """All are ready. They keep their times, for the kernels that are running."""
    with lock:
        for states in _states(pages):
            states &= -TICK
        _drop_flags(pages)


def _drop_flags(pages: range) -> None:
    _flags.pop(pages, None)
    if lock.acquire(blocking=False):  # a flag too many costs only time
        try:
            table[FLAGS] = reduce(or_, list(_flags.values()), 0)
        finally:
            lock.release()


def need(array: np.ndarray) -> None:
    """Make a view of a file ready for Python to read."""
    first, stop = byte_bounds(array)
    pages = range(first >> PAGE_BITS, (stop - 1 >> PAGE_BITS) + 1)
    is_guarded = array.size and state_of(first) & GUARDED
    if is_guarded and any(states.max() >= NEVER for states in _states(pages)):
        load(np.arange(pages.start, pages.stop))


def need_ranges(array: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> None:
    """The same for ranges within a paged file, all in one round."""
    address, has_bytes = array.__array_interface__["data"][0], starts < stops
    if has_bytes.any():
        firsts = (address + starts[has_bytes]) >> PAGE_BITS
        lasts = (address + stops[has_bytes] - 1) >> PAGE_BITS
        is_long = lasts - firsts > 1
        between = map(np.arange, firsts[is_long], lasts[is_long])
        load(np.unique(np.concatenate([firsts, lasts, *between])))


def load(pages: np.ndarray) -> None:
    """Make pages ready, of whichever files they are. Each is an address over 4 KiB; they rise."""
    least, greatest = pages.item(0), pages.item(-1)
    for own in list(_owners):  # a collection may close a file meanwhile, even within `dict.copy`
        reference = _owners.get(own)
        if own.start <= greatest and least < own.stop and reference and (owner := reference()):
            first, stop = pages.searchsorted((own.start, own.stop)).tolist()
            owner.load(pages[first:stop] - own.start)


def load_noted(pages: bytes) -> None:
    load(np.sort(np.frombuffer(pages, np.int64)))


def _states(pages: range) -> Iterable[np.ndarray]:
    for number in range(pages.start >> LEAF_BITS, ((pages.stop - 1) >> LEAF_BITS) + 1):
        if number not in _leaves:
            _leaves[number] = np.zeros(_LEAF + 1, np.int32)  # kernels load two states at once
            table[DIRECTORY + number] = _leaves[number].ctypes.data - table.ctypes.data
        first = number << LEAF_BITS
        yield _leaves[number][max(pages.start - first, 0) : min(pages.stop - first, _LEAF)]


table[CLOCK], table[LOADER] = TICK - 1, id(load_noted)
