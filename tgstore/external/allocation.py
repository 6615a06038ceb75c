"""Large arrays that are quick to fill. Touching a small page for the first time takes longer than
most queries take to find the rows for it, and threads that do so wait for each other."""

import math
from functools import cache
from typing import Any

import numpy as np

from tgstore.jit import address_of
from tgstore.resources import HUGE_PAGE

_GREATEST_THRESHOLD = 32 << 20


def fresh(shape: tuple[int, ...], dtype: Any = np.int64) -> np.ndarray:
    """`np.empty`, but in whole huge pages. NumPy's own begin and end with 2 MB of small ones."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size < HUGE_PAGE or np.dtype(dtype).hasobject:
        return np.empty(shape, dtype)
    pages = np.empty((-(-size // HUGE_PAGE) + 1) * HUGE_PAGE, np.uint8)
    return pages[-address_of(pages) % HUGE_PAGE :][:size].view(dtype).reshape(shape)


def shortened(array: np.ndarray, rows: int) -> np.ndarray:
    """The first rows of a `fresh` array, whose other memory is freed. It must not be used again."""
    shape, pages = (rows, *array.shape[1:]), array.base
    if pages is None:
        array.resize(shape, refcheck=False)
        return array
    first = address_of(array) - address_of(pages)
    pages.resize(first + array[:rows].nbytes, refcheck=False)
    return pages[first:].view(array.dtype).reshape(shape)


@cache
def reuse_freed_memory() -> None:
    """glibc keeps twice the largest block that was ever freed, and gives the rest back at once.

    So this frees the largest that counts, untouched. Settings of the application's own prevail.
    """
    np.empty(_GREATEST_THRESHOLD - HUGE_PAGE, np.uint8)
