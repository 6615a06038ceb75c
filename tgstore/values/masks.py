"""NumPy's masked arrays as arguments, whose masks `np.asarray` would drop."""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np

Keys = tuple[np.ndarray, np.ndarray]


def has_masked_rows(column: Any) -> bool:
    # Whoever holds a masked array has imported the module, which is slow to import.
    masked_array = getattr(sys.modules.get("numpy.ma"), "MaskedArray", ())
    return isinstance(column, masked_array) and column.ndim == 1 and np.ma.is_masked(column)


def masked_as_unknown(keys_of: Callable[[np.ndarray], Keys], vertices: Any) -> Keys:
    """The keys of `vertices` and which are known. What lies under the mask is never looked at."""
    shown = ~vertices.mask
    keys, known = np.zeros(len(shown), np.int64), np.zeros(len(shown), bool)
    keys[shown], known[shown] = keys_of(vertices.compressed())
    return keys, known
