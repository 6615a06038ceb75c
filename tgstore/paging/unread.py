"""A section whose pages are fetched, or checked, only as they are read."""

import numpy as np

from tgstore.paging import states


class Unread:
    """It is no array, so that NumPy cannot read a page that is not there yet.

    A slice of it is an ordinary array, and so is `np.asarray` of it, which takes every page.
    Kernels are given its `address_of`, and ask for each page as they come to it.
    """

    __slots__ = ("_owner", "raw")

    def __init__(self, raw: np.ndarray, owner: object) -> None:
        self.raw = raw
        """Its bytes, whether they are ready or not."""
        self._owner = owner  # which makes pages ready for as long as it lives

    def __len__(self) -> int:
        return len(self.raw)

    def __getitem__(self, span: slice) -> np.ndarray:
        if not isinstance(span, slice):
            raise TypeError("only slices of an unread section can be taken; see `ranges`")
        part = self.raw[span]
        if states.flags():
            states.need(part)
        return part

    def __array__(self, dtype: object = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self[:], dtype, copy=copy)  # type: ignore[call-overload]

    @property
    def is_paged(self) -> bool:
        """If not, `ranges` has nothing to do, and the caller need not work them out."""
        return bool(states.flags() and states.state_of(self.raw.ctypes.data) & states.GUARDED)

    def ranges(self, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
        """The whole section, of which only these ranges may be read. They come in one round."""
        if self.is_paged:
            states.need_ranges(self.raw, *(np.clip(at, 0, len(self)) for at in (starts, stops)))
        return self.raw


Stored = np.ndarray | Unread
"""The bytes of a section, in a file or not."""
