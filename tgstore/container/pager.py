"""Making the pages of a mapping ready as they are first read. `paging.states` has the states."""

import weakref

import numpy as np

from tgstore.container.checksums import Checksums
from tgstore.container.layout import PAGE
from tgstore.paging import states


class Pager:
    """Its pages count from the start of the file, and `data` is the whole mapping."""

    is_remote = False

    def __init__(self, data: np.ndarray) -> None:
        self.is_ready = np.zeros(-(-len(data) // PAGE), bool)
        first = data.ctypes.data // PAGE
        self._data, self._pages = data, range(first, first + len(self.is_ready))
        self.release = weakref.finalize(self, _release, self._pages, data)
        """Makes the mapping ordinary memory, as the end of this object does."""
        self.release.atexit = False  # other threads may still be reading
        states.register(self, self._pages, self.is_remote)

    def load(self, pages: np.ndarray) -> None:
        """Make them ready, or raise. They rise."""
        raise NotImplementedError

    def admit(self, start: int, stop: int) -> None:
        """The pages that lie wholly within these bytes are ready."""
        first = -(-start // PAGE)
        last = stop // PAGE if stop < len(self._data) else len(self.is_ready)
        with states.lock:
            if self.release.alive:
                states.admit(self._pages[first:last], self.is_remote)
        self.is_ready[first:last] = True


class Checker(Pager):
    """For a local file, whose pages need only be checked."""

    def __init__(self, data: np.ndarray, checksums: Checksums) -> None:
        self._checksums = checksums
        super().__init__(data)

    def load(self, pages: np.ndarray) -> None:
        checksums = self._checksums
        for page in pages[~self.is_ready[pages]].tolist():
            if not self.is_ready[page]:  # or it shares a chunk with the last
                span = page * PAGE, (page + 1) * PAGE
                checksums.check_mapped(checksums.pieces(*span), self._data.data)
                self.admit(*checksums.widened(*span))


def _release(pages: range, _data: np.ndarray) -> None:
    """Holding the mapping until now keeps its addresses from being used again."""
    states.release(pages)
