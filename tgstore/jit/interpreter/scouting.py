"""The interpreter's twin of `compiler/guard.py`, which says what scouting is."""

import numpy as np

from tgstore.jit.dialect.witnesses import MOST_NOTED
from tgstore.paging import states


class EnoughMissed(Exception):
    """Ends a pass."""


class Guard:
    """Of one call."""

    def __init__(self, scouts: bool) -> None:
        self.scouts, self.has_missed = scouts, False
        self._now, self._noted = states.clock(), set[int]()

    def read(self, memory: memoryview, address: int, size: int) -> bytes | memoryview:
        page = address >> states.PAGE_BITS
        within = (page + 1 << states.PAGE_BITS) - address
        if within < size:
            first = bytes(self.read(memory, address, within))
            return first + self.read(memory, address + within, size - within)
        if states.state_of(address) > self._now:
            self._noted.add(page)
            if self.scouts:
                self.has_missed = True
                if len(self._noted) >= MOST_NOTED:
                    raise EnoughMissed
                return bytes(size)
            self.load_noted()
        return memory[address : address + size]

    def foresee(self, address: int) -> None:
        has_room = self.scouts and len(self._noted) < MOST_NOTED // 2
        if has_room and states.state_of(address) > self._now:
            self._noted.add(address >> states.PAGE_BITS)

    def load_noted(self) -> None:
        states.load(np.array(sorted(self._noted), np.int64))
        self._now, self._noted, self.has_missed = states.clock(), set(), False
